"""Finding and running 4ti2, and its file format. Nothing else starts it."""
