"""LP and MPS models: reading them exactly, objectives over their names, and solution files."""
