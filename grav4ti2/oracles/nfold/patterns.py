"""The feasible values of each brick, its patterns, and the extreme ones among them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from grav4ti2.core.integers import IntArray, dot, group_rows, int_array, magnitude
from grav4ti2.core.model import EQUAL, NFoldModel, Rows
from grav4ti2.core.sparse import SparseMatrix
from grav4ti2.oracles.nfold.basic_solutions import vertices
from grav4ti2.oracles.nfold.enumeration import (
    PatternList,
    joined,
    short_steps,
    solutions,
    without_midpoints,
)

_LARGEST_SUM = 2**29
_PATTERNS_AT_ONCE = 30_000
_PROBED_KINDS = 8
_FEW_KINDS = 64  # are listed sooner than their block's bases


@dataclass(frozen=True)
class _Kinds:
    """The system of each kind of brick, as a column, and the most patterns that may be listed."""

    a2: IntArray
    rhs: IntArray
    lower: IntArray
    upper: IntArray
    most: int
    most_per_brick: int

    def patterns(self, kinds: IntArray) -> PatternList | None:
        most = min(self.most, self.most_per_brick * len(kinds))
        rhs, lower, upper = (a.take(kinds, axis=1) for a in (self.rhs, self.lower, self.upper))
        return solutions(self.a2, rhs, lower, upper, most)


class Patterns:
    """`extreme` holds at least the vertices of each kind's hull, where any linear cost peaks.

    `listed` holds all patterns, either of every kind or of those that were asked for so far.
    """

    def __init__(
        self, kinds: _Kinds, kind: IntArray, extreme: PatternList, listed: PatternList
    ) -> None:
        self._kinds, self.extreme, self.listed = kinds, extreme, listed
        self.kind = kind  # of each brick
        # The greatest difference between two patterns of a brick, in any entry.
        self.span = max(1, int((kinds.upper - kinds.lower).max()))
        self._place = np.arange(len(extreme.counts))
        self._place[len(listed.counts) :] = -1

    def places(self, bricks: IntArray) -> IntArray | None:
        """Where `listed` has the kinds of these bricks, or None if it would grow too long."""
        kinds, most = self.kind[bricks], self._kinds.most
        if len(fresh := np.unique(kinds[self._place[kinds] < 0])):
            found = self._kinds.patterns(fresh)
            if found is None or found.counts.sum() + self.listed.counts.sum() > most:
                return None
            self._place[fresh] = len(self.listed.counts) + np.arange(len(fresh))
            self.listed = joined([self.listed, found])
        places: IntArray = self._place[kinds]
        return places if self.listed.counts[places].sum() <= most else None


def list_patterns(model: NFoldModel, most: int, most_per_brick: int) -> Patterns | None:
    """None means that the patterns are endless or, counted for every brick, too many."""
    box = model.box.reshape(model.bricks, model.width)
    varying = [part for part in box.parts if (part != part[0]).any()]
    first, kind = group_rows(np.hstack([model.brick_rhs, *varying]))
    rhs = model.brick_rhs[first]
    matrix = SparseMatrix.from_dense(model.a2).repeated(len(first), diagonal=True)
    tight = Rows(matrix, rhs.ravel(), np.full(rhs.size, EQUAL)).tighten(box[first].reshape(-1))
    reach = (tight.magnitude + 1) * (magnitude(model.a2) + 1) * model.width + magnitude(rhs)
    if not tight.is_finite or reach >= _LARGEST_SUM:
        return None
    dtype: Any = np.int16 if reach < 2**13 else np.int32
    lower, upper = (end.reshape(-1, model.width).T.astype(dtype) for end in tight.parts[:2])
    kinds = _Kinds(model.a2.astype(dtype), rhs.T.astype(dtype), lower, upper, most, most_per_brick)
    if len(first) <= _FEW_KINDS and (patterns := _list_all(kinds, kind)):
        return patterns
    if box.has_lower.all() and not box.has_upper.any():
        extreme = vertices(model.a2, rhs.T, box.lower[first].T, most)
        if extreme and dot(extreme.counts, np.bincount(kind)) <= most:
            return Patterns(kinds, kind, extreme, PatternList(extreme.values[:, :0], kind[:0]))
    return None if len(first) <= _FEW_KINDS else _list_all(kinds, kind)


def _list_all(kinds: _Kinds, kind: IntArray) -> Patterns | None:
    bricks_of_kind, steps = np.bincount(kind), short_steps(int_array(kinds.a2))
    every, extreme = [], []
    # A small first batch shows cheaply when bricks have far too many patterns.
    part, listed = slice(0, _PROBED_KINDS), 0
    while count := len(bricks_of_kind[part]):
        found = kinds.patterns(part.start + np.arange(count))
        if not found or (listed := listed + dot(found.counts, bricks_of_kind[part])) > kinds.most:
            return None
        every.append(found)
        extreme.append(without_midpoints(found, kinds.lower[:, part], kinds.upper[:, part], steps))
        size = max(1, _PATTERNS_AT_ONCE * count // max(count, found.values.shape[1]))
        part = slice(part.stop, part.stop + min(size, 64 * count))
    return Patterns(kinds, kind, joined(extreme), joined(every))
