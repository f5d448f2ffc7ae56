"""The outer polyhedron O, which holds Q, with its vertices ranked by c."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import FloatArray, IntArray, Rational, Vector, to_float
from grav4ti2.core.objectives.objective import Objective, Value
from grav4ti2.geometry.chart import Chart, unit
from grav4ti2.geometry.polytope import ERROR, Polytope
from grav4ti2.search.hints import Halfspace
from grav4ti2.search.probe import Probe

MOST_ENTRIES = 48_000_000  # vertices times dimension, about 1 GB; past it O is split in two


@dataclass(frozen=True)
class Contender:
    """A vertex of O at which c is above the best value."""

    slot: int
    coordinates: tuple[Fraction, ...]
    floats: FloatArray
    value: Value


class Outer:
    """A vertex's priority is an upper bound on c there, or -inf once it cannot win."""

    def __init__(
        self, probe: Probe, objective: Objective, chart: Chart, domain: list[Halfspace]
    ) -> None:
        self._probe, self._objective, self._chart = probe, objective, chart
        dimension = len(probe.forms)
        self._lower = [-probe.cuts[unit(axis, dimension, -1)] for axis in chart.axes]
        self._upper = [probe.cuts[unit(axis, dimension)] for axis in chart.axes]
        self.widths = [
            max(1, high - low) for low, high in zip(self._lower, self._upper, strict=True)
        ]
        self._base = [chart.halfspace(*half) for half in (*domain, *probe.cuts.items())]
        self._polytope = Polytope(self._lower, self._upper)
        centre = self.z_at(self._polytope.centre)
        spokes = [
            [
                to_float(far - near)
                for far, near in zip(self.z_at(self._spoke(i)), centre, strict=True)
            ]
            for i in range(len(chart.axes))
        ]
        # z is about origin + frame·floats, within `error`.
        self.origin, self.frame = np.array([to_float(z) for z in centre]), np.array(spokes).T
        self._error = 2 * ERROR * np.abs(self.frame).sum(axis=1) + np.abs(self.origin) * 2.0**-48
        self._pool: list[Halfspace] = []
        self._pool_floats: list[list[float]] = []
        self._stored: FloatArray | None = None  # the cuts that were made in other parts
        self._parts: list[tuple[float, list[Halfspace]]] = []  # a heap, by negated bound
        self._open([], math.inf)

    def _spoke(self, axis: int) -> list[Fraction]:
        centre = self._polytope.centre.copy()
        centre[axis] += self._polytope.radius[axis]
        return centre

    def z_at(self, coordinates: Sequence[Fraction]) -> tuple[Rational, ...]:
        """The unscaled z of a point of the chart."""
        denominator = math.lcm(*(entry.denominator for entry in coordinates))
        numerators = [e.numerator * (denominator // e.denominator) for e in coordinates]
        return self._probe.forms.unscale(self._chart.point(numerators, denominator))

    def floats_of(self, z: Vector) -> list[float]:
        ends = zip(self._chart.coordinates(z), self._lower, self._upper, self.widths, strict=True)
        return [(2 * entry - low - high) / width for entry, low, high, width in ends]

    def cut(self, normal: Vector, offset: int, near: int) -> None:
        self._pool.append((normal, offset))
        self._pool_floats.append(self._polytope.scaled(normal, offset))
        self._rank(*self._polytope.cut(normal, offset, near))

    def dismiss(self, slot: int) -> None:
        self._polytope.priorities[slot] = -np.inf

    def contenders(self, most: int) -> list[Contender]:
        """The vertices with the greatest c. None left is the proof that the best is optimal."""
        while True:
            clock.check()
            leader = self._leader()
            if leader is None:
                if not self._parts:
                    return []
                negated, sides = heapq.heappop(self._parts)
                self._open(sides, -negated)
            elif len(self._polytope) * self._polytope.dimension > MOST_ENTRIES and self._split():
                continue
            elif not self._recall_cut(leader):
                return [leader, *self._runners_up(leader, most - 1)]

    def _open(self, sides: list[Halfspace], bound: float) -> None:
        """Start on one part of O."""
        self._sides, self._part_bound = sides, bound
        self._polytope = Polytope(self._lower, self._upper)
        self._values: dict[int, Value] = {}
        if sides:
            rows = np.array(self._pool_floats).reshape(-1, len(self._lower) + 1)
            self._stored = rows / np.linalg.norm(rows[:, :-1], axis=1)[:, None].clip(1e-300)
        for normal, offset in (*self._base, *sides):
            self._polytope.cut(normal, offset)
        slots = self._polytope.slots()
        self._rank(slots, np.full(len(slots), np.inf))

    def _split(self) -> bool:
        """Halve this part across the axis on which its contenders spread most."""
        priorities = self._polytope.priorities
        live = self._polytope.floats(
            np.flatnonzero(priorities > self._floor())[:: 1 + len(priorities) // 10**5]
        )
        axis = int(live.std(axis=0).argmax())
        share = Fraction((float(np.median(live[:, axis])) + 1) / 2).limit_denominator(10**6)
        level = self._lower[axis] + math.floor(share * self.widths[axis])
        normal = unit(axis, len(self._lower))
        # Only Q's integer points can win, so nothing is lost between the two levels.
        halves = [(normal, level), (unit(axis, len(normal), -1), -level - 1)]
        if any(half in self._sides for half in halves):
            return False
        bound = min(self._part_bound, float(priorities.max()))
        heapq.heappush(self._parts, (-bound, [*self._sides, halves[1]]))
        self._open([*self._sides, halves[0]], bound)
        return True

    def _recall_cut(self, leader: Contender) -> bool:
        if self._stored is None or not len(self._stored):
            return False
        depth = self._stored[:, :-1] @ leader.floats - self._stored[:, -1]
        if depth.max() <= 4 * ERROR * len(leader.floats):
            return False
        self._rank(*self._polytope.cut(*self._pool[int(depth.argmax())], leader.slot))
        return True

    def _floor(self) -> float:
        best = self._probe.best
        return self._objective.rounded_down(best.value) if best else -math.inf

    def _rank(self, slots: IntArray, inherited: FloatArray) -> None:
        """Rank new vertices. One between two that cannot win is not evaluated."""
        priorities = self._polytope.priorities
        priorities[slots] = inherited
        if self._values:
            for slot in self._values.keys() & slots.tolist():
                del self._values[slot]
        live = slots[inherited > self._floor()]
        with np.errstate(all="ignore"):
            z = self.origin[:, None] + self.frame @ self._polytope.floats(live).T
        upper_bounds = self._objective.upper_bounds(z, self._error)
        priorities[live] = np.inf if upper_bounds is None else upper_bounds
        for slot in live[priorities[live] == np.inf].tolist():
            clock.check()
            if contender := self._contender(slot):
                priorities[slot] = self._objective.rounded_up(contender.value)

    def _contender(self, slot: int) -> Contender | None:
        numerators, denominator = self._polytope.vertex(slot)
        if slot not in self._values:
            z = self._probe.forms.unscale(self._chart.point(numerators, denominator))
            self._values[slot] = self._objective.value(z)
        best, value = self._probe.best, self._values[slot]
        if best and self._objective.leq(value, best.value):
            self.dismiss(slot)
            return None
        coordinates = tuple(Fraction(entry, denominator) for entry in numerators)
        return Contender(slot, coordinates, self._polytope.floats(slot).copy(), value)

    def _leader(self) -> Contender | None:
        priorities, floor = self._polytope.priorities, self._floor()
        while priorities[slot := int(priorities.argmax())] > floor and self._part_bound > floor:
            clock.check()
            priority = float(priorities[slot])
            if priority == math.inf:  # no float ranks these, so compare them
                tied = np.flatnonzero(priorities == np.inf).tolist()
                greatest = self._objective.greatest(self._values[rival] for rival in tied)
                slot = next(rival for rival in tied if self._values[rival] is greatest)
            if leader := self._contender(slot):
                waiting = -self._parts[0][0] if self._parts else -math.inf
                if math.isfinite(bound := max(min(priority, self._part_bound), waiting)):
                    self._probe.bound = bound
                elif not self._sides and self._objective.has_values:
                    self._probe.bound = leader.value
                return leader
        return None

    def _runners_up(self, leader: Contender, count: int) -> list[Contender]:
        """More work for other workers: high vertices, each as far as can be from those chosen."""
        priorities = self._polytope.priorities
        if not count or len(priorities) < 2:
            return []
        many = min(len(priorities) - 1, 8 * count)
        slots = np.argpartition(-priorities, many)[: many + 1]
        slots = slots[priorities[slots] > self._floor()]
        points, chosen = self._polytope.floats(slots), list[Contender]()
        distance = np.abs(points - leader.floats).sum(axis=1)
        while len(chosen) < count and distance.max() > 0:
            index = distance.argmax()
            distance = np.minimum(distance, np.abs(points - points[index]).sum(axis=1))
            if contender := self._contender(int(slots[index])):
                chosen.append(contender)
        return chosen
