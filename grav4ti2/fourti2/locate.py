"""Where 4ti2 is installed."""

import os
import shutil
import sys
from pathlib import Path

from grav4ti2.core.errors import InputError

_NAMES = ("4ti2-graver", "4ti2_graver", "graver")
_SYSTEM_FOLDERS = ("/usr/lib/4ti2/bin", "/usr/lib64/4ti2/bin")
_VARIABLE = "GRAV4TI2_4TI2"


def find_graver() -> Path | None:
    """The `graver` program. If GRAV4TI2_4TI2 is set, only that folder is searched."""
    if folder := os.environ.get(_VARIABLE):
        searches = [folder, str(Path(folder, "bin"))]
    else:
        wheels = [str(Path(entry, "sage_wheels", "bin")) for entry in sys.path if entry]
        searches = [os.environ.get("PATH", os.defpath), *_SYSTEM_FOLDERS, *wheels]
    found = (shutil.which(name, path=search) for search in searches for name in _NAMES)
    return next((Path(path).absolute() for path in found if path), None)


def require_graver() -> Path:
    if program := find_graver():
        return program
    if folder := os.environ.get(_VARIABLE):
        raise InputError(f"4ti2 was not found in {folder}, which {_VARIABLE} names")
    raise InputError(
        "4ti2 was not found: install your system's 4ti2 package, or in a clone of grav4ti2 run "
        f'pip install ".[4ti2]", or name its folder in {_VARIABLE}'
    )
