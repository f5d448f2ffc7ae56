"""The grav4ti2 command."""
