"""Exact augmentation over templates, without listing the n-fold Graver basis."""

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.integers import (
    IntArray,
    int_array,
    matmul,
)
from grav4ti2.graver.templates import Templates
from grav4ti2.oracles.augmentation.oracle import AugmentingOracle
from grav4ti2.oracles.augmentation.placement import Climb
from grav4ti2.oracles.protocol import Declined, Oracle
from grav4ti2.oracles.setting import Setting
from grav4ti2.structure.nfold import NFold

# Templates get about as long as HiGHS would need for a whole search.
_SECONDS_PER_VARIABLE = 2e-4
_LEAST_SECONDS, _MOST_SECONDS = 0.05, 20.0
_INSISTING_SECONDS = 2.0  # under oracle="nfold", whose next route is slower
_MOST_TEMPLATES = 50_000  # past it a step costs more than an LP


def build(setting: Setting) -> Oracle:
    nfold, insists = setting.structure.nfold, setting.choice == "nfold"
    assert nfold
    least = _INSISTING_SECONDS if insists else _LEAST_SECONDS
    seconds = min(max(least, setting.model.size * _SECONDS_PER_VARIABLE), _MOST_SECONDS)
    templates = clock.attempt(
        lambda: Templates.compute(nfold.a1, nfold.a2, setting.backend).within_limit(), seconds
    )
    if templates is None or (len(templates.counts) > _MOST_TEMPLATES and not insists):
        raise Declined(f"the templates are too many, or did not arrive in {seconds:.2g} s")
    return TemplateOracle(setting, nfold, templates)


class TemplateOracle(AugmentingOracle):
    """Takes bounds of any size, and none."""

    def __init__(self, setting: Setting, nfold: NFold, templates: Templates) -> None:
        super().__init__(setting.model, setting.forms, setting.model.box)
        self.backend, self._nfold = setting.backend.name, nfold
        self._moves, self._counts = templates.moves, templates.with_both_signs()
        self._complexity = templates.complexity

    def _integer_solution(self) -> IntArray | None:
        return self._nfold.integer_solution()

    def _augment(self, x: IntArray, cost: IntArray, box: Box) -> tuple[IntArray, IntArray | None]:
        if not len(self._counts):
            return x, None
        shape = self._nfold.bricks.columns.shape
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
