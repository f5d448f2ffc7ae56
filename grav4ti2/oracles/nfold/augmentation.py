"""Exact augmentation over templates, without listing the n-fold Graver basis."""

import numpy as np

from grav4ti2.core.box import Box
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import (
    IntArray,
    int_array,
    matmul,
)
from grav4ti2.core.model import NFoldModel
from grav4ti2.graver.templates import Templates
from grav4ti2.oracles.augmentation import AugmentingOracle
from grav4ti2.oracles.nfold.climb import Climb
from grav4ti2.oracles.nfold.reduction import integer_solution


class TemplateOracle(AugmentingOracle):
    """Takes bounds of any size, and none."""

    name = "nfold"

    def __init__(self, model: NFoldModel, forms: Forms, templates: Templates, backend: str) -> None:
        super().__init__(model, forms, model.box)
        self.backend, self._nfold = backend, model
        self._moves, self._counts = templates.moves, templates.with_both_signs()
        self._complexity = templates.complexity

    def _integer_solution(self) -> IntArray | None:
        return integer_solution(self._nfold)

    def _augment(self, x: IntArray, cost: IntArray, box: Box) -> tuple[IntArray, IntArray | None]:
        if not len(self._counts):
            return x, None
        shape = self._nfold.bricks, self._nfold.width
        gains = matmul(self._moves, cost.reshape(shape).T)
        box, bricks = box.reshape(*shape), x.reshape(shape)

        def climb(start: IntArray, bounds: Box) -> Climb:
            return Climb(self._moves, self._counts, self._complexity, gains, start, bounds)

        # A ray is an improving step from the origin of the recession cone.
        if not box.is_finite:
            cone = climb(np.zeros(shape, dtype=np.int64), box.recession())
            if placement := cone.find_step():
                return x, cone.step_of(placement).ravel()
        state = climb(bricks, box)
        state.run()
        return int_array(state.x).ravel(), None
