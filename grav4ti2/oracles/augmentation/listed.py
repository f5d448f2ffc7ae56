"""Augmentation on a listed Graver basis, without floating point."""

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, add, matmul, multiply
from grav4ti2.core.lattice import IntegerSystem
from grav4ti2.core.model import Model
from grav4ti2.oracles.augmentation.oracle import AugmentingOracle, step_lengths


class GraverOracle(AugmentingOracle):
    """Always takes the longest step along the element that gains most."""

    def __init__(self, model: Model, forms: Forms, basis: IntArray, backend: str) -> None:
        slacks = Box.nonnegative(basis.shape[1] - model.size)
        super().__init__(model, forms, model.box.followed_by(slacks))
        self.backend, self._basis = backend, basis

    def _integer_solution(self) -> IntArray | None:
        x = IntegerSystem(self.model.with_slacks()[0]).solve(self.model.rows.rhs[None])
        return None if x is None else x[0]

    def _augment(self, x: IntArray, cost: IntArray, box: Box) -> tuple[IntArray, IntArray | None]:
        gains = matmul(self._basis, cost)
        useful = np.flatnonzero(gains)
        steps, gains = self._basis[useful] * np.sign(gains[useful])[:, None], np.abs(gains[useful])
        rising, falling = steps > 0, steps < 0
        while True:
            clock.check()
            at_upper, at_lower = box.has_upper & (x == box.upper), box.has_lower & (x == box.lower)
            blocked = rising[:, at_upper].any(axis=1) | falling[:, at_lower].any(axis=1)
            free = np.flatnonzero(~blocked)
            lengths = step_lengths(x, box, steps[free])
            if not lengths.any():
                return x, None
            if lengths.min() < 0:
                return x, steps[free[lengths.argmin()]]
            best = multiply(gains[free], lengths).argmax()
            x = add(x, multiply(steps[free[best]], int(lengths[best])))
