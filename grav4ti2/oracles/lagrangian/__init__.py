"""Multipliers on the linking rows, which leave the bricks independent."""
