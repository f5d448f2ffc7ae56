"""Proving the signs that a ratio or a product needs, or finding a point that breaks one."""

import math
from fractions import Fraction

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, Rational, Vector, add, inner, multiply, primitive
from grav4ti2.core.numbers import number_text
from grav4ti2.core.objectives.quadratic import ONE, Quadratic
from grav4ti2.core.objectives.quasiconvex import Condition, Quasiconvex
from grav4ti2.oracles.protocol import Question
from grav4ti2.search.hints import Halfspace
from grav4ti2.search.probe import Probe


class SignError(InputError):
    """The message is to be followed by the point `x`, in its problem's own terms."""

    def __init__(self, message: str, x: IntArray) -> None:
        super().__init__(message)
        self.x = x


def as_direction(form: Quadratic, forms: Forms) -> tuple[Vector, Rational, Rational]:
    """g, a > 0 and b such that an affine form is a·(g·z) + b, in scaled z."""
    slope = forms.unscale([form.terms.get((ONE, axis), 0) for axis in range(len(forms))])
    direction = primitive(slope)
    length = Fraction(inner(slope, direction), inner(direction, direction)) if any(slope) else 1
    return direction, length, form.terms.get((ONE, ONE), 0)


def prove_signs(probe: Probe, objective: Quasiconvex) -> list[Halfspace]:
    """Halfspaces around Q within which all conditions hold."""
    blind = Probe(probe.model, probe.forms, None, probe.dispatcher)  # c has no values yet
    blind.takes_rays = True
    try:
        domain = [_prove(blind, condition) for condition in objective.conditions]
    finally:
        probe.calls += blind.calls
        probe.is_exact &= blind.is_exact
    probe.cuts |= blind.cuts
    for x in blind.solutions.values():
        probe.offer(x)
    return domain


def _prove(probe: Probe, condition: Condition) -> Halfspace:
    direction, length, offset = as_direction(condition.form.scaled(-1), probe.forms)
    zero = -Fraction(offset) / length
    allowed = math.ceil(zero) - 1 if condition.is_strict else math.floor(zero)
    (reply,) = probe.ask([Question(direction, accept=allowed, cutoff=allowed)])
    if reply.bound is not None and reply.bound <= allowed:
        condition.least = -(length * reply.bound + offset)
        return direction, reply.bound
    assert reply.z
    x = probe.solutions[reply.z]
    if reply.ray:
        steps = max(0, (allowed - inner(direction, reply.z)) // inner(direction, reply.ray) + 1)
        x = add(x, multiply(probe.rays[reply.ray], steps))
    value = condition.form.value(probe.forms.unscale(probe.offer(x)))
    part, wanted = ("denominator", "positive") if condition.is_strict else ("factor", "at least 0")
    raise SignError(
        f"objective: the {part} {excerpt(condition.text, 80)} must be {wanted} at every feasible "
        f"point, but it is {number_text(value)}",
        x,
    )
