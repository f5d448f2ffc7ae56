"""Runs the command line: python -m grav4ti2."""

from grav4ti2.cli.main import main

if __name__ == "__main__":
    main()
