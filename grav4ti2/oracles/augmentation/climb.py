"""Augmentation over templates: long steps first, and each template in many bricks at once.

Steps of falling length reach the optimum in polynomially many rounds (Hemmecke, Onn and
Romanchuk, 2013).
"""

import itertools

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, dtype_for, magnitude, multiply
from grav4ti2.oracles.augmentation.placement import Placer

_SHORT_STEPS = 8  # with no more room than this, steps of length 1 are long enough
_BULK_TEMPLATES = 8  # applied between two rankings; later ones seldom still gain
_STEPS_BEFORE_DOUBLING = 32  # a test for a longer step costs two passes over all bricks
_FIRST_BULK = 512  # bricks ranked for a move; it follows how many gained, since sorting is the cost


class Climb(Placer):
    def run(self, gains: IntArray) -> None:
        """Halve the length when no step is left. A step that can be doubled raises it again."""
        box, self._bulk = self._box, _FIRST_BULK
        self.set_gains(gains, magnitude(gains))
        room = max(
            magnitude((self.x - box.lower)[box.has_lower]),
            magnitude((box.upper - self.x)[box.has_upper]),
        )
        length = 1 << (room // _SHORT_STEPS).bit_length() >> 1 or 1
        while length:
            self._set_length(length)
            for taken in itertools.count(1):
                if not self._improve():
                    length //= 2
                    break
                if not taken % _STEPS_BEFORE_DOUBLING and self._has_longer_step():
                    length *= 2
                    break

    def _has_longer_step(self) -> bool:
        length = self.length
        self._set_length(2 * length)
        found = self.find_placement()
        self._set_length(length)
        return found is not None

    def _set_length(self, length: int) -> None:
        if length != self.length:
            self.length = length
            self.regain(slice(None))

    def _improve(self) -> bool:
        clock.check()
        bounds = self.bounds()
        promising = np.flatnonzero(bounds > 0)
        per_move = bounds[promising] // self.counts[promising].sum(axis=1)
        first = promising[np.argsort(-per_move, kind="stable")[:_BULK_TEMPLATES]]
        if sum(self._apply_in_bulk(self.counts[template]) for template in first):
            return True
        if placement := self.find_placement():
            self._apply(*np.array(placement).T)
        return bool(placement)

    def _apply_in_bulk(self, counts: IntArray) -> bool:
        """Apply one template to as many disjoint sets of bricks as gain from it."""
        moves = np.flatnonzero(counts).tolist()
        best = self.gain[moves].max(axis=1)
        bound = int(counts[moves] @ best)
        if bound <= 0:
            return False
        ranked = [
            self.ranked(move, self._bulk, int(top) - bound)
            for move, top in zip(moves, best.tolist(), strict=True)
        ]
        copies = min(len(r) // int(counts[move]) for move, r in zip(moves, ranked, strict=True))
        taken = np.zeros(len(self.x), dtype=bool)
        slots = []
        # The move with the fewest candidates chooses first.
        for move, bricks in sorted(zip(moves, ranked, strict=True), key=lambda pair: len(pair[1])):
            repeats = int(counts[move])
            bricks = bricks[~taken[bricks]]
            copies = min(copies, len(bricks) // repeats, max(1, len(self.x) // int(counts.sum())))
            bricks = bricks[: copies * repeats]
            taken[bricks] = True
            slots += [(move, bricks[offset::repeats]) for offset in range(repeats)]
        profit = sum(self.gain[move, bricks[:copies]] for move, bricks in slots)
        gaining = np.flatnonzero(profit > 0)
        self._bulk = max(_FIRST_BULK, self._bulk // 2, 4 * len(gaining) * int(counts.max()))
        if len(gaining):
            placed = np.concatenate([bricks[gaining] for _, bricks in slots])
            self._apply(np.repeat([move for move, _ in slots], len(gaining)), placed)
        return bool(len(gaining))

    def _apply(self, moves: IntArray, bricks: IntArray) -> None:
        steps = multiply(self.moves[moves], self.length)
        reach = magnitude(self.x[bricks]) + magnitude(steps) * self.complexity
        if dtype_for(reach) is object:
            self.x = self.x.astype(object)
        np.add.at(self.x, bricks, steps.astype(self.x.dtype))
        self.regain(bricks)
