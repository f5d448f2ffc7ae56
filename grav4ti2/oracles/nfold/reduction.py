"""The linear algebra of an n-fold program, on its blocks alone."""

import numpy as np

from grav4ti2.core.integers import IntArray, add, matmul, total
from grav4ti2.core.lattice import IntegerSystem, independent_rows
from grav4ti2.core.model import NFoldModel


def integer_solution(model: NFoldModel) -> IntArray | None:
    """An integer solution of the equations, whatever its bounds."""
    local = IntegerSystem(model.a2)
    bricks = local.solve(model.brick_rhs)
    if bricks is None:
        return None
    missing = add(model.linking_rhs, -matmul(model.a1, total(bricks, 0)))
    weights = IntegerSystem(matmul(model.a1, local.kernel.T)).solve(missing[None])
    if weights is None:
        return None
    # Spread the correction evenly, so that no brick lands far from its bounds.
    shares = add(weights, np.arange(model.bricks)[:, None]) // model.bricks
    return add(bricks, matmul(shares, local.kernel)).ravel()


def is_consistent(model: NFoldModel) -> bool:
    """Whether the sum of all bricks can solve its equations in integers."""
    rhs = np.concatenate([model.linking_rhs, total(model.brick_rhs, 0)])
    return IntegerSystem(np.vstack([model.a1, model.a2])).solve(rhs[None]) is not None


def binding_rows(model: NFoldModel) -> list[int]:
    """The linking rows that A2 and the earlier linking rows do not imply."""
    rows = independent_rows(np.vstack([model.a2, model.a1]))
    return [row - len(model.a2) for row in rows if row >= len(model.a2)]
