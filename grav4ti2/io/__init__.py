"""Problem files, data tables, 4ti2 projects and plots."""
