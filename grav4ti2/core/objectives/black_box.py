"""Objectives given as the user's own functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import to_float
from grav4ti2.core.numbers import exact_number
from grav4ti2.core.objectives.objective import Objective, Point, Value
from grav4ti2.core.objectives.parser import parse
from grav4ti2.core.objectives.quasiconvex import objective_of
from grav4ti2.core.objectives.tree import Sum
from grav4ti2.core.objectives.watched import Watched, was_rounded

_REMEMBERED_POINTS = 2000  # enough to span where the search looks, at little memory
_parsed = lru_cache(maxsize=2)(
    parse
)  # a text is checked where it is stated, and read for each solve


@dataclass(frozen=True)
class Comparison:
    """The paper's comparison oracle: `leq(y, z)` says whether c(y) <= c(z)."""

    leq: Callable[[Any, Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.leq):
            raise InputError(f"Comparison needs a function leq(y, z), not {excerpt(self.leq)}")


class BlackBox(Objective):
    """`asked` holds the first points at which it was evaluated, with their values."""

    def __init__(self, function: Callable[..., Any], sense: int, *, exact: bool) -> None:
        super().__init__(exact=exact)
        self._function, self.sense = function, sense
        self._needs_floats = False
        self.asked: dict[Point, Value] = {}

    def _call(self, *points: Point) -> Any:
        if self._needs_floats:
            return self._call_with_floats(points)
        was_rounded.set(False)
        try:
            answer = self._function(
                *(np.array(list(map(Watched, z)), dtype=object) for z in points)
            )
        except (TypeError, AttributeError) as error:  # how NumPy refuses exact numbers
            refusal = error
        else:
            if was_rounded.get():
                self._rely_on_rounding("the objective computes in floats")
            return answer
        try:
            answer = self._call_with_floats(points)
        except type(refusal):
            raise refusal from refusal.__cause__
        self._rely_on_rounding("the objective takes only floats")
        self._needs_floats = True
        return answer

    def _remember(self, z: Point, value: Value) -> Value:
        if len(self.asked) < _REMEMBERED_POINTS:
            self.asked[tuple(z)] = value
        return value

    def _call_with_floats(self, points: tuple[Point, ...]) -> Any:
        return self._function(*(np.array([to_float(entry) for entry in z]) for z in points))


class Function(BlackBox):
    """A callable that returns c(z)."""

    def value(self, z: Point) -> Value:
        return self._remember(z, self.sense * self._evaluate(z))

    def _evaluate(self, z: Point) -> Value:
        value = self._call(z)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, float | np.floating | Decimal) and math.isfinite(value):
            self._rely_on_rounding("the objective returns floats")
            return float(value)
        try:
            return exact_number(value)
        except InputError:
            where = ", ".join(f"{to_float(entry):g}" for entry in z)
            raise InputError(
                f"the objective returned {excerpt(value)} at z = ({where}), not a finite number; "
                'method="hull" asks about feasible points only'
            ) from None


class Compared(BlackBox):
    """A comparison oracle. A point stands for its own value."""

    has_values = False

    def value(self, z: Point) -> Value:
        return self._remember(z, tuple(z))

    def leq(self, left: Value, right: Value) -> bool:
        if left == right:
            return True
        answer = self._call(*(left, right)[:: self.sense])
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"the comparison returned {excerpt(answer)}, not True or False")
        return bool(answer)


def read_objective(
    objective: object, dimension: int, sense: int = 1, *, exact: bool = False
) -> Objective:
    """Any of the four forms that a user may give, negated if `sense` is -1.

    A tree or an Objective is the package's own, and is already what is to be maximized.
    """
    if isinstance(objective, Objective):
        return objective
    if isinstance(objective, str | Sum):
        tree = _parsed(objective, dimension, sense) if isinstance(objective, str) else objective
        return objective_of(tree, exact=exact)
    if isinstance(objective, Comparison):
        return Compared(objective.leq, sense, exact=exact)
    if callable(objective):
        return Function(objective, sense, exact=exact)
    raise InputError(
        'objective must be "sqnorm", an expression in z1..zd, a callable or a Comparison, '
        f"not {excerpt(objective)}"
    )
