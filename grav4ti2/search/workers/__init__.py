"""Getting work done in this process or by an executor."""
