"""Augmentation on a listed Graver basis, without floating point."""

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, add, matmul, multiply
from grav4ti2.core.lattice import IntegerSystem
from grav4ti2.core.model import Model, NFoldModel
from grav4ti2.graver.backends import Backend
from grav4ti2.graver.nfold import NFoldBasis
from grav4ti2.graver.templates import Templates
from grav4ti2.oracles.augmentation import AugmentingOracle, step_lengths
from grav4ti2.oracles.nfold.reduction import integer_solution


def model_basis(model: Model, backend: Backend) -> IntArray:
    """The Graver basis of the program with slack variables. An n-fold program's is lifted."""
    if isinstance(model, NFoldModel):
        templates = Templates.compute(model.a1, model.a2, backend)
        return NFoldBasis(templates, model.bricks).to_numpy()
    matrix = model.with_slacks()[0]
    return backend.of_matrix(matrix)


class GraverOracle(AugmentingOracle):
    """Always takes the longest step along the element that gains most."""

    name = "graver"

    def __init__(self, model: Model, forms: Forms, basis: IntArray, backend: str) -> None:
        slacks = Box.nonnegative(basis.shape[1] - model.size)
        super().__init__(model, forms, model.box.followed_by(slacks))
        self.backend, self._basis = backend, basis

    def _integer_solution(self) -> IntArray | None:
        if isinstance(self.model, NFoldModel):
            return integer_solution(self.model)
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
