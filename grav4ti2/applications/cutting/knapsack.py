"""The patterns of greatest value under prices on the pieces, by Bellman's table in integers."""

import numpy as np

from grav4ti2.applications.cutting.order import Order
from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, Mask, int_array, ragged_range, widen

# Cells of the table. A longer bar is measured more coarsely, with its pieces rounded down: that
# keeps every bound valid, but may weaken it.
_MOST_LENGTH, _MOST_CELLS = 100_000, 20_000_000
_UNFINISHED, _BRANCHING = 8, 40  # partial patterns, and their children, for each that is allowed
_STARTS = 12  # patterns from one table; more save rounds of pricing, and slow each LP


class Knapsack:
    def __init__(self, order: Order) -> None:
        self._order, longest = order, max(order.lengths)
        self._grain = -(-longest // min(_MOST_LENGTH, _MOST_CELLS // (1 + len(order.widths)))) or 1
        self._widths = np.array([width // self._grain for width in order.widths])
        self._lengths = [length // self._grain for length in order.lengths]
        self._exact_widths = widen(int_array(order.widths), longest * (len(order.widths) + 1))
        self._most = int_array(
            [min(n, longest // w) for n, w in zip(order.demands, order.widths, strict=True)]
        )

    def _add(
        self, table: IntArray, piece: int, price: int, most: int
    ) -> list[tuple[int, int, Mask]]:
        """Let the table use a piece, in lots of 1, 2, 4... Gives where each lot gains."""
        width, lots, count = int(self._widths[piece]), [], 1
        while most:
            most -= (count := min(count, most))
            shift, gains = count * width, np.zeros(len(table), dtype=bool)
            gained = table[: len(table) - shift] + count * price
            np.greater(gained, table[shift:], out=gains[shift:])
            np.maximum(gained, table[shift:], out=table[shift:])
            lots.append((piece, count, gains))
            count *= 2
        return lots

    def best(
        self, prices: IntArray, left: IntArray
    ) -> tuple[list[int], list[tuple[int, IntArray]]]:
        """A bound on each stock's best value, and good patterns within what is left to cut."""
        clock.check()
        most, table = (
            np.minimum(left, self._most),
            np.zeros(max(self._lengths) + 1, dtype=prices.dtype),
        )
        useful = np.flatnonzero((prices > 0) & (most > 0))
        lots = [
            lot
            for j in useful.tolist()
            for lot in self._add(table, j, int(prices[j]), int(most[j]))
        ]
        found = []
        for stock, length in enumerate(self._lengths):
            # Each piece leads to a pattern: itself, and the best for the room that it leaves.
            fits = useful[self._widths[useful] <= length]
            values = prices[fits] + table[length - self._widths[fits]]
            firsts = fits[np.argsort(-values, kind="stable")].tolist()
            covered = np.zeros(len(prices), dtype=bool)
            for first in [None, *firsts]:
                if first is None or not covered[first]:
                    pieces = np.minimum(self._traced(lots, length, first, len(prices)), most)
                    found.append((stock, self._fitted(pieces, stock, prices)))
                    covered |= pieces > 0
                    if len(found) % _STARTS == 0:
                        break
        return [int(table[length]) for length in self._lengths], found

    def _traced(
        self, lots: list[tuple[int, int, Mask]], room: int, first: int | None, size: int
    ) -> IntArray:
        pieces, widths = [0] * size, self._widths.tolist()
        if first is not None:
            pieces[first], room = 1, room - widths[first]
        for piece, count, gains in reversed(lots):
            if gains[room]:
                pieces[piece] += count
                room -= count * widths[piece]
        return np.array(pieces)

    def _fitted(self, pieces: IntArray, stock: int, prices: IntArray) -> IntArray:
        """Pieces that were rounded down may overfill the bar, and then the cheapest go."""
        while (
            self._grain > 1
            and (excess := pieces @ self._exact_widths - self._order.lengths[stock]) > 0
        ):
            piece = int(np.flatnonzero(pieces)[prices[pieces > 0].argmin()])
            pieces[piece] -= min(pieces[piece], -(-excess // self._order.widths[piece]))
        return pieces

    def at_least(self, prices: IntArray, stock: int, value: int, most: int) -> IntArray | None:
        """The full patterns of at least this value, in rows. None if they are too many."""
        tables = [np.zeros(max(self._lengths) + 1, dtype=prices.dtype)]
        for piece in reversed(range(len(prices))):
            tables.append(tables[-1].copy())
            self._add(tables[-1], piece, int(prices[piece]), int(self._most[piece]))
        length, widths, trail = self._order.lengths[stock], self._exact_widths, []
        room, worth = np.array([length], dtype=widths.dtype), np.zeros(1, dtype=prices.dtype)
        narrowest = room + 1  # of the pieces of which one more might be cut
        for piece, table in enumerate(tables[-2::-1]):
            clock.check()
            choices = np.minimum(room // widths[piece], self._most[piece]) + 1
            if choices.sum() > _BRANCHING * most:
                return None
            parent, count = ragged_range(choices.astype(np.int64))
            room, worth = (
                room[parent] - count * widths[piece : piece + 1],
                worth[parent] + count * prices[piece : piece + 1],
            )
            narrowest = np.where(
                count < self._order.demands[piece], widths[piece : piece + 1], narrowest[parent]
            )
            kept = np.flatnonzero(
                worth + table[(room // self._grain).astype(np.int64)] >= max(value, 0)
            )
            room, worth, narrowest = room[kept], worth[kept], narrowest[kept]
            trail.append((parent[kept].astype(np.int32), count[kept].astype(np.int32)))
            if len(kept) > _UNFINISHED * most:
                return None
        if len(state := np.flatnonzero(room < narrowest)) > most:
            return None
        patterns = np.empty((len(state), len(prices)), dtype=np.int64)
        for piece, (parents, counts) in reversed(list(enumerate(trail))):
            patterns[:, piece], state = counts[state], parents[state].astype(np.intp)
        return patterns
