"""Listing the feasible values of each brick, its patterns."""

from dataclasses import dataclass

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.integers import IntArray, group_rows, magnitude, ragged_range
from grav4ti2.core.model import EQUAL, NFoldModel, Rows
from grav4ti2.core.sparse import SparseMatrix

_BRICKS_AT_ONCE = 256
_PROBED_BRICKS = 8


@dataclass(frozen=True)
class Patterns:
    """Bricks with equal constraints are of one kind, and share its run of rows in `values`."""

    values: IntArray
    kind_counts: IntArray
    kind: IntArray  # of each brick


def list_patterns(model: NFoldModel, most: int, most_per_brick: int) -> Patterns | None:
    """All patterns, or None if they are endless or, counted for every brick, too many."""
    box = model.box.reshape(model.bricks, model.width)
    varying = [part for part in box.parts if (part != part[0]).any()]
    first, kind = group_rows(np.hstack([model.brick_rhs, *varying]))
    rhs = model.brick_rhs[first]
    matrix = SparseMatrix.from_dense(model.a2).repeated(len(first), diagonal=True)
    tight = Rows(matrix, rhs.ravel(), np.full(rhs.size, EQUAL)).tighten(box[first].reshape(-1))
    reach = (tight.magnitude + 1) * (magnitude(model.a2) + 1) * model.width + magnitude(rhs)
    if not tight.is_finite or reach >= 2**29:
        return None
    tight = tight.reshape(len(first), model.width)
    bricks_of_kind = np.bincount(kind)
    values, counts, listed, start = [], [], 0, 0
    while start < len(first):
        # A small first batch shows cheaply when bricks have far too many patterns.
        part = slice(start, start + (_BRICKS_AT_ONCE if start else _PROBED_BRICKS))
        found = _solutions(
            model.a2, rhs[part], tight[part], min(most, most_per_brick * len(rhs[part]))
        )
        if found is None:
            return None
        values.append(found[0])
        counts.append(np.bincount(found[1], minlength=len(rhs[part])))
        listed += int(counts[-1] @ bricks_of_kind[part])
        if listed > most:
            return None
        start = part.stop
    return Patterns(np.vstack(values), np.concatenate(counts), kind)


def _solutions(
    a2: IntArray, rhs: IntArray, box: Box, most: int
) -> tuple[IntArray, IntArray] | None:
    """The solutions of each system and whose they are, fixing one variable at a time."""
    lower, upper = box.lower.astype(np.int32), box.upper.astype(np.int32)
    coefficients = a2.astype(np.int32)
    ends = coefficients[:, :, None] * lower.T, coefficients[:, :, None] * upper.T
    least, greatest = np.minimum(*ends), np.maximum(*ends)
    least_after, greatest_after = least.sum(axis=1), greatest.sum(axis=1)
    owner = np.flatnonzero(((least_after <= rhs.T) & (greatest_after >= rhs.T)).all(axis=0))
    residual = rhs.T[:, owner].astype(np.int32)
    trail = []
    for column in range(a2.shape[1]):
        clock.check()
        least_after, greatest_after = (
            least_after - least[:, column],
            greatest_after - greatest[:, column],
        )
        low, high = lower[:, column][owner], upper[:, column][owner]
        rows = np.flatnonzero(coefficients[:, column])
        for row in rows.tolist():
            factor = int(coefficients[row, column])
            bottom = residual[row] - greatest_after[row][owner]
            top = residual[row] - least_after[row][owner]
            if factor < 0:
                bottom, top, factor = -top, -bottom, -factor
            if factor > 1:
                bottom, top = -(-bottom // factor), top // factor
            low, high = np.maximum(low, bottom), np.minimum(high, top)
        counts = np.maximum(high - low + 1, 0)
        if counts.sum(dtype=np.int64) > most:
            return None
        parent, offset = ragged_range(counts)
        value = (low[parent] + offset).astype(np.int32)
        owner, residual = owner[parent], residual.take(parent, axis=1)
        for row in rows.tolist():
            residual[row] -= coefficients[row, column] * value
        trail.append((parent, value))
    dtype = np.int8 if box.magnitude < 128 else np.int32
    values = np.empty((a2.shape[1], len(owner)), dtype=dtype)
    state = np.arange(len(owner))
    for column, (parent, value) in reversed(list(enumerate(trail))):
        values[column], state = value[state], parent[state]
    return values.T, owner
