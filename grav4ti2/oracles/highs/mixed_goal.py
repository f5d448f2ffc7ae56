"""The rules of branch and bound for one linear cost, where some variables are continuous.

Floats decide a node if its safe bound or its fractions are clear. Any other node, and so each one
that gives a point, is solved in rational arithmetic.
"""

import math
from fractions import Fraction

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import DOUBLE_BOUND, FloatArray, IntArray, Rational, to_float
from grav4ti2.core.objectives.real import toward
from grav4ti2.core.rationals import value_of
from grav4ti2.lp.branch_and_bound import Node
from grav4ti2.lp.certified import Bounds, CertifiedLP
from grav4ti2.lp.highs import FRACTIONAL, FloatSolution, is_nearly_whole
from grav4ti2.lp.pseudo_costs import BranchStep, PseudoCosts, scores
from grav4ti2.oracles.highs.goal import Goal

# A bound that is off the best value by this share may be a tie, which only fractions show.
_TIE = 1e-9
_AGREEMENT = 1e-7  # of its terms' sizes: so much may a MILP solver's value be above the exact one
_SAVING_SECONDS = 0.5  # past the deadline, to make the best point of a stopped MILP exact


class MixedGoal(Goal):
    def __init__(
        self, lp: CertifiedLP, cost: IntArray, cutoff: Rational | None = None, slack: Rational = 0
    ) -> None:
        self._is_whole = lp.model.has_whole_values(cost)
        super().__init__(lp, cost, cutoff, self.rounded(slack))
        self._integers = np.flatnonzero(lp.model.is_integer)
        self._history = PseudoCosts(len(cost))

    def rounded(self, bound: Rational) -> Rational:
        return math.floor(bound) if self._is_whole else bound

    def is_whole_at(self, solution: FloatSolution) -> bool:
        return solution.verdict == "optimal" and is_nearly_whole(solution.x[self._integers])

    def quick_bound(self, solution: FloatSolution, bounds: Bounds) -> Rational | None:
        bound = self._lp.safe_bound(self.float_cost, solution.duals, bounds)
        is_known = solution.verdict == "optimal" and math.isfinite(bound)
        return self.rounded(Fraction(bound) * self._unit) if is_known else None

    def take(self, x: FloatArray) -> bool:
        """With the integers fixed, the rest is an LP."""
        root, whole = self._lp.bounds, self._lp.model.is_integer
        bounds = Bounds(*(np.where(whole, np.rint(x), end) for end in (root.lower, root.upper)))
        with clock.overtime(_SAVING_SECONDS):
            found = self._lp.exactly(
                self.exact_cost, bounds, self._lp.solve(self.float_cost, bounds)
            )
        if found.verdict == "infeasible":
            return False
        self.offer(found.x)
        value = to_float(Fraction(value_of(self.exact_cost, found.x), self._unit))
        return bool(self.float_cost @ x - value <= _AGREEMENT * np.abs(self.float_cost * x).sum())

    def children(self, node: Node, solution: FloatSolution) -> list[Node] | None:
        bound = self.quick_bound(solution, node.bounds)
        if bound is not None and node.origin:
            self._history.record(node.origin, node.bound - to_float(bound))
        if bound is not None and self.dismisses(bound):
            return []
        x = np.clip(solution.x, node.bounds.lower, node.bounds.upper)[self._integers]
        floors, parts = np.divmod(x, 1)
        is_open = np.minimum(parts, 1 - parts) > FRACTIONAL
        if solution.verdict != "optimal" or not is_open.any() or self._may_tie(solution.x):
            exact = self._lp.exactly(self.exact_cost, node.bounds, solution)
            if exact.verdict != "optimal":
                return [] if exact.verdict == "infeasible" else None
            self.offer(exact.x)
            if self.dismisses(bound := self.rounded(value_of(self.exact_cost, exact.x))):
                return []
            x = exact.x[self._integers]
            if np.abs(x).max() >= DOUBLE_BOUND - 1:
                return None
            floors, parts, is_open = (x // 1).astype(float), (x % 1).astype(float), x % 1 != 0
        columns, distances = self._integers[is_open], np.array([parts, 1 - parts])[:, is_open]
        best = int(scores(self._history.falls(columns, distances)).argmax())
        column, floor = int(columns[best]), float(floors[is_open][best])
        limit = node.bound if bound is None else toward(bound, math.inf)
        children = [
            Node(part, limit, BranchStep(column, side, distances[side, best]))
            for side, part in enumerate(node.bounds.split(column, floor, floor + 1))
        ]
        return children if distances[0, best] < 0.5 else children[::-1]

    def _may_tie(self, x: FloatArray) -> bool:
        if self.threshold is None:
            return False
        margin = _TIE * np.abs(self.float_cost * x).sum()
        level = to_float(Fraction(self.threshold + self._is_whole, self._unit))
        return bool(self.float_cost @ x <= level + (-margin if self._is_whole else margin))
