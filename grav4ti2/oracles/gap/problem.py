"""The choices that remain within a gap.

Given multipliers on a few rows, a solution's cost is the bound minus the losses of the alternatives
it picks, one from each group. Within a small gap most groups have a single alternative. The others
are the core.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grav4ti2.core.integers import IntArray

MOST_ROWS = 12  # with more, the states are too many for any gap


@dataclass(frozen=True)
class Alternatives:
    """Alternatives to a base choice, in order of groups. Shifts and losses are relative to it."""

    ids: IntArray
    group: IntArray
    shift: IntArray
    loss: IntArray

    def __getitem__(self, index: IntArray) -> "Alternatives":
        return Alternatives(self.ids[index], self.group[index], self.shift[index], self.loss[index])

    def __add__(self, other: "Alternatives") -> "Alternatives":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Alternatives(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class CoreProblem:
    """The shifts must add up to `residual`, or stay on its side `sense` at a price per unit.

    A solution's cost is (scaled_bound - loss) / scale. `alternatives(gap)` lists all whose own loss
    is at most the gap, and `base_loss` is the loss of the base choice.
    """

    scaled_bound: int
    scale: int
    base_loss: int
    residual: IntArray
    sense: IntArray
    prices: IntArray
    alternatives: Callable[[int], Alternatives]
    first_gap: int
    widest_gap: int  # no solution loses more
