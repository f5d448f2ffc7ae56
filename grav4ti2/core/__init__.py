"""Exact numbers, errors, the clock, programs, objectives and results."""
