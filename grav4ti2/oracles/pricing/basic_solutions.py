"""The vertices of bricks with a unimodular block, such as the layers of a table.

There every basic solution is an integer point, so the feasible ones are the vertices of the
patterns' hull. Their number does not grow with the right-hand side.
"""

import math
from itertools import combinations

import numpy as np
from flint import fmpz_mat

from grav4ti2.core import clock
from grav4ti2.core.integers import DOUBLE_BOUND, IntArray, add, int_array, magnitude, matmul, narrow
from grav4ti2.core.lattice import independent_rows, solve_square, to_flint
from grav4ti2.oracles.pricing.enumeration import PatternList, joined

_MOST_SUBSETS = 1000
_WIDEST = 32  # a support is a bit mask beside its system's number
_SOLUTIONS_AT_ONCE = 20_000


def vertices(a2: IntArray, rhs: IntArray, lower: IntArray, most: int) -> PatternList | None:
    """Those of a2 x = rhs, x >= lower, for each column of `rhs` and `lower`.

    None means that the block is not unimodular, or that bases, vertices or numbers are too large.
    """
    rows = independent_rows(a2)
    others = np.delete(np.arange(len(a2)), rows)
    rest = add(rhs, -matmul(a2, lower))
    if (found := _bases(a2[rows])) is None:
        return None
    columns, inverses = found
    if magnitude(inverses) * (magnitude(rest) + 1) * len(rows) >= DOUBLE_BOUND:
        return None
    inverses = inverses.transpose(1, 2, 0).astype(float, order="C")  # entry, equation, basis
    step = max(1, _SOLUTIONS_AT_ONCE // len(columns))
    parts, listed = [], 0
    for start in range(0, rhs.shape[1], step):
        clock.check()
        wanted = rest[:, start : start + step]
        basic = (wanted[rows].T.astype(float) @ inverses).reshape(len(rows), -1)
        feasible = np.flatnonzero(basic.min(axis=0) >= 0)
        system, basis = np.divmod(feasible, len(columns))
        entries = basic.take(feasible, axis=1).astype(np.int64)
        places = columns.T.take(basis, axis=1)
        # Degenerate bases repeat a vertex, which its support tells from the others.
        supports = ((entries > 0) << places).sum(axis=0)
        distinct = np.unique(system << _WIDEST | supports, return_index=True)[1]
        system = system[distinct]
        x = np.zeros((a2.shape[1], len(system)), dtype=np.int64)
        x[places[:, distinct], np.arange(len(system))] = entries[:, distinct]
        fits = (matmul(a2[others], x) == wanted[others].take(system, axis=1)).all(axis=0)
        x, system = x[:, fits], system[fits]
        if (listed := listed + len(system)) > most:
            return None
        counts = np.bincount(system, minlength=wanted.shape[1])
        parts.append(PatternList(narrow(x + lower[:, start + system]), counts))
    return joined(parts)


def _bases(matrix: IntArray) -> tuple[IntArray, IntArray] | None:
    """The columns and the inverse of each basis, if all inverses are of integers."""
    rank, width = matrix.shape
    if not rank or width > _WIDEST or math.comb(width, rank) > _MOST_SUBSETS:
        return None
    vectors, identity = to_flint(matrix.T).tolist(), to_flint(np.eye(rank, dtype=np.int64))
    columns = []
    entries: list[int] = []
    for subset in combinations(range(width), rank):
        square = fmpz_mat([vectors[column] for column in subset]).transpose()
        if determinant := square.det():
            if abs(determinant) != 1:
                return None
            columns.append(subset)
            # Not inv(integer=True), which has the wrong sign where the determinant is -1.
            entries += map(int, solve_square(square, identity)[0].entries())
    return np.array(columns), int_array(entries).reshape(-1, rank, rank)
