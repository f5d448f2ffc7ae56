"""The pattern oracle: a Lagrangian bound on the linking rows, and a small core to close its gap.

Under multipliers, each brick prefers one pattern, its key. A pattern's loss is how much less its
reduced value is than the brick's best.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import FloatArray, IntArray, Vector, inner, int_array, multiply, total
from grav4ti2.core.model import NFoldModel
from grav4ti2.oracles.gap.closing import close_gap
from grav4ti2.oracles.gap.core import Core, Options
from grav4ti2.oracles.gap.states import TooWideError
from grav4ti2.oracles.memory import DirectionMemory
from grav4ti2.oracles.nfold.multipliers import Descent, descend
from grav4ti2.oracles.nfold.pattern_table import PatternTable, as_integers
from grav4ti2.oracles.nfold.patterns import Patterns
from grav4ti2.oracles.protocol import Answer, Question

_ROUNDS = 12
_WORK = 30_000_000
_SAMPLE = 2048
_FIRST_OPTIONS = 4
_NEGLIGIBLE = 1e-9  # a loss, as a share of the largest value of a pattern


@dataclass(frozen=True)
class _Prices:
    """Exact reduced values of the extreme patterns, times `scale`."""

    table: PatternTable
    weights: list[int]  # on z, then on the image
    scale: int
    reduced: IntArray
    best: IntArray
    ceiling: int

    @property
    def bound(self) -> int:
        return self.ceiling // self.scale

    @cached_property
    def loss(self) -> IntArray:
        return np.asarray(np.repeat(self.best, self.table.counts) - self.reduced)

    @cached_property
    def widest_loss(self) -> int:
        return int(self.loss.max())

    def preferred(self) -> IntArray:
        """A pattern without loss for each brick."""
        ties = np.flatnonzero(self.loss == 0)
        return np.asarray(ties[np.searchsorted(ties, self.table.starts)])

    def threshold(self, wanted: int) -> Any:
        """A loss that about `wanted` patterns stay within, besides those without any."""
        stride = max(1, min(len(self.loss) // _SAMPLE, wanted // 16))
        sample = self.loss[::stride]
        sample = sample[sample > 0]
        rank = wanted // stride
        return self.loss.max() if rank >= len(sample) else np.partition(sample, rank)[rank]


class PatternSearch:
    """Answers most questions exactly, and says when it has not."""

    def __init__(
        self, model: NFoldModel, forms: Forms, patterns: Patterns, rows: list[int]
    ) -> None:
        self._patterns, self._a1, self._rhs = (
            patterns,
            model.a1[rows],
            model.linking_rhs[rows].tolist(),
        )
        self._forms = forms.matrix.reshape(len(forms), model.bricks, model.width)
        self._table = PatternTable(patterns.extreme, patterns.kind, self._forms, self._a1)
        self._memory: DirectionMemory[FloatArray] = DirectionMemory(len(forms), 256)
        self._random = np.random.default_rng(0)

    def ask(self, question: Question) -> tuple[Answer, bool]:
        """What was found and proven, and whether that settles the question."""
        if not self._table.counts.all():
            return Answer(), True
        direction = question.direction
        # Floats work in this unit, which keeps them in range for numbers of any size.
        unit = max(1, inner(map(abs, direction), self._table.sizes[: len(direction)]))
        remembered = self._memory.nearest(direction)
        multipliers = np.zeros(len(self._rhs)) if remembered is None else remembered
        prices, descent, wanted = self._price(direction, multipliers, unit), None, 0
        for _ in range(_ROUNDS):
            if not question.survey and question.accepts(prices.bound):
                return Answer(prices.bound), True
            worst = prices.loss[descent.keys].max() if descent and descent.is_optimal else None
            if worst is not None and worst / (unit * prices.scale) <= _NEGLIGIBLE:
                break
            keys = prices.preferred()
            residual = np.array(self._residual(keys), dtype=float)
            wanted = max(4 * wanted, 100 + 20 * len(residual) + 6 * int(np.abs(residual).sum()))
            descent = self._descend(prices, unit, keys, residual, wanted)
            if descent.ray is not None and wanted >= len(prices.loss):
                # Multipliers that bound the zero cost by less than zero prove infeasibility.
                proof = self._price(
                    (0,) * len(direction), descent.ray / np.abs(descent.ray).max(), 1
                )
                return (Answer(), True) if proof.ceiling < 0 else (Answer(prices.bound), False)
            multipliers = multipliers + descent.step
            prices = self._price(direction, multipliers, unit)
        self._memory.add(direction, multipliers)
        if question.accepts(prices.bound):
            return Answer(prices.bound, near=self._near(descent)), True
        return self._close(prices, descent.keys if descent else prices.preferred(), question.settle)

    def _price(self, direction: Vector, multipliers: FloatArray, unit: int) -> _Prices:
        """Round the multipliers, and compute their bound exactly."""
        clock.check()
        if not np.isfinite(multipliers).all():
            raise FloatingPointError("the multipliers are not finite")
        table = self._table
        reach = unit * math.ceil(1 + inner(np.abs(multipliers), table.sizes[len(direction) :]))
        spare_bits = 51 - reach.bit_length()
        scale = 1 << (spare_bits if table.is_in_doubles and spare_bits >= 6 else 20)
        whole = [round(value * 2**60) * unit * scale >> 60 for value in multipliers.tolist()]
        weights = [entry * scale for entry in direction] + [-entry for entry in whole]
        reduced = table.combine(weights)
        best = np.maximum.reduceat(reduced, table.starts)
        ceiling = int(total(as_integers(best), 0)) + inner(whole, self._rhs)
        return _Prices(table, weights, scale, reduced, best, ceiling)

    def _residual(self, keys: IntArray) -> list[int]:
        sums = self._table.image.take(keys, axis=1).sum(axis=1).tolist()
        return [rhs - int(used) for rhs, used in zip(self._rhs, sums, strict=True)]

    def _descend(
        self, prices: _Prices, unit: int, keys: IntArray, residual: FloatArray, wanted: int
    ) -> Descent:
        """Optimize the multipliers over the patterns of least loss."""
        chosen = prices.loss <= prices.threshold(wanted)
        chosen[keys] = False
        rivals = np.flatnonzero(chosen)
        owners = self._table.owner(rivals)
        opens = np.diff(owners, prepend=-1) != 0
        bricks = owners[opens]
        patterns = np.concatenate([keys[bricks], rivals])
        owner = np.concatenate([np.arange(len(bricks)), np.cumsum(opens) - 1])
        loss = (prices.loss[patterns] / (unit * prices.scale)).astype(float)
        # A little noise breaks ties, on which the simplex method would stall.
        loss[len(bricks) :] += self._random.random(len(rivals)) * 1e-12
        image = self._table.image.take(patterns, axis=1).astype(float)
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            descent = descend(owner, image, loss, np.arange(len(bricks)), residual)
        keys = keys.copy()
        keys[bricks] = patterns[descent.keys]
        mixture = [(int(patterns[pattern]), weight) for pattern, weight in descent.mixture]
        return replace(descent, keys=keys, mixture=mixture)

    def _near(self, descent: Descent | None) -> FloatArray | None:
        """The z of the relaxation's optimum."""
        table = self._table
        if not (descent and descent.is_optimal and table.is_in_doubles):
            return None
        near: FloatArray = table.z.take(descent.keys, axis=1).sum(axis=1)
        for pattern, weight in descent.mixture:
            key = descent.keys[table.owner(np.array(pattern))]
            near += weight * (table.z[:, pattern] - table.z[:, key])
        return near

    def _close(self, prices: _Prices, keys: IntArray, settle: int | None) -> tuple[Answer, bool]:
        table = self._table
        key_loss = as_integers(prices.loss[keys])
        rows = len(self._rhs)
        core = Core(
            ceiling=prices.ceiling,
            scale=prices.scale,
            base_loss=int(total(key_loss, 0)),
            residual=int_array(self._residual(keys)),
            sense=np.zeros(rows, dtype=np.int64),
            prices=np.zeros(rows, dtype=np.int64),
            options=lambda gap: self._options(prices, keys, gap),
            first_gap=int(prices.threshold(_FIRST_OPTIONS + rows)),
            widest_gap=prices.widest_loss * len(keys),
        )
        closing = close_gap(core, settle, _WORK)
        x = None
        if closing.chosen is not None:
            bricks = table.values.take(keys, axis=1).T.astype(np.int64)
            bricks[closing.chosen.group] = self._patterns.listed.values[:, closing.chosen.ids].T
            x = bricks.ravel()
        return Answer(closing.bound, x), closing.is_settled

    def _undecided(self, prices: _Prices, keys: IntArray, gap: int) -> IntArray:
        """The bricks that may have a pattern besides their key within the gap.

        Such a pattern is a mix of extreme ones, and a whole step from the key. So it loses at
        least what some extreme pattern loses per step.
        """
        table = self._table
        rivals = np.flatnonzero(prices.loss <= min(gap * self._patterns.span, prices.widest_loss))
        owners = table.owner(rivals)
        steps = np.abs(table.values[:, rivals].astype(np.int64) - table.values[:, keys[owners]])
        farthest = steps.max(axis=0)
        is_near = (farthest > 0) & (as_integers(prices.loss[rivals]) <= multiply(farthest, gap))
        return np.unique(owners[is_near])

    def _options(self, prices: _Prices, keys: IntArray, gap: int) -> Options:
        """All patterns, extreme or not, that lose at most the gap."""
        bricks = self._undecided(prices, keys, gap)
        if (places := self._patterns.places(bricks)) is None:
            raise TooWideError
        table = PatternTable(self._patterns.listed, places, self._forms[:, bricks], self._a1)
        best = np.repeat(as_integers(prices.best[bricks]), table.counts)
        loss = int_array(best - as_integers(table.combine(prices.weights)))
        found = np.flatnonzero(loss <= min(gap, int(loss.max(initial=0))))
        owners = bricks[table.owner(found)]
        differs = (table.values[:, found] != self._table.values[:, keys[owners]]).any(axis=0)
        found, owners = found[differs], owners[differs]
        shift = as_integers(table.image[:, found]) - as_integers(self._table.image[:, keys[owners]])
        relative = loss[found] - as_integers(prices.loss[keys[owners]])
        return Options(table.positions[found], owners, shift.T, relative)
