"""Multiway tables: optimization, cell bounds and universality."""
