"""Cores in which many alternatives tie, as when the costs are small or the bricks alike.

Such a core is too large to search whole. Gomory's group relaxation gives its bound instead: the
alternatives that lose nothing may be used freely, which leaves a shortest path modulo their lattice.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray, Mask, Vector, group_rows
from grav4ti2.core.lattice import hermite
from grav4ti2.oracles.gap.problem import Alternatives, CoreProblem

_MANY_ALTERNATIVES, _MANY_TIES = 300, 30
_MOST_STEPS = 200_000
_FREE_KINDS, _FREE_COPIES = 40, 16
_OTHER_KINDS, _OTHER_COPIES = 60, 3


@dataclass(frozen=True)
class Relaxed:
    """No solution loses less than `least_loss`. A good one is likely within a `promising` set."""

    least_loss: int
    promising: list[Alternatives]  # the smallest first


def is_crowded(core: CoreProblem, alternatives: Alternatives) -> bool:
    return (
        len(alternatives.ids) > _MANY_ALTERNATIVES
        or _is_free(core, alternatives).sum() > _MANY_TIES
    )


def _is_free(core: CoreProblem, alternatives: Alternatives) -> Mask:
    return np.asarray(alternatives.loss <= core.scale >> 6)


def relax_ties(core: CoreProblem, alternatives: Alternatives, gap: int) -> Relaxed:
    first, kind = group_rows(alternatives.shift)
    scatter = (alternatives.group * 2654435761 + kind * 40503) % 65521  # spreads copies over groups
    is_free = _is_free(core, alternatives)
    order = np.lexsort((scatter, np.where(is_free, 0, alternatives.loss), kind))
    starts = np.searchsorted(kind[order], np.arange(len(first)))
    shifts, free = alternatives.shift[first], is_free[order[starts]]
    losses = np.where(free, 0, alternatives.loss[order[starts]])
    least, path = (0, []) if core.sense.any() else _shortest_path(core, shifts, losses, gap)

    by_promise = np.lexsort((np.abs(shifts).sum(axis=1), losses))
    rank = np.arange(len(order)) - starts[kind[order]]

    def with_other_kinds(count: int) -> Alternatives:
        copies = np.zeros(len(first), dtype=np.int64)
        copies[by_promise[~free[by_promise]][:count]] = _OTHER_COPIES
        copies[by_promise[free[by_promise]][:_FREE_KINDS]] = _FREE_COPIES
        np.add.at(copies, path, _OTHER_COPIES)
        return alternatives[np.sort(order[rank < copies[kind[order]]])]

    # The free alternatives may be too few to complete the path, and then another one has to serve.
    counts = (0, _OTHER_KINDS) if path else (_OTHER_KINDS,)
    return Relaxed(least, [with_other_kinds(count) for count in counts])


def _shortest_path(
    core: CoreProblem, shifts: IntArray, losses: IntArray, gap: int
) -> tuple[int, list[int]]:
    """Dijkstra's search. Returns a lower bound on the loss, and the path if it found one."""
    rows = hermite(shifts[losses == 0]).tolist()
    lattice = [(next(i for i, entry in enumerate(row) if entry), row) for row in rows]

    def residue(vector: list[int]) -> Vector:
        for pivot, row in lattice:
            if factor := vector[pivot] // row[pivot]:
                vector = [entry - factor * step for entry, step in zip(vector, row, strict=True)]
        return tuple(vector)

    arcs: dict[Vector, tuple[int, int]] = {}
    for index in np.argsort(losses, kind="stable").tolist():
        arcs.setdefault(residue(shifts[index].tolist()), (int(losses[index]), index))
    goal, settled = residue(core.residual.tolist()), set[Vector]()
    waiting: list[tuple[int, Vector, list[int]]] = [(0, (0,) * len(goal), [])]
    while waiting:
        clock.check()
        loss, node, path = heapq.heappop(waiting)
        if node == goal or len(settled) * len(arcs) > _MOST_STEPS:
            return loss, path if node == goal else []
        if node not in settled:
            settled.add(node)
            for arc, (extra, index) in arcs.items():
                if loss + extra > gap:
                    break
                reached = residue([a + b for a, b in zip(node, arc, strict=True)])
                heapq.heappush(waiting, (loss + extra, reached, [*path, index]))
    return gap + 1, []
