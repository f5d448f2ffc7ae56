"""The best point of a tree, and the ascent that looks for better ones."""

import math
from dataclasses import dataclass

import numpy as np

from grav4ti2.core.arrays import ExactArray
from grav4ti2.core.floats import ROUNDING
from grav4ti2.core.integers import FloatArray, nearest_integers, to_floats
from grav4ti2.core.objectives import real
from grav4ti2.core.rationals import from_floats
from grav4ti2.lp.certified import Bounds, CertifiedLP
from grav4ti2.lp.exact import ExactSolution
from grav4ti2.lp.highs import FloatSolution, is_nearly_whole
from grav4ti2.search.methods.secants.closing import exact_cost
from grav4ti2.search.methods.secants.relaxation import Relaxation

_TIE = 1e-9  # of the sizes of c's parts: values that are so near may be equal
_ASCENT_STEPS = 10  # more seldom find a better vertex
_DIFFERENCE = 1e-5  # of a term's range; a shorter step is nearer the derivative, and noisier
_LARGEST_COST = 1000  # for HiGHS, whose tolerances are absolute


@dataclass(frozen=True)
class Found:
    x: ExactArray
    value: real.Exact
    terms: FloatArray  # roughly its t


class Incumbent:
    """Points of at most `cutoff` need not be found. `value` is roughly the best one's.

    It has an LP of its own, without cuts, which leaves the tree's basis alone.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._columns = relaxation, relaxation.columns
        self.lp = CertifiedLP(relaxation.model)
        self.integers = np.flatnonzero(relaxation.model.is_integer[: relaxation.size])
        self._ranges = np.array([self.lp.bounds.lower, self.lp.bounds.upper])[:, self._columns]
        self._noise = ROUNDING * float(np.abs(relaxation.functions.above(self._ranges)).sum())
        self._constant = real.toward(relaxation.constant, -math.inf)
        self.best: Found | None = None
        self.value = self.cutoff = -math.inf
        self.tolerance, self.steps = 0.0, 0

    def offer(self, x: ExactArray) -> real.Exact:
        """For a point that is known to be feasible. It gives the value."""
        relaxation, x = self._relaxation, x[: self._relaxation.size]
        value = relaxation.value(x)
        if self.best is None or real.sign(value - self.best.value) == 1:
            terms = to_floats(np.array(relaxation.terms_at(x), dtype=object))
            sizes = np.abs(relaxation.functions.above(terms[None])).sum()
            sizes += np.abs(relaxation.float_linear[: len(x)] * to_floats(x)).sum()
            self.best, self.value = Found(x, value, terms), real.toward(value, -math.inf)
            self.cutoff = max(self.cutoff, real.toward(value + (relaxation.grain or 0), -math.inf))
            self.tolerance = _TIE * float(sizes + abs(self.value)) + self._noise
        return value

    def is_whole(self, y: FloatArray) -> bool:
        return is_nearly_whole(y[self.integers])

    def value_at(self, y: FloatArray) -> float:
        heights = self._relaxation.functions.below(y[None, self._columns])
        return float(self._relaxation.float_linear @ y + heights.sum() + self._constant)

    def climb(self, y: FloatArray) -> None:
        """Follow c's gradient over the relaxation's vertices, and keep the best whole one."""
        best, last = y if self.is_whole(y) else None, self.value_at(y)
        for _ in range(_ASCENT_STEPS):
            self.steps += 1
            step = self.solve(self._slopes_at(y), self.lp.bounds)
            if (
                step.verdict != "optimal"
                or (value := self.value_at(step.x)) <= last + self.tolerance
            ):
                break
            y, last = step.x, value
            best = y if self.is_whole(y) else best
        if best is not None and self.value_at(best) > self.value + self.tolerance:
            self._make_exact(best)

    def _slopes_at(self, y: FloatArray) -> FloatArray:
        low, high = self._ranges
        ends = (y[self._columns] + _DIFFERENCE * np.array([low - high, high - low])).clip(low, high)
        heights = self._relaxation.functions.above(ends)
        return np.asarray(
            (heights[1] - heights[0]) / np.where(ends[1] > ends[0], ends[1] - ends[0], np.inf)
        )

    def _make_exact(self, y: FloatArray) -> None:
        relaxation, root = self._relaxation, self.lp.bounds
        if len(self.integers) == relaxation.size:
            x, whole = nearest_integers(y[: relaxation.size]), np.zeros(len(y), dtype=object)
            whole[self._columns], whole[: len(x)] = relaxation.terms_at(x), x
            if relaxation.model.contains(whole):
                self.offer(x)
            return
        lower, upper = root.lower.copy(), root.upper.copy()
        lower[self.integers] = upper[self.integers] = np.rint(y[self.integers])
        if (vertex := self.vertex(self._slopes_at(y), Bounds(lower, upper))).verdict == "optimal":
            self.offer(vertex.x)

    def solve(self, slopes: FloatArray, bounds: Bounds) -> FloatSolution:
        """The LP in which each term has this slope."""
        cost = self._relaxation.float_linear.copy()
        cost[self._columns] += slopes
        if not np.isfinite(cost).all():
            raise FloatingPointError("a slope is out of the range of floats")
        return self.lp.solve(cost / (np.abs(cost).max() or 1) * _LARGEST_COST, bounds)

    def vertex(self, slopes: FloatArray, bounds: Bounds) -> ExactSolution:
        """The same in fractions."""
        solution = self.solve(slopes, bounds)
        return self.lp.exactly(exact_cost(self._relaxation, from_floats(slopes)), bounds, solution)
