"""The searches in R^d that choose directions, and the entry points that run them."""
