"""Closing the gap of a Lagrangian bound by dynamic programming.

Given multipliers on a few rows, a solution's cost is the bound minus the losses of the options it
picks, one from each group. Within a small gap most groups have a single option. The others are
the core, and choices in the core that shift the rows alike are merged.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, group_rows, int_array, magnitude, matmul, widen

MOST_ROWS = 12
_MOST_STATES = 2_000_000
_CROWDED = 300  # options; past this a heuristic pass goes first
_BEAM = 2000
_COPIES = 4


@dataclass(frozen=True)
class Options:
    """Alternatives to a base choice, in order of groups. Shifts and losses are relative to it."""

    ids: IntArray
    group: IntArray
    shift: IntArray
    loss: IntArray

    def __getitem__(self, index: IntArray) -> "Options":
        return Options(self.ids[index], self.group[index], self.shift[index], self.loss[index])


@dataclass(frozen=True)
class Core:
    """The shifts must add up to `residual`, or stay on its side `sense` at a price per unit.

    A solution's cost is (ceiling - loss) / scale. `options(gap)` lists all whose own loss is at
    most the gap, and `base_loss` is the loss of the base choice.
    """

    ceiling: int
    scale: int
    base_loss: int
    residual: IntArray
    sense: IntArray
    prices: IntArray
    options: Callable[[int], Options]
    first_gap: int
    widest_gap: int  # no solution loses more


@dataclass(frozen=True)
class Closing:
    """The best options found, if any, and a bound on the cost. No bound means infeasible."""

    chosen: Options | None
    bound: int | None
    is_settled: bool


class _TooWideError(Exception):
    pass


def close_gap(core: Core, settle: int | None, work: int) -> Closing:
    """Widen the gap until it holds the optimum or proves a bound of at most `settle`."""
    enough = core.widest_gap
    if settle is not None:
        enough = min(enough, max(0, core.ceiling - (settle + 1) * core.scale))
    best: tuple[int, Options] | None = None
    gap, cleared = min(core.first_gap, enough), -1  # nothing better than `best` loses <= cleared
    search = _Search(core, work)
    try:
        while True:
            options = core.options(gap)
            if len(options.ids) > _CROWDED:
                best = _better(best, search.run(_thinned(options), gap, _BEAM))
            if best and best[0] - core.scale < gap:
                gap = best[0] - core.scale
                options = core.options(max(gap, 0))
            if gap > cleared:
                best = _better(best, search.run(options, gap, None))
                cleared = gap
            if best and best[0] - core.scale <= cleared:
                return Closing(best[1], (core.ceiling - best[0]) // core.scale, is_settled=True)
            if cleared >= enough:
                break
            gap = min(2 * gap + core.scale, best[0] - core.scale if best else enough, enough)
    except _TooWideError:
        pass
    if best is None and cleared >= core.widest_gap:
        return Closing(None, None, is_settled=True)
    bound = (core.ceiling - cleared - 1) // core.scale
    if best:
        bound = max(bound, (core.ceiling - best[0]) // core.scale)
    return Closing(best[1] if best else None, bound, settle is not None and bound <= settle)


def _better(*found: tuple[int, Options] | None) -> tuple[int, Options] | None:
    return min(filter(None, found), key=lambda solution: solution[0], default=None)


def _thinned(options: Options) -> Options:
    """The few cheapest options of each shift, from as many groups as there are."""
    kind = group_rows(options.shift)[1]
    scatter = (options.group * 2654435761 + kind * 40503) % 65521
    order = np.lexsort((scatter, options.loss, kind))
    rank = np.arange(len(order)) - np.searchsorted(kind[order], kind[order])
    kept = order[rank < _COPIES]
    by_size = np.argsort(np.abs(options.shift[kept]).sum(axis=1), kind="stable")
    return options[np.sort(kept[by_size[:_CROWDED]])]


class _Search:
    def __init__(self, core: Core, work: int) -> None:
        self._core, self._work = core, work

    def run(self, options: Options, gap: int, beam: int | None) -> tuple[int, Options] | None:
        """A solution no worse than any of loss <= gap, with its loss. A beam makes it heuristic."""
        core = self._core
        starts = np.flatnonzero(np.diff(options.group, prepend=-1))
        ends = np.append(starts[1:], len(options.ids))
        reach = magnitude(options.shift) * len(starts) + magnitude(core.residual)
        reach = 4 * max(reach, gap + core.base_loss + magnitude(options.loss))
        # A state is a column: the shifts so far, then their loss.
        table = widen(np.vstack([options.shift.T, options.loss]), reach)
        # Costly groups go first: few of them fit in one gap, so the states stay few.
        order = np.argsort(-np.minimum.reduceat(options.loss, starts), kind="stable")
        rise = np.maximum(np.maximum.reduceat(table[:-1].T, starts), 0)[order]
        fall = np.minimum(np.minimum.reduceat(table[:-1].T, starts), 0)[order]
        spans = (rise - fall).sum(axis=0).tolist()
        low, high = (end.astype(table.dtype) for end in self._targets(gap, spans))
        floors = (low - (rise.sum(axis=0) - np.cumsum(rise, axis=0)))[:, :, None]
        highest = high - (fall.sum(axis=0) - np.cumsum(fall, axis=0))
        ceilings = np.column_stack([highest, np.full(len(order), gap, dtype=table.dtype)])[
            :, :, None
        ]
        radix = int_array([math.prod(span + 1 for span in spans[:i]) for i in range(len(table))])[
            :-1
        ]

        states = np.zeros((len(table), 1), dtype=table.dtype)
        trail, merged_at = [], 64
        for step, (start, end) in enumerate(
            zip(starts[order].tolist(), ends[order].tolist(), strict=True)
        ):
            self._spend(states.shape[1] * (end - start + 1) * (10 if table.dtype == object else 1))
            moved = table[:, start:end, None] + states[:, None]
            grown = np.concatenate([states, moved.reshape(len(table), -1)], axis=1)
            misses = grown > ceilings[step]
            misses[:-1] |= grown[:-1] < floors[step]
            kept = (~np.logical_or.reduce(misses)).nonzero()[0]
            if len(kept) > 2 * merged_at:
                kept = kept[_cheapest_of_equals(grown.take(kept, axis=1), radix)]
                if beam and len(kept) > beam:
                    distance = np.abs(grown[:-1, kept] - core.residual[:, None]).sum(axis=0)
                    kept = kept[np.argsort(distance, kind="stable")[:beam]]
                merged_at = max(64, len(kept) // (2 if beam else 1))
            trail.append((start, states.shape[1], kept))
            states = grown.take(kept, axis=1)
            if not len(kept):
                return None
        shifts, losses = states[:-1].T, states[-1]
        ending = np.flatnonzero(((shifts >= low) & (shifts <= high)).all(axis=1))
        if not len(ending):
            return None
        losses = losses[ending] + matmul(np.abs(core.residual - shifts[ending]), core.prices)
        state, chosen = int(ending[losses.argmin()]), []
        for start, count, kept in reversed(trail):
            choice, state = divmod(int(kept[state]), count)
            if choice:
                chosen.append(start + choice - 1)
        return int(losses.min()) + core.base_loss, options[np.array(chosen, dtype=np.intp)]

    def _targets(self, gap: int, spans: list[int]) -> tuple[IntArray, IntArray]:
        """The range in which the shifts must end, on each row."""
        core = self._core
        leeway = int_array(
            [
                min(span + abs(target), gap // price) if price else span + abs(target)
                for span, target, price in zip(
                    spans, core.residual.tolist(), core.prices.tolist(), strict=True
                )
            ]
        )
        return core.residual - leeway * (core.sense > 0), core.residual + leeway * (core.sense < 0)

    def _spend(self, states: int) -> None:
        clock.check()
        self._work -= states + 200
        if self._work < 0 or states > _MOST_STATES:
            raise _TooWideError


def _cheapest_of_equals(states: IntArray, radix: IntArray) -> IntArray:
    keys = radix @ states[:-1]
    order = np.lexsort((states[-1], keys))
    return np.compress(np.append(True, keys[order[1:]] != keys[order[:-1]]), order)
