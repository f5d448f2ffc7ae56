"""Closing the gap of a Lagrangian bound exactly, for programs with few linking rows."""
