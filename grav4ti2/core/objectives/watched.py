"""Exact numbers that tell when the user's function turns them into floats.

Without them, a comparison made with math.hypot would pass for exact.
"""

from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

import numpy as np

was_rounded: ContextVar[bool] = ContextVar("was_rounded", default=False)

_BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "divmod", "pow")
_UNARY = ("neg", "pos", "abs", "round")


class Watched(Fraction):
    """A Fraction whose arithmetic gives more of its kind."""

    __slots__ = ()

    def __float__(self) -> float:
        was_rounded.set(True)
        return self.numerator / self.denominator

    def __index__(self) -> int:
        if self.denominator != 1:
            raise TypeError(f"{self} is not a whole number")
        return self.numerator

    def __repr__(self) -> str:
        return str(self)


def _watched(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_watched, result))
    if isinstance(result, float | complex | np.inexact):
        was_rounded.set(True)  # as in 2.0 ** z, which never converts z
    return Watched(result) if isinstance(result, Fraction) else result


def _watching(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: _watched(operation(*operands))


for _name in (*_BINARY, *(f"r{name}" for name in _BINARY), *_UNARY):
    setattr(Watched, f"__{_name}__", _watching(getattr(Fraction, f"__{_name}__")))
