"""Exact oracles for n-fold programs: by assignment, by patterns and by templates."""
