"""The assignment problem: SciPy proposes a matching, and potentials in integers prove it best.

A matching is best exactly if no cycle of exchanges gains, and then Bellman and Ford's potentials
settle (Klein, 1967).
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from grav4ti2.core import clock
from grav4ti2.core.integers import DOUBLE_BOUND, IntArray, magnitude
from grav4ti2.oracles.protocol import Answer, Oracle, Unanswered
from grav4ti2.oracles.setting import Setting


def build(setting: Setting) -> Oracle:
    assert setting.structure.matching
    return MatchingOracle(setting, setting.structure.matching.variables)


class MatchingOracle(Oracle):
    def __init__(self, setting: Setting, variables: IntArray) -> None:
        super().__init__(setting.model, setting.forms)
        self._variables, self._is_absent = variables, variables < 0

    def solve(self, cost: IntArray) -> Answer:
        if 4 * magnitude(cost) * len(self._variables) >= DOUBLE_BOUND:
            raise Unanswered("its costs are too large for doubles")
        gains = cost.astype(float)[self._variables]
        gains[self._is_absent] = -np.inf
        try:
            left, right = linear_sum_assignment(gains, maximize=True)
        except ValueError:
            raise Unanswered("there seems to be no matching") from None
        x = np.zeros(self.model.size, dtype=np.int64)
        x[self._variables[left, right]] = 1
        # All of these sums are whole numbers below 2^53, and so exact.
        exchanges = gains[:, right] - gains[left, right]
        potentials, risen = np.zeros(len(left)), left
        for _ in left:
            clock.check()
            reached = (potentials[risen, None] + exchanges[risen]).max(axis=0)
            if not len(risen := np.flatnonzero(reached > potentials)):
                return Answer(int(gains[left, right].sum()), x)
            potentials[risen] = reached[risen]
        raise Unanswered("SciPy's matching is not the best", x)
