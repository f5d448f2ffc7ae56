"""What a search may ask of the convex function c."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cmp_to_key, reduce
from typing import Any, TypeVar

from grav4ti2.core.errors import InputError
from grav4ti2.core.integers import FloatArray, Rational
from grav4ti2.core.numbers import Number
from grav4ti2.core.objectives import real

T = TypeVar("T")
Point = Sequence[Rational]
Value = Any  # whatever `value` returns; only `leq` may order two of them


class Objective(ABC):
    """A convex function on R^d, for the length of one solve."""

    is_explicit = False  # a formula of ours, not a function of the user's
    is_convex_everywhere = True
    has_values = True

    def __init__(self, *, exact: bool = False) -> None:
        self._exact = exact
        self.is_numerical = False

    @abstractmethod
    def value(self, z: Point) -> Value: ...

    def leq(self, left: Value, right: Value) -> bool:
        return bool(left <= right)

    def greatest(self, values: Iterable[Value]) -> Value:
        return reduce(lambda left, right: left if self.leq(right, left) else right, values)

    def ranked(self, values: Mapping[T, Value]) -> list[T]:
        """The keys by increasing value."""

        def compare(left: T, right: T) -> int:
            return 1 if self.leq(values[right], values[left]) else -1

        return sorted(values, key=cmp_to_key(compare))

    def number(self, value: Value, *, round_up: bool = False) -> Number | None:
        """The value as a result reports it."""
        if isinstance(value, real.Irrational):
            return real.approximate(value, round_up=round_up)
        return value if self.has_values else None

    def rounded_down(self, value: Value) -> float:
        """A float that is not above the value."""
        return self._toward(value, -math.inf)

    def rounded_up(self, value: Value) -> float:
        """A float that is not below the value."""
        return self._toward(value, math.inf)

    def _toward(self, value: Value, end: float) -> float:
        return real.toward(value, end) if self.has_values else end

    def upper_bounds(self, z: FloatArray, error: FloatArray) -> FloatArray | None:
        """Proven upper bounds on c within `error` of each column of z, if c works in bulk.

        They also cover what z and `error` themselves have lost to underflow.
        """
        return None

    def gradient(self, z: FloatArray) -> FloatArray | None:
        """The gradient in floats, where it has a formula. It only guides the search."""
        return None

    def grows_along(self, ray: Point) -> bool | None:
        """Whether c is unbounded along the ray, or None for a black box."""
        return None

    def is_invariant(self, order: Sequence[int]) -> bool:
        """Whether c is known not to change when its variables are permuted so."""
        return False

    def _rely_on_rounding(self, reason: str) -> None:
        if self._exact:
            raise InputError(f"exact=True cannot be honoured: {reason}")
        self.is_numerical = True
