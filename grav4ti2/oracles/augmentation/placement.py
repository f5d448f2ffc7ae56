"""Finding and taking improving steps made of templates.

Every Graver element is a template whose moves are placed in bricks. So the best gain of each move
bounds all steps at once, and by an exchange argument only a move's g best bricks can matter,
where g is the Graver complexity.
"""

import itertools

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.integers import (
    IntArray,
    dtype_for,
    int_array,
    magnitude,
    multiply,
    widen,
)

Placement = list[tuple[int, int]]  # (move, brick)

_SHORT_STEPS = 8  # with no more room than this, steps of length 1 are long enough
_BULK_TEMPLATES = 8


class Climb:
    """The bricks, and gain[move, brick], which is `blocked` where the move does not fit."""

    def __init__(
        self,
        moves: IntArray,
        counts: IntArray,
        complexity: int,
        gains: IntArray,
        x: IntArray,
        box: Box,
    ) -> None:
        self._moves, self._counts, self._box = moves, counts, box
        self._depth = min(complexity, len(x))
        self._complexity = complexity
        self._blocked = -(magnitude(gains) + 1) * complexity
        self._gains = widen(gains, -self._blocked * complexity)
        self._gain = self._gains.copy()
        self._supports = [np.flatnonzero(move).tolist() for move in moves]
        self._move_lists = moves.tolist()
        self._length = 1
        self.x = x.copy()
        self._refresh(np.arange(len(x)))

    def run(self) -> None:
        """Long steps first, by halving their length. A step that can be doubled raises it again."""
        box = self._box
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
                if not taken % 32 and self._has_longer_step():
                    length *= 2
                    break

    def _has_longer_step(self) -> bool:
        length = self._length
        self._set_length(2 * length)
        found = self.find_step()
        self._set_length(length)
        return found is not None

    def _set_length(self, length: int) -> None:
        if length != self._length:
            self._length = length
            self._refresh(np.arange(len(self.x)))

    def _refresh(self, bricks: IntArray) -> None:
        box, x = self._box[bricks], self.x[bricks]
        length = int_array([self._length])
        up, down = ((box.upper - x) // length).T, ((x - box.lower) // length).T
        rise_free, fall_free = ~box.has_upper.T, ~box.has_lower.T
        fits = np.ones((len(self._moves), len(bricks)), dtype=bool)
        for column, entries in enumerate(self._moves.T[:, :, None]):
            fits &= (rise_free[column] | (entries <= up[column])) & (
                fall_free[column] | (-entries <= down[column])
            )
        self._gain[:, bricks] = np.where(fits, self._gains[:, bricks], self._blocked)

    def _promising(self) -> IntArray:
        """The templates whose bound is positive, the best per move first."""
        bounds = self._counts @ self._gain.max(axis=1)
        found = np.flatnonzero(bounds > 0)
        return found[np.argsort(-(bounds[found] // self._counts[found].sum(axis=1)), kind="stable")]

    def _improve(self) -> bool:
        clock.check()
        promising = self._promising()
        if sum(self._apply_in_bulk(self._counts[t]) for t in promising[:_BULK_TEMPLATES]):
            return True
        placement = self._search(promising)
        if placement:
            moves, bricks = np.array(placement).T
            self._apply(moves, bricks)
        return bool(placement)

    def _ranked(self, move: int, depth: int, floor: int) -> IntArray:
        """The best bricks for a move among those that gain more than `floor`."""
        gain = self._gain[move]
        bricks = np.flatnonzero(gain > max(floor, self._blocked))
        if len(bricks) > depth:
            bricks = bricks[np.argpartition(-gain[bricks], depth - 1)[:depth]]
        return bricks[np.argsort(-gain[bricks], kind="stable")]

    def _apply_in_bulk(self, counts: IntArray) -> bool:
        """Apply one template to as many disjoint sets of bricks as gain from it."""
        moves = np.flatnonzero(counts).tolist()
        best = self._gain[moves].max(axis=1)
        bound = int(counts[moves] @ best)
        if bound <= 0:
            return False
        ranked = [
            self._ranked(move, len(self.x), int(top) - bound)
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
        profit = sum(self._gain[move, bricks[:copies]] for move, bricks in slots)
        gaining = np.flatnonzero(profit > 0)
        if len(gaining):
            placed = np.concatenate([bricks[gaining] for _, bricks in slots])
            self._apply(np.repeat([move for move, _ in slots], len(gaining)), placed)
        return bool(len(gaining))

    def _apply(self, moves: IntArray, bricks: IntArray) -> None:
        steps = multiply(self._moves[moves], self._length)
        reach = magnitude(self.x[bricks]) + magnitude(steps) * self._complexity
        if dtype_for(reach) is object:
            self.x = self.x.astype(object)
        np.add.at(self.x, bricks, steps.astype(self.x.dtype))
        self._refresh(np.unique(bricks))

    def step_of(self, placement: Placement) -> IntArray:
        step = np.zeros(self.x.shape, dtype=object)
        for move, brick in placement:
            step[brick] += self._move_lists[move]
        return int_array(step)

    def find_step(self) -> Placement | None:
        return self._search(self._promising())

    def _search(self, templates: IntArray) -> Placement | None:
        """An improving placement of one of these templates. Moves may share a brick."""
        if not len(templates):
            return None
        candidates = {}
        for move in np.flatnonzero(self._counts[templates].any(axis=0)).tolist():
            bricks = self._ranked(move, self._depth, self._blocked)
            gains = self._gain[move, bricks].tolist()
            candidates[move] = list(zip(gains, bricks.tolist(), strict=True))
        for counts in self._counts[templates].tolist():
            clock.check()
            moves = [move for move, count in enumerate(counts) for _ in range(count)]
            spare = sum(candidates[move][0][0] for move in moves)
            if placement := self._place(moves, candidates, spare):
                return placement
        return None

    def _place(
        self, moves: list[int], candidates: dict[int, list[tuple[int, int]]], spare: int
    ) -> Placement | None:
        """Depth-first, while the placement's bound `spare` stays positive."""
        added: dict[int, list[int]] = {}
        # Each frame is a move's rank among its candidates, the bound before it, and what its
        # brick held before it.
        frames: list[tuple[int, int, list[int] | None]] = []
        rank = 0
        while len(frames) < len(moves):
            clock.check()
            move = moves[len(frames)]
            options = candidates[move]
            if rank < len(options) and (left := spare - options[0][0] + options[rank][0]) > 0:
                brick = options[rank][1]
                held = added.get(brick)
                if (merged := self._joined(held, move, brick)) is None:
                    rank += 1
                    continue
                frames.append((rank, spare, held))
                added[brick], spare = merged, left
                # Copies of a move take their bricks in order, so no placement is tried twice.
                if len(frames) < len(moves) and moves[len(frames)] != move:
                    rank = 0
            elif frames:
                rank, spare, held = frames.pop()
                brick = candidates[moves[len(frames)]][rank][1]
                if held is None:
                    del added[brick]
                else:
                    added[brick] = held
                rank += 1
            else:
                return None
        return [(m, candidates[m][frame[0]][1]) for m, frame in zip(moves, frames, strict=True)]

    def _joined(self, held: list[int] | None, move: int, brick: int) -> list[int] | None:
        """A brick's step with one more move, if their signs agree and the brick stays feasible."""
        entries: list[int] = self._move_lists[move]
        if held is None:
            return entries
        box, merged = self._box, held.copy()
        for column in self._supports[move]:
            if held[column] * entries[column] < 0:
                return None
            merged[column] += entries[column]
            value = int(self.x[brick, column]) + merged[column] * self._length
            if box.has_upper[brick, column] and value > int(box.upper[brick, column]):
                return None
            if box.has_lower[brick, column] and value < int(box.lower[brick, column]):
                return None
        return merged
