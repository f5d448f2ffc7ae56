"""The route for a program with continuous variables.

Without integers, one LP is solved in floats and again in fractions. With them it tries a certified
branch and bound, and then HiGHS's MILP, whose point is made exact and whose verdict is numerical.
If no exact point is near that one, the certified search goes on to the end.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.arrays import ExactArray
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, magnitude, to_floats
from grav4ti2.core.model import Model
from grav4ti2.core.rationals import value_of
from grav4ti2.lp.branch_and_bound import branch_and_bound
from grav4ti2.lp.certified import CertifiedLP
from grav4ti2.oracles.highs.milp import Milp
from grav4ti2.oracles.highs.mixed_goal import MixedGoal
from grav4ti2.oracles.protocol import Answer, Oracle, Question, Unanswered
from grav4ti2.oracles.setting import Setting

# Past these HiGHS's tolerances hide whole terms, and its MILP verdicts are not used: the ratio of
# the entries of one row, and the size of a bound.
_TRUSTED_SPREAD, _TRUSTED_BOUND = 1e7, 10**10
_CHECKED_NODES = 400  # more keep more proofs exact, and delay the MILP
_CHECKED_SECONDS = 0.3  # the same, where nodes are slow
_FAILURES = 2  # after so many, the certified search is no longer tried first
_STARTS = 8  # earlier answers are kept, and the best of them under a new cost is its start


def build(setting: Setting) -> Oracle:
    return MixedOracle(setting.model, setting.forms, exact=setting.exact, milp=setting.milp)


class MixedOracle(Oracle):
    def __init__(self, model: Model, forms: Forms, *, exact: bool, milp: str = "highs") -> None:
        super().__init__(model, forms)
        # A safe bound needs finite bounds. The MILP solver does better with its own.
        self._lp = CertifiedLP(Model(model.rows, model.tight_box, model.continuous))
        self._milp, self._is_sane = Milp(model, milp), _is_well_scaled(model)
        self._may_trust = self._is_sane and not exact
        self._goal: MixedGoal | None = None  # the latest
        self._starts: deque[ExactArray] = deque(maxlen=_STARTS)
        self._failures = 0

    def incumbent(self) -> ExactArray | None:
        return self._incumbent if not self._goal or self._goal.x is None else self._goal.x

    def start_from(self, x: ExactArray) -> None:
        self._starts.append(x)

    def solve(self, cost: IntArray) -> Answer:
        return self._answer(cost, Question(()))

    def ask(self, question: Question) -> Answer:
        return self._answer(self.forms.cost(question.direction), question)

    def _answer(self, cost: IntArray, question: Question) -> Answer:
        lp, self._incumbent = self._lp, self.incumbent()
        goal = self._goal = MixedGoal(lp, cost, question.cutoff, question.slack)
        if lp.model.box.is_empty or (root := lp.solve(goal.float_cost)).verdict == "infeasible":
            return Answer()
        near = self.forms.roughly(root.x) if question.relaxed else None
        # The quick bound has a margin for rounding, so it cannot prove that a point which ties with
        # the best one is no better. If the LP's solution is already integral, we skip that bound,
        # because the exact LP below then gives the true maximum.
        bound = None if goal.is_whole_at(root) else goal.quick_bound(root, lp.bounds)
        if bound is not None and question.accepts(bound):
            return Answer(bound, near=near)
        exact = lp.exactly(cost, lp.bounds, root)
        if exact.verdict == "infeasible":
            return Answer()
        if exact.verdict == "unbounded":
            found = self.solve(np.zeros(len(cost), dtype=np.int64))
            return found if found.is_infeasible else replace(found, bound=None, ray=exact.ray)
        goal.offer(exact.x)
        bound = goal.rounded(value_of(cost, exact.x))
        if bound == goal.value or question.accepts(bound):
            return Answer(bound, goal.x, near=near if goal.x is None else None)
        for x in self._starts:
            goal.offer(x)
        answer = self._search(goal)
        if answer.x is not None:
            self._starts.append(answer.x)
        return answer

    def _search(self, goal: MixedGoal) -> Answer:
        if self._failures < _FAILURES:
            if clock.attempt(
                lambda: branch_and_bound(self._lp, goal, _CHECKED_NODES), _CHECKED_SECONDS
            ):
                return Answer(goal.threshold, goal.x)
            self._failures += 1
        if self._may_trust and (answer := self._milp.decide(goal, None)):
            return answer
        if self._is_sane and not self._may_trust:
            self._milp.propose(goal)
        if branch_and_bound(self._lp, goal, math.inf):
            return Answer(goal.threshold, goal.x)
        raise Unanswered("an integer variable is past 2^53", goal.x)


def _is_well_scaled(model: Model) -> bool:
    matrix, count = model.rows.matrix, len(model.rows.rhs)
    sizes, largest, smallest = (
        np.abs(to_floats(matrix.value)),
        np.ones(count),
        np.full(count, np.inf),
    )
    np.maximum.at(largest, matrix.row, sizes)
    np.minimum.at(smallest, matrix.row, sizes)
    if not np.isfinite(largest).all() or magnitude(model.rows.rhs) > 2**900:
        return False
    has_small_sides = (np.abs(to_floats(model.rows.rhs)) / largest <= _TRUSTED_BOUND).all()
    is_even = (largest / smallest <= _TRUSTED_SPREAD).all()
    return bool(is_even and has_small_sides and model.box.magnitude <= _TRUSTED_BOUND)
