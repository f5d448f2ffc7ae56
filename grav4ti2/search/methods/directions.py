"""Choosing the direction that cuts a vertex off the outer polyhedron."""

import math
from fractions import Fraction

import numpy as np
from flint import arb

from grav4ti2.core.integers import FloatArray, Vector, inner, primitive
from grav4ti2.core.objectives import real
from grav4ti2.core.objectives.objective import Objective
from grav4ti2.geometry.chart import Chart
from grav4ti2.geometry.separation import separating_direction
from grav4ti2.oracles.protocol import Question
from grav4ti2.search.methods.outer import Contender, Outer
from grav4ti2.search.probe import Probe

_MOST_BITS = 22
_DIFFERENCE_STEP = Fraction(1, 2**14)
# A relaxation's bound is taken if it cuts this share of the gap off the vertex.
_ACCEPTED_SHARE = 0.5


class Directions:
    """First c's gradient, which either cuts the vertex off or finds a better point.

    It is only a guess, being rounded. A vertex that survives it gets a direction that provably
    separates it from all known points; there are finitely many of those, so the search ends.
    """

    def __init__(self, probe: Probe, objective: Objective, chart: Chart, outer: Outer) -> None:
        self._probe, self._objective, self._chart, self._outer = probe, objective, chart, outer
        self._known = np.zeros((0, len(chart.axes)))
        self._tried: dict[tuple[Fraction, ...], int] = {}
        self._asked: set[Vector] = set()

    def against(self, vertex: Contender) -> Question | None:
        """None means that the vertex lies in the hull of the known points."""
        tries = self._tried[vertex.coordinates] = self._tried.get(vertex.coordinates, 0) + 1
        if tries == 1 and (question := self._along_gradient(vertex)):
            return question
        if not self._probe.points:
            return Question(self._chart.direction(primitive(vertex.coordinates)))
        points = [self._chart.coordinates(z) for z in self._probe.points]
        local = separating_direction(points, vertex.coordinates, self._outer.widths)
        return Question(self._chart.direction(local)) if local else None

    def _along_gradient(self, vertex: Contender) -> Question | None:
        found = self._slope(vertex) if self._objective.has_values else None
        if found is None:
            return None
        slope, gap = found
        widths = self._outer.widths
        widest = max(widths)
        bits = min(_MOST_BITS, widest.bit_length() + 4)
        rounded = [
            (round(entry * 2**40) * widest // width + (1 << 39 - bits)) >> 40 - bits
            for entry, width in zip(slope.tolist(), widths, strict=True)
        ]
        divisor = math.gcd(*rounded)
        local = [entry // divisor for entry in rounded]
        direction = self._chart.direction(local)
        clearance = self._clearance(vertex, slope)
        if clearance <= 0:
            return None
        if direction in self._asked or not self._probe.best:
            return Question(direction)
        self._asked.add(direction)
        height = inner(local, vertex.coordinates)
        unit = Fraction(widest << bits, 2 * divisor)  # of direction·z, for one of slope·floats

        def below(depth: float) -> int:
            return int(math.ceil(height - unit * Fraction(min(depth, 1e6))) - 1)

        return Question(
            direction, below(gap * _ACCEPTED_SHARE), below(max(gap, (gap + clearance) / 2))
        )

    def _clearance(self, vertex: Contender, slope: FloatArray) -> float:
        """How far the vertex lies beyond all known points."""
        if fresh := self._probe.points[len(self._known) :]:
            self._known = np.vstack([self._known, [self._outer.floats_of(z) for z in fresh]])
        return float(slope @ vertex.floats - (self._known @ slope).max(initial=-np.inf))

    def _slope(self, vertex: Contender) -> tuple[FloatArray, float] | None:
        """c's gradient in the polytope's floats with largest entry 1, and the gap in that unit."""
        outer, best = self._outer, self._probe.best
        gap = real.ball(vertex.value - best.value if best else 0)
        with np.errstate(all="ignore"):
            gradient = self._objective.gradient(outer.origin + outer.frame @ vertex.floats)
            slope = None if gradient is None else gradient @ outer.frame
        if slope is not None and np.isfinite(slope).all() and slope.any():
            largest = float(np.abs(slope).max())
            return slope / largest, float(gap / largest)
        rises = [self._rise(vertex, axis) for axis in range(len(outer.widths))]
        steepest = max(abs(rise).mid() for rise in rises)
        if not steepest > 0:
            return None
        slope, scaled_gap = (
            np.array([float(rise / steepest) for rise in rises]),
            float(gap / steepest),
        )
        return (slope, scaled_gap) if np.isfinite([*slope, scaled_gap]).all() else None

    def _rise(self, vertex: Contender, axis: int) -> arb:
        """A central difference."""
        step = _DIFFERENCE_STEP * self._outer.widths[axis] / 2
        points = []
        for shift in (-step, step):
            coordinates = list(vertex.coordinates)
            coordinates[axis] += shift
            points.append(self._outer.z_at(coordinates))
        low, high = map(self._objective.value, points)
        return real.ball(high - low) / real.ball(2 * _DIFFERENCE_STEP)
