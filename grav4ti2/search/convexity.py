"""Catching a black-box objective that is not convex. Passing these tests proves nothing."""

import math
from collections.abc import Sequence
from fractions import Fraction

from grav4ti2.core import clock
from grav4ti2.core.display import show
from grav4ti2.core.errors import InputError
from grav4ti2.core.integers import Vector, add, multiply
from grav4ti2.core.objectives.objective import Objective, Point, Value
from grav4ti2.geometry.separation import separating_direction
from grav4ti2.search.probe import Probe

_ROUNDING = 1e-9  # relative; what a callable in floats may be off by
_SEGMENTS = 24
_HULL_POINTS = 2000


def require_convex_between(
    objective: Objective, points: Sequence[Point], values: Sequence[Value], share: Fraction
) -> None:
    """The middle one of three points lies `share` of the way from the first to the last."""
    first, middle, last = values
    if objective.has_values:
        ends = (1 - share) * Fraction(first) + share * Fraction(last)
        is_broken = _exceeds(objective, Fraction(middle), ends, max(map(abs, values)))
    else:
        is_broken = not (objective.leq(middle, first) or objective.leq(middle, last))
        is_broken &= not objective.is_numerical
    if is_broken:
        start, between, end = (show(tuple(point)) for point in points)
        raise InputError(
            f"the objective is not convex: at z = {between} it lies above its chord "
            f"from {start} to {end}"
        )


def require_no_peak(objective: Objective, z: Point, value: Value, others: Value) -> None:
    """z lies in the hull of points whose greatest value is `others`."""
    if objective.has_values:
        is_broken = _exceeds(objective, value, others, max(abs(value), abs(others)))
    else:
        is_broken = not objective.is_numerical and not objective.leq(value, others)
    if is_broken:
        raise InputError(
            f"the objective is not convex: at z = {show(tuple(z))} it is greater than at "
            "all of the feasible points that surround it"
        )


def audit(probe: Probe, objective: Objective, *, anywhere: bool) -> None:
    """Test the best point against the others found. Only `anywhere` allows infeasible points."""
    if objective.is_explicit or (best := probe.best) is None:
        return
    others = [z for z in probe.points if z != best.z]
    unscale = probe.forms.unscale
    for z in others[:: 1 + len(others) // _SEGMENTS]:
        clock.check()
        step = add(probe.solutions[z], -best.x)
        stops = math.gcd(*step.tolist())
        if stops > 1:  # then there are feasible points on the way
            share = Fraction(stops // 2, stops)
            middle: Point = probe.forms.project(add(best.x, multiply(step // stops, stops // 2)))
        elif anywhere:
            share, middle = (
                Fraction(1, 2),
                [Fraction(a + b, 2) for a, b in zip(best.z, z, strict=True)],
            )
        else:
            continue
        values = [best.value, objective.value(unscale(middle)), probe.values[z]]
        require_convex_between(objective, [unscale(p) for p in (best.z, middle, z)], values, share)
    if 0 < len(others) <= _HULL_POINTS and _is_surrounded(best.z, others):
        runner_up = objective.greatest(probe.values[z] for z in others)
        require_no_peak(objective, unscale(best.z), best.value, runner_up)


def _is_surrounded(point: Vector, others: list[Vector]) -> bool:
    return separating_direction(others, point, [1] * len(point)) is None


def _exceeds(objective: Objective, value: Value, ceiling: Value, size: Value) -> bool:
    allowance = _ROUNDING * (size + 1e-3) if objective.is_numerical else 0
    return bool(value - ceiling > allowance)
