"""Reductions of problems in their own terms to programs, and the way back."""
