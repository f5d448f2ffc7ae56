"""Graver bases, circuits, n-fold templates and lifting, and the cache."""
