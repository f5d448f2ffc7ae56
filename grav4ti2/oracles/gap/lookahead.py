"""What a state of the core must still lose, by a relaxation to a finite group (Gomory, 1969).

Modulo the lattice of the cheapest shifts there are few states. So a table can hold, for each step
and each residue, the least loss with which the groups that are left reach the target.
"""

import math
from collections.abc import Sequence

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import INT64_BOUND, IntArray, Mask, int_array, magnitude
from grav4ti2.core.lattice import diagonalize, hermite
from grav4ti2.oracles.gap.problem import CoreProblem

_MOST_CELLS = 30_000_000  # residues times alternatives; more prune more, and take longer to fill
_MOST_RESIDUES = 100_000  # the same, where the alternatives are few
_GENERATORS = 60  # of the cheapest shifts are tried, to get the residues down to that


class Lookahead:
    """`table` has a column for each alternative: its shift, then its loss."""

    def __init__(
        self, core: CoreProblem, table: IntArray, groups: Sequence[tuple[int, int]], gap: int
    ) -> None:
        self._gap = gap
        rows, loose = len(core.residual), np.flatnonzero(core.sense)
        slacks = np.vstack([np.diag(core.sense), core.prices])[:, loose]
        later = np.hstack([*(table[:, start:end] for start, end in groups), slacks])
        most = min(_MOST_RESIDUES, _MOST_CELLS // later.shape[1])
        self._turn, self._moduli = _quotient(later[:-1, np.argsort(later[-1])].T, rows, most)
        self.cells = math.prod(self._moduli.tolist()) * later.shape[1]
        self._target = self._residues(core.residual[:, None])
        # The loss of the rest, by the residue that it has to add. Past `never` all are the same.
        never = gap + 1 + 2 * core.base_loss
        least = np.full(self._moduli, never)
        least.flat[0] = 0
        for column in slacks.T:
            for power in range(least.size.bit_length()):
                if int(column[-1]) << power < never:
                    least = np.minimum(least, self._moved(least, column << power))
        self._least = []
        for start, end in reversed(groups):
            clock.check()
            self._least.append(least)
            for moved in [self._moved(least, column) for column in table[:, start:end].T]:
                least = np.minimum(least, moved)

    @staticmethod
    def suits(core: CoreProblem, table: IntArray, states: int) -> bool:
        """Whether all of this fits 64 bits, for sums of so many columns."""
        reach = (magnitude(table[:-1]) * states + magnitude(core.residual)) * len(table)
        is_small = reach * _MOST_RESIDUES < INT64_BOUND and core.prices.dtype != object
        return is_small and table.dtype != object and len(table) > 1

    def admits(self, states: IntArray, left: int) -> Mask:
        """Which states may end within the gap, with so many of the groups still to come."""
        missing = (self._target - self._residues(states[:-1])) % self._moduli[:, None]
        return np.asarray(states[-1] + self._least[left][tuple(missing)] <= self._gap)

    def _residues(self, shifts: IntArray) -> IntArray:
        return np.asarray(self._turn @ shifts % self._moduli[:, None])

    def _moved(self, least: IntArray, column: IntArray) -> IntArray:
        steps = self._residues(column[:-1, None])[:, 0].tolist()
        return np.asarray(np.roll(least, steps, tuple(range(least.ndim))) + column[-1])


def _quotient(shifts: IntArray, rows: int, most: int) -> tuple[IntArray, IntArray]:
    """A map onto at most so many residues, under which the first shifts vanish, and its moduli."""
    lattice = shifts[:0]
    for shift in [*shifts[:_GENERATORS], *np.eye(rows, dtype=np.int64)]:
        wider = hermite(np.vstack([lattice, shift]))
        # The smallest lattice of full rank tells most states apart.
        if len(wider) > len(lattice) or len(wider) == rows:
            lattice = wider
        if len(lattice) == rows and math.prod(np.diag(lattice).tolist()) <= most:
            break
    turn, moduli = diagonalize(lattice)
    kept = np.flatnonzero(moduli > 1) if (moduli > 1).any() else np.arange(1)
    return int_array(turn.T[kept] % moduli[kept, None]), moduli[kept]
