"""Every error that the package raises."""


class Grav4ti2Error(Exception):
    """Base of all errors of this package."""


class InputError(Grav4ti2Error, ValueError):
    """The input is malformed, past a stated limit, or names an option that cannot be honoured."""


class LimitError(Grav4ti2Error):
    """A computation was stopped by its time limit or by its size before it had an answer."""


class BackendError(Grav4ti2Error):
    """4ti2, HiGHS, a worker or the user's oracle failed, or its answer did not check."""


class MissingExtraError(Grav4ti2Error, ImportError):
    """An optional dependency is not installed."""


def excerpt(value: object, length: int = 40) -> str:
    """Quote the user's value for a one-line message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge integer"
    text = repr(value).replace("\n", " ")
    return text if len(text) <= length else text[: length - 3] + "..."
