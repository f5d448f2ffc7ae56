"""A program as bricks, which have rows of their own, and a few rows that link them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grav4ti2.core.box import Box
from grav4ti2.core.integers import IntArray
from grav4ti2.core.model import EQUAL, Rows
from grav4ti2.core.sparse import SparseMatrix

EXTRA = -1  # in `columns`: a slack variable, or padding that is fixed at 0


@dataclass(frozen=True)
class Shape:
    """The bricks whose own equations have one matrix, with a right-hand side for each."""

    matrix: IntArray
    members: IntArray
    rhs: IntArray

    def tightened(self, rhs: IntArray, box: Box) -> Box:
        """The boxes of bricks with these right-hand sides, with the bounds that the rows imply."""
        matrix = SparseMatrix.from_dense(self.matrix).repeated(len(rhs), diagonal=True)
        rows = Rows(matrix, rhs.ravel(), np.full(rhs.size, EQUAL))
        return rows.tighten(box.reshape(-1)).reshape(*box.lower.shape)


@dataclass(frozen=True)
class Bricks:
    """All bricks are padded to one width, and a slack variable makes an inequality an equation.

    `link` is indexed by row, brick and entry. Its second axis has length 1 if all bricks agree.
    """

    size: int  # of the program's x
    columns: IntArray  # the program's variable for each entry of each brick
    box: Box
    shapes: list[Shape]
    link: IntArray
    link_rhs: IntArray
    link_sense: IntArray

    @property
    def count(self) -> int:
        return len(self.columns)

    @property
    def width(self) -> int:
        return int(self.columns.shape[1])

    @property
    def are_equal(self) -> bool:
        """Whether they differ in right-hand sides and bounds only."""
        return len(self.shapes) == 1 and self.link.shape[1] == 1

    @cached_property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.columns.ravel(), np.arange(self.size))

    def gather(self, rows: IntArray) -> IntArray:
        """The last axis, over the variables, as bricks by entries. An extra entry is 0."""
        if self._is_in_order:
            return rows.reshape(*rows.shape[:-1], *self.columns.shape)
        return np.where(self.columns == EXTRA, 0, rows[..., self.columns])

    def scatter(self, values: IntArray) -> IntArray:
        """The program's x, from the entries of the bricks."""
        if self._is_in_order:
            return values.ravel()
        x = np.zeros(self.size + 1, dtype=values.dtype)
        x[self.columns] = values.reshape(self.columns.shape)
        return x[:-1]

    def with_rows(self, kept: list[int]) -> "Bricks":
        rhs, sense = self.link_rhs[kept], self.link_sense[kept]
        return replace(self, link=self.link[kept], link_rhs=rhs, link_sense=sense)
