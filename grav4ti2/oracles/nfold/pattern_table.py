"""The z and the A1-image of each pattern of some bricks, for pricing them all at once."""

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import DOUBLE_BOUND, IntArray, int_array, magnitude, matmul
from grav4ti2.oracles.nfold.enumeration import PatternList

_PATTERNS_AT_ONCE = 50_000


class PatternTable:
    """A column for each pattern of each brick. It is in doubles where those are exact."""

    def __init__(
        self, patterns: PatternList, kinds: IntArray, forms: IntArray, a1: IntArray
    ) -> None:
        """`forms` is indexed by form, brick and entry."""
        self.counts, self.positions = patterns.positions(kinds)
        positions = self.positions
        self.starts = np.cumsum(self.counts) - self.counts
        self.values = patterns.values.take(positions, axis=1)
        reach = max(magnitude(forms), magnitude(a1)) * magnitude(self.values) * forms[0].size
        dtype = float if max(reach, magnitude(forms)) < DOUBLE_BOUND else object
        self._table = np.zeros((len(forms) + len(a1), len(positions)), dtype=dtype)
        self.z, self.image = self._table[: len(forms)], self._table[len(forms) :]
        step = max(1, len(kinds) * _PATTERNS_AT_ONCE // max(1, len(positions)))
        for start in range(0, len(kinds), step):
            clock.check()
            counts = self.counts[start : start + step]
            part = slice(self.starts[start], self.starts[start] + counts.sum())
            values = self.values[:, part].astype(dtype)
            for row, form in zip(self.z, forms[:, start : start + step], strict=True):
                row[part] = (np.repeat(form.T.astype(dtype), counts, axis=1) * values).sum(axis=0)
            self.image[:, part] = a1.astype(dtype) @ values
        self.sizes = [max(1, magnitude(row)) for row in self._table]

    @property
    def is_in_doubles(self) -> bool:
        return bool(self._table.dtype == float)

    def combine(self, weights: list[int]) -> IntArray:
        """The exact weighted sum of the rows."""
        reach = sum(abs(weight) * size for weight, size in zip(weights, self.sizes, strict=True))
        if self.is_in_doubles and 2 * reach < DOUBLE_BOUND:
            return np.asarray(np.array(weights, dtype=float) @ self._table)
        return matmul(int_array(weights), as_integers(self._table))

    def owner(self, patterns: IntArray) -> IntArray:
        return np.searchsorted(self.starts, patterns, side="right") - 1


def as_integers(array: IntArray) -> IntArray:
    """Doubles that hold integers, as integers."""
    return array.astype(np.int64) if array.dtype == float else int_array(array)
