"""Dynamic programming over a core: choices that shift the rows alike are one state."""

import math

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, int_array, magnitude, matmul, widen
from grav4ti2.oracles.gap.problem import Alternatives, CoreProblem

_MOST_STATES = 2_000_000
_BEAM = 1000


class TooWideError(Exception):
    """The search has used up its work."""


class StateSearch:
    def __init__(self, core: CoreProblem, work: int) -> None:
        self._core, self._work = core, work

    def run(
        self, alternatives: Alternatives, gap: int, content_with: int | None = None
    ) -> tuple[int, Alternatives] | None:
        """A solution no worse than any of loss <= gap, with its loss.

        With `content_with` it is a heuristic: it keeps only the states nearest to the target,
        and stops at a solution that loses no more than that.
        """
        core = self._core
        starts = np.flatnonzero(np.diff(alternatives.group, prepend=-1))
        ends = np.append(starts[1:], len(alternatives.ids))
        reach = magnitude(alternatives.shift) * len(starts) + magnitude(core.residual)
        reach = 4 * max(reach, gap + core.base_loss + magnitude(alternatives.loss))
        # A state is a column: the shifts so far, then their loss.
        table = widen(np.vstack([alternatives.shift.T, alternatives.loss]), reach)
        # Costly groups go first: few of them fit in one gap, so the states stay few.
        order = np.argsort(-np.minimum.reduceat(alternatives.loss, starts), kind="stable")
        rise = np.maximum(np.maximum.reduceat(table[:-1].T, starts), 0)[order]
        fall = np.minimum(np.minimum.reduceat(table[:-1].T, starts), 0)[order]
        spans = (rise - fall).sum(axis=0).tolist()
        low, high = (end.astype(table.dtype) for end in self._targets(gap, spans))
        floors = (low - (rise.sum(axis=0) - np.cumsum(rise, axis=0)))[:, :, None]
        highest = high - (fall.sum(axis=0) - np.cumsum(fall, axis=0))
        tops = np.column_stack([highest, np.full(len(order), gap, dtype=table.dtype)])[:, :, None]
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
            misses = grown > tops[step]
            misses[:-1] |= grown[:-1] < floors[step]
            kept = (~np.logical_or.reduce(misses)).nonzero()[0]
            if len(kept) > 2 * merged_at:
                kept = kept[_cheapest_of_equals(grown.take(kept, axis=1), radix)]
                if content_with is not None and len(kept) > _BEAM:
                    distance = np.abs(grown[:-1, kept] - core.residual[:, None]).sum(axis=0)
                    kept = kept[np.argsort(distance, kind="stable")[:_BEAM]]
                merged_at = max(64, len(kept))
            trail.append((start, states.shape[1], kept))
            states = grown.take(kept, axis=1)
            if not len(kept):
                return None
            if content_with is not None:
                arrived = np.logical_and.reduce(states[:-1] == core.residual[:, None])
                if (states[-1, arrived] <= content_with - core.base_loss).any():
                    break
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
        return int(losses.min()) + core.base_loss, alternatives[np.array(chosen, dtype=np.intp)]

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
            raise TooWideError


def _cheapest_of_equals(states: IntArray, radix: IntArray) -> IntArray:
    keys = radix @ states[:-1]
    order = np.lexsort((states[-1], keys))
    return np.compress(np.append(True, keys[order[1:]] != keys[order[:-1]]), order)
