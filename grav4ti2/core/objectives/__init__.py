"""Convex objectives: expressions, callables and comparison oracles."""
