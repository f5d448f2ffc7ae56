"""The conformal order in bulk: g ⊑ v when both lie in one orthant and |g| <= |v| entrywise."""

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, Mask, magnitude

_WORD = 64  # bits
_CHUNK_WORDS = 1 << 16  # keeps the working set in the processor's cache
_DIRECT_RANGE = 64  # up to it each value has a row of bits; past it, only those that occur


def pack(bits: Mask) -> IntArray:
    """The last axis as 64-bit words."""
    words = -(-bits.shape[-1] // _WORD)
    packed = np.zeros((*bits.shape[:-1], words * 8), dtype=np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1)
    return packed.view(np.uint64)


class _Page:
    """For each column and value, the set of vectors whose entry there is conformal to the value."""

    def __init__(self, vectors: IntArray) -> None:
        self.words = -(-len(vectors) // _WORD)
        self._reach = magnitude(vectors)
        self._levels = None if self._reach <= _DIRECT_RANGE else np.unique(np.append(vectors, 0))
        values = np.arange(-self._reach, self._reach + 1) if self._levels is None else self._levels
        low, high = np.minimum(values, 0)[:, None], np.maximum(values, 0)[:, None]
        self._sets = [pack((column >= low) & (column <= high)) for column in vectors.T.copy()]

    def reduces(self, targets: IntArray) -> Mask:
        if self._levels is None:
            slots = np.clip(targets.T, -self._reach, self._reach).astype(np.intp) + self._reach
        else:  # the nearest level toward zero
            above = np.searchsorted(self._levels, targets.T, side="left")
            below = np.searchsorted(self._levels, targets.T, side="right") - 1
            slots = np.where(targets.T < 0, above, below)
        survivors = self._sets[0].take(slots[0], axis=0)
        for sets, slot in zip(self._sets[1:], slots[1:], strict=True):
            survivors &= sets.take(slot, axis=0)
        return np.asarray(survivors.any(axis=1))


class Reducers:
    """A growing set of vectors and their negatives, searched from the earliest added."""

    def __init__(self, width: int) -> None:
        self._vectors: IntArray = np.zeros((0, width), dtype=np.int64)
        self._pages: list[_Page] = []

    def extend(self, vectors: IntArray) -> None:
        if not len(vectors):
            return
        known = len(self._vectors)
        self._vectors = np.vstack([self._vectors, vectors])
        # Pages grow, since the first few vectors already reduce most targets.
        start, size, page = 0, _WORD // 2, 0
        while start < len(self._vectors):
            if start + size > known:
                clock.check()
                half = self._vectors[start : start + size]
                self._pages[page:] = [_Page(np.vstack([half, -half]))]
            start, size, page = start + size, min(4 * size, 2048), page + 1

    def irreducible(self, targets: IntArray) -> IntArray:
        """The indices of the targets to which no vector is conformal."""
        left = np.arange(len(targets))
        for page in self._pages:
            step, kept = _CHUNK_WORDS // max(page.words, 8), [left[:0]]
            for start in range(0, len(left), step):
                clock.check()
                part = left[start : start + step]
                kept.append(part[~page.reduces(targets[part])])
            left = np.concatenate(kept)
        return left
