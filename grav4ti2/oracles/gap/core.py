"""The choices that remain within a gap.

Given multipliers on a few rows, a solution's cost is the bound minus the losses of the options it
picks, one from each group. Within a small gap most groups have a single option. The others are
the core.
"""

from collections.abc import Callable
from dataclasses import dataclass

from grav4ti2.core.integers import IntArray

MOST_ROWS = 12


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
