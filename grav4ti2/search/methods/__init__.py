"""The searches that choose directions in R^d."""
