"""Importing optional dependencies."""

from importlib import import_module
from types import ModuleType

from grav4ti2.core.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}: in a clone of grav4ti2, "
            f'run pip install ".[{extra}]"'
        ) from error
