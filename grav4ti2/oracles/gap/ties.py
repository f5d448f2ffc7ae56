"""Cores in which many alternatives tie, as when the costs are small or the bricks alike.

Such a core is too large to search whole. Gomory's group relaxation (1969) gives its bound instead:
the alternatives that lose nothing may be used freely, and the others count modulo their lattice.
Bricks then differ only in what a residue costs them, so the few cheapest stand for all. Where the
ties cannot complete that choice, a second relaxation frees only those that many bricks share.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, Mask, group_rows, magnitude, widen
from grav4ti2.core.lattice import hermite
from grav4ti2.oracles.gap.problem import Alternatives, CoreProblem

_MANY_ALTERNATIVES, _MANY_TIES = 300, 30  # with fewer, the whole core is searched sooner
_MOST_STATES = 5_000_000  # of one relaxation, about a second; past them it gives no bound
_PLENTY = 16  # bricks with one tie, and as many with its opposite: a solution seldom needs more
# A promising set has so many shifts, in so many bricks each. More find more, and take longer.
_FREE_KINDS, _FREE_COPIES = 40, 16
_OTHER_KINDS, _OTHER_COPIES = 60, 3
_LARGEST_SHIFT = 2**20  # sums and residues of shifts then stay far within 64 bits


@dataclass(frozen=True)
class Relaxed:
    """No solution loses less than `least_loss`. A good one is likely to be `forced` and some of
    `promising`."""

    least_loss: int
    forced: Alternatives
    promising: Alternatives


def is_crowded(core: CoreProblem, alternatives: Alternatives) -> bool:
    return (
        len(alternatives.ids) > _MANY_ALTERNATIVES
        or _is_free(core, alternatives).sum() > _MANY_TIES
    )


def _is_free(core: CoreProblem, alternatives: Alternatives) -> Mask:
    return np.asarray(alternatives.loss <= core.scale >> 6)


def relaxations(
    core: CoreProblem, alternatives: Alternatives, needed: Callable[[], int]
) -> Iterator[Relaxed]:
    """Ever closer ones. Only solutions that lose at most `needed()` are of interest."""
    first, kind = group_rows(alternatives.shift)
    is_free, shifts = _is_free(core, alternatives), alternatives.shift[first]
    # A base may lose a little itself. Leaving that out keeps these losses a lower bound.
    loss, nothing = np.where(is_free, 0, alternatives.loss), np.zeros(0, dtype=np.intp)
    ties = np.bincount(kind[is_free], minlength=len(first))

    def relaxed(least: int, path: IntArray, other_kinds: int) -> Relaxed:
        is_open = ~np.isin(alternatives.group, alternatives.group[path])
        promising = _promising(alternatives[is_open], kind[is_open], loss[is_open], other_kinds)
        return Relaxed(least, alternatives[path], promising)

    is_small = max(magnitude(shifts), magnitude(core.residual)) < _LARGEST_SHIFT
    if not ties.any() or core.sense.any() or not is_small:
        yield relaxed(0, nothing, _OTHER_KINDS)
        return
    coarse = _Group(shifts[ties > 0], core.residual, alternatives, loss)
    least, path = coarse.cheapest_choice(needed())
    yield relaxed(least, path, 0)
    yield relaxed(least, nothing, _OTHER_KINDS)
    common = set(map(tuple, shifts[ties >= _PLENTY].tolist()))
    plenty = [shift for shift in common if tuple(-entry for entry in shift) in common]
    if plenty and len(plenty) < (ties > 0).sum():
        fine = _Group(np.array(sorted(plenty)), core.residual, alternatives, loss)
        yield relaxed(*fine.cheapest_choice(needed(), coarse), 0)


def _promising(
    alternatives: Alternatives, kind: IntArray, loss: IntArray, other_kinds: int
) -> Alternatives:
    """A few copies of the shortest ties, and of so many of the cheapest other shifts."""
    scatter = (alternatives.group * 2654435761 + kind * 40503) % 65521  # spreads copies over groups
    order = np.lexsort((scatter, loss, kind))
    opens = np.diff(kind[order], prepend=-1) != 0
    starts, number = np.flatnonzero(opens), np.cumsum(opens) - 1
    cheapest = loss[order[starts]]
    by_promise = np.lexsort((np.abs(alternatives.shift[order[starts]]).sum(axis=1), cheapest))
    copies = np.zeros(len(starts), dtype=np.int64)
    copies[by_promise[cheapest[by_promise] > 0][:other_kinds]] = _OTHER_COPIES
    copies[by_promise[cheapest[by_promise] == 0][:_FREE_KINDS]] = _FREE_COPIES
    return alternatives[np.sort(order[np.arange(len(order)) - starts[number] < copies[number]])]


class _Group:
    """The core modulo the lattice of some shifts."""

    def __init__(
        self, generators: IntArray, residual: IntArray, alternatives: Alternatives, loss: IntArray
    ) -> None:
        rows = hermite(generators)
        self._rows = [(int(np.flatnonzero(row)[0]), row) for row in rows]
        is_finite = len(rows) == len(residual)
        self._order = math.prod(int(row[i]) for i, row in self._rows) if is_finite else math.inf
        self._goal, self._shift = self._reduce(residual[None]), self._reduce(alternatives.shift)
        self._group, self._loss = alternatives.group, loss
        self._moves = (self._shift != 0).any(axis=1)
        self._least = 0  # of a whole choice, once that is known
        self._least_step = int(loss[self._moves].min()) if self._moves.any() else 0

    def _reduce(self, shifts: IntArray) -> IntArray:
        for pivot, row in self._rows:
            shifts = widen(shifts, (magnitude(shifts) + 1) * (magnitude(row) + 1))
            shifts = shifts - (shifts[:, pivot] // row[pivot])[:, None] * row
        return shifts

    def _leaves_room(self, shifts: IntArray, spare: IntArray) -> Mask:
        """Whether the way from these shifts to the goal may lose no more than `spare`."""
        here = self._reduce(shifts)
        can_go_on = np.where(
            (here != 0).any(axis=1), spare >= self._least_step, spare >= self._least
        )
        return np.asarray((here == self._goal).all(axis=1) | can_go_on)

    def _candidates(self, gap: int, coarse: "_Group | None") -> IntArray:
        """Enough alternatives for a cheapest choice, in order of groups."""
        loss, group = self._loss, self._group
        kept = self._moves & (loss <= gap)
        if coarse:
            kept &= coarse._leaves_room(self._shift, gap - loss)
        found = np.flatnonzero(kept)
        coset = group_rows(self._shift[found])[1]
        order = np.lexsort((loss[found], coset, group[found]))
        found, coset = found[order], coset[order]
        is_first = (np.diff(group[found], prepend=-1) != 0) | (np.diff(coset, prepend=-1) != 0)
        found, coset = found[is_first], coset[is_first]

        def most_within(spare: int, some: IntArray) -> int:
            cheapest = np.sort(loss[some][loss[some] > 0]).astype(object)
            return int((np.cumsum(cheapest) <= spare).sum())

        # A longer choice loses more than the gap, or has a part that adds up to nothing.
        longest = min(most_within(gap, found), self._order)
        if coarse:
            moving = coarse._moves[found]
            idle = most_within(gap - coarse._least, found[~moving])
            longest = min(longest, idle + most_within(gap, found[moving]))
        # So one of the cheapest in a coset is always unused, unless a tie needs its group.
        is_ranked = ~np.isin(group[found], group[found[loss[found] == 0]])
        order = np.flatnonzero(is_ranked)[np.lexsort((loss[found[is_ranked]], coset[is_ranked]))]
        rank = np.arange(len(order)) - np.searchsorted(coset[order], coset[order])
        return np.delete(found, order[rank >= longest])

    def cheapest_choice(self, gap: int, coarse: "_Group | None" = None) -> tuple[int, IntArray]:
        """A lower bound on the loss, and the alternatives that have it if those were found."""
        path = list[int]()
        if not self._goal.any():
            return 0, np.array(path, dtype=np.intp)
        loss = self._loss = widen(self._loss, 2 * gap + magnitude(self._loss))
        found = self._candidates(gap, coarse)
        groups = np.split(found, np.flatnonzero(np.diff(self._group[found])) + 1)
        states, spent, trail, work = 0 * self._goal, np.zeros(1, loss.dtype), [], 0
        for choices in sorted(groups, key=lambda some: -min(loss[some].tolist(), default=0)):
            clock.check()
            if (work := work + (len(choices) + 1) * len(spent) + 500) > _MOST_STATES:
                return 0, np.array(path, dtype=np.intp)
            moved = (self._shift[choices, None] + states).reshape(-1, states.shape[1])
            grown = np.vstack([states, self._reduce(moved)])
            losses = np.append(spent, loss[choices, None] + spent)
            kept = np.flatnonzero(losses <= gap)
            if coarse:
                kept = kept[coarse._leaves_room(grown[kept], gap - losses[kept])]
            kept = kept[np.argsort(losses[kept], kind="stable")]
            kept = kept[group_rows(grown[kept])[0]]
            trail.append((choices, len(spent), kept))
            states, spent = grown[kept], losses[kept]
        self._least = gap + 1
        for state in np.flatnonzero((states == self._goal).all(axis=1)).tolist():
            self._least = int(spent[state])
            for choices, count, kept in reversed(trail):
                choice, state = divmod(int(kept[state]), count)
                path += [choices[choice - 1]] if choice else []
        return self._least, np.array(path, dtype=np.intp)
