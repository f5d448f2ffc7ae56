"""Exact zonotopes and polyhedra in R^d. Knows nothing of programs."""
