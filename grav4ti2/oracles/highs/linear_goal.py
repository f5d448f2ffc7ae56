"""The rules of branch and bound for one linear cost over whole numbers.

A node is closed by a bound in floats if that suffices, and else by one in integers. It is split at
its most fractional variable.
"""

import math
from fractions import Fraction

import numpy as np

from grav4ti2.core.box import Box
from grav4ti2.core.integers import (
    DOUBLE_BOUND,
    FloatArray,
    nearest_integers,
    to_floats,
)
from grav4ti2.lp.branch_and_bound import Node
from grav4ti2.lp.certificate import Certificate, certify
from grav4ti2.lp.certified import Bounds
from grav4ti2.lp.highs import FRACTIONAL, FloatSolution, is_nearly_whole
from grav4ti2.oracles.highs.goal import Goal

_FINE_BITS = 40  # a bound in floats with more bits is too coarse to tell whole values apart


class LinearGoal(Goal):
    def take(self, x: FloatArray) -> bool:
        self.offer(whole := nearest_integers(x))
        return self._lp.model.contains(whole)

    def offer_if_whole(self, x: FloatArray) -> bool:
        if is_whole := is_nearly_whole(x):
            self.offer(nearest_integers(x))
        return is_whole

    def offer_rounded(self, x: FloatArray) -> None:
        for rounded in (np.floor(x + FRACTIONAL), np.ceil(x - FRACTIONAL)):
            self.offer(nearest_integers(rounded))

    def quick_bound(self, duals: FloatArray, bounds: Bounds) -> int | None:
        """The bound from floats, rounded down, unless floats are too coarse for these numbers."""
        bound = self._lp.safe_bound(self.float_cost, duals, bounds)
        if not abs(bound) < 2**_FINE_BITS / self._unit:
            return None
        return math.floor(bound if self._unit == 1 else Fraction(bound) * self._unit)

    def certificate(self, duals: FloatArray, box: Box, *, is_whole: bool) -> Certificate | None:
        """Where the LP's point is whole, it pays to try for a bound that equals its value."""
        goal = self.value if is_whole else None
        return certify(self._lp.model.rows, box, self.exact_cost, duals, self._unit, goal)

    def children(self, node: Node, solution: FloatSolution) -> list[Node] | None:
        if solution.verdict != "optimal":
            return None
        x, bounds, is_whole = solution.x, node.bounds, self.offer_if_whole(solution.x)
        doubts, bound = np.abs(x - np.rint(x)), self.quick_bound(solution.duals, bounds)
        if bound is None or (is_whole and not self.dismisses(bound)):
            box = bounds.as_box()
            if not (proof := self.certificate(solution.duals, box, is_whole=is_whole)):
                return None
            bound = proof.bound
            if is_whole:
                # The point looks whole, yet the bound may be open: floats cannot see the
                # difference. So split the variable that adds most to the exact bound.
                corner = to_floats(np.where(proof.reduced > 0, box.upper, box.lower))
                doubts = to_floats(np.abs(proof.reduced)) * np.abs(corner - np.rint(x))
                x = np.rint(x) + np.where(proof.reduced < 0, -0.25, 0.25)
        if self.dismisses(bound):
            return []
        column = int(doubts.argmax())
        floor = math.floor(x[column])
        is_inside = bounds.lower[column] <= floor < bounds.upper[column]
        if not (doubts[column] and is_inside and abs(floor) < DOUBLE_BOUND - 1):
            return None
        down, up = (Node(part, bound) for part in bounds.split(column, floor, floor + 1))
        return [down, up] if x[column] - floor < 0.5 else [up, down]
