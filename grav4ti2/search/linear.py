"""Linear problems for the applications, which see nothing of the oracles."""

import numpy as np

from grav4ti2.core.errors import BackendError
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import FloatArray, IntArray
from grav4ti2.core.model import Model
from grav4ti2.oracles.chain import Chain
from grav4ti2.oracles.protocol import Answer
from grav4ti2.oracles.setting import Setting


class LinearSolver:
    """Maximizes one cost after another over a program, exactly and from a warm start."""

    def __init__(self, model: Model) -> None:
        forms = Forms(np.ones((1, model.size), dtype=np.int64), (1,))
        self._model, self._oracle = model, Chain(Setting(model, forms, exact=True))

    def maximize(self, cost: IntArray) -> Answer:
        answer = self._oracle.solve(cost)
        if answer.x is not None and not self._model.contains(answer.x):
            raise BackendError("the oracle returned a point that breaks the constraints")
        return answer


def nearly_best_assignment(gains: FloatArray, least: list[int], most: list[int]) -> IntArray:
    """The player of each item, within the players' limits, in a time that needs no deadline."""
    from grav4ti2.oracles.assignment import good_assignment

    return good_assignment(gains, least, most)
