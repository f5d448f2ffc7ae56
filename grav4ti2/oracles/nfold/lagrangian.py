"""The pattern oracle: a Lagrangian bound on the linking rows, and a small core to close its gap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import (
    DOUBLE_BOUND,
    FloatArray,
    IntArray,
    inner,
    int_array,
    magnitude,
    matmul,
    ragged_range,
    to_floats,
    total,
)
from grav4ti2.core.model import NFoldModel
from grav4ti2.oracles.core_search import Core, Options, close_gap
from grav4ti2.oracles.memory import DirectionMemory
from grav4ti2.oracles.nfold.multipliers import descend
from grav4ti2.oracles.nfold.patterns import Patterns
from grav4ti2.oracles.protocol import Answer, Question

_ROUNDS = 12
_WORK = 30_000_000
_SAMPLE = 4096
_FIRST_OPTIONS = 12


@dataclass(frozen=True)
class _Prices:
    """Multipliers in units of 1 / scale, and each brick's best reduced value under them."""

    multipliers: list[int]
    scale: int
    reduced: IntArray  # of every pattern; doubles where they hold these integers exactly
    best: IntArray
    ceiling: int


class PatternSearch:
    """Answers most questions exactly, and says when it has not."""

    def __init__(
        self, model: NFoldModel, forms: Forms, patterns: Patterns, rows: list[int]
    ) -> None:
        self._values, self._dimension = patterns.values, len(forms)
        self._counts = patterns.kind_counts[patterns.kind]
        self._starts = np.cumsum(self._counts) - self._counts
        self._first_value = (np.cumsum(patterns.kind_counts) - patterns.kind_counts)[patterns.kind]
        self._rhs = model.linking_rhs[rows].tolist()
        self._table = self._tabulate(model, forms, model.a1[rows])
        self._sizes = [max(1, int(np.abs(row).max(initial=0))) for row in self._table]
        self._memory: DirectionMemory[FloatArray] = DirectionMemory(len(forms), 256)
        self._random = np.random.default_rng(0)

    def _tabulate(self, model: NFoldModel, forms: Forms, a1: IntArray) -> IntArray:
        """A column for each pattern of each brick: its z, then its image under A1."""
        reach = max(forms.magnitude, magnitude(a1)) * magnitude(self._values) * model.width
        dtype = float if reach * model.bricks < DOUBLE_BOUND else object
        table = np.zeros((len(forms) + len(a1), int(self._counts.sum())), dtype=dtype)
        weights = forms.matrix.reshape(len(forms), model.bricks, model.width).astype(dtype)
        a1 = a1.astype(dtype)
        step = max(1, model.bricks * 50_000 // max(1, table.shape[1]))
        for start in range(0, model.bricks, step):
            clock.check()
            counts = self._counts[start : start + step]
            brick, offset = ragged_range(counts)
            values = self._values[self._first_value[start + brick] + offset].astype(dtype)
            part = table[:, self._starts[start] : self._starts[start] + len(values)]
            for row, form in enumerate(weights[:, start : start + step]):
                part[row] = np.einsum("ij,ij->i", np.repeat(form, counts, axis=0), values)
            part[len(forms) :] = a1 @ values.T
        return table

    def ask(self, question: Question) -> tuple[Answer, bool]:
        """What was found and proven, and whether that settles the question."""
        if not self._counts.all():
            return Answer(), True
        direction = question.direction
        # Floats work in this unit, which keeps them in range for numbers of any size.
        unit = max(1, inner(map(abs, direction), self._sizes[: self._dimension]))
        remembered = self._memory.nearest(direction)
        multipliers = np.zeros(len(self._rhs)) if remembered is None else remembered
        prices = self._price(direction, multipliers, unit)
        keys, wanted = None, 0
        mixture: list[tuple[int, float]] | None = None
        for _ in range(_ROUNDS):
            if not question.survey and question.accepts(prices.ceiling // prices.scale):
                return Answer(prices.ceiling // prices.scale), True
            loss = np.repeat(prices.best, self._counts) - prices.reduced
            if keys is None or loss[keys].max() / (unit * prices.scale) > 1e-9:
                keys = self._preferred(loss)
            elif wanted:
                break
            residual = np.array(self._residual(keys), dtype=float)
            wanted = max(4 * wanted, 100 + 20 * len(residual) + 6 * int(np.abs(residual).sum()))
            step, keys, mixture, ray = self._descend(
                loss, unit * prices.scale, keys, residual, wanted
            )
            if ray is not None and wanted >= len(loss):
                return self._refute(ray, prices)
            multipliers = multipliers + step
            prices = self._price(direction, multipliers, unit)
            if mixture is None:
                keys = None
        self._memory.add(direction, multipliers)
        loss = np.repeat(prices.best, self._counts) - prices.reduced
        if keys is None:
            keys = self._preferred(loss)
        if question.accepts(prices.ceiling // prices.scale):
            return Answer(
                prices.ceiling // prices.scale, near=self._near(keys, mixture or [])
            ), True
        return self._close(prices, loss, keys, question.settle)

    def _price(self, direction: tuple[int, ...], multipliers: FloatArray, unit: int) -> _Prices:
        """Round the multipliers, and compute their bound exactly."""
        clock.check()
        reach = unit * math.ceil(1 + inner(np.abs(multipliers), self._sizes[self._dimension :]))
        spare_bits = 51 - reach.bit_length()
        in_doubles = self._table.dtype == float and spare_bits >= 6
        scale = 1 << (spare_bits if in_doubles else 20)
        whole = [round(value * 2**60) * unit * scale >> 60 for value in multipliers.tolist()]
        weights = [entry * scale for entry in direction] + [-entry for entry in whole]
        if in_doubles:
            reduced = np.array(weights, dtype=float) @ self._table
        else:
            reduced = matmul(int_array(weights), _whole(self._table))
        best = np.maximum.reduceat(reduced, self._starts)
        ceiling = int(total(_whole(best), 0)) + inner(whole, self._rhs)
        return _Prices(whole, scale, reduced, best, ceiling)

    def _preferred(self, loss: IntArray) -> IntArray:
        """A pattern without loss for each brick."""
        ties = np.flatnonzero(loss == 0)
        return ties.take(np.searchsorted(ties, self._starts))

    def _owner(self, patterns: IntArray) -> IntArray:
        return np.searchsorted(self._starts, patterns, side="right") - 1

    def _residual(self, keys: IntArray) -> list[int]:
        sums = self._table[self._dimension :, keys].sum(axis=1).tolist()
        return [rhs - int(used) for rhs, used in zip(self._rhs, sums, strict=True)]

    def _threshold(self, loss: IntArray, wanted: int) -> Any:
        """A loss that about `wanted` patterns besides the keys stay within."""
        stride = max(1, min(len(loss) // _SAMPLE, wanted // 16))
        sample = loss[::stride]
        free = int(np.count_nonzero(sample == 0))
        rank = free + wanted // stride
        return loss.max() if rank >= len(sample) else np.partition(sample, rank)[rank]

    def _descend(
        self, loss: IntArray, unit: int, keys: IntArray, residual: FloatArray, wanted: int
    ) -> tuple[FloatArray, IntArray, list[tuple[int, float]] | None, FloatArray | None]:
        """Optimize the multipliers over the patterns of least loss."""
        chosen = loss <= self._threshold(loss, wanted)
        chosen[keys] = False
        rivals = np.flatnonzero(chosen)
        owners = self._owner(rivals)
        opens = np.diff(owners, prepend=-1) != 0
        bricks = owners[opens]
        patterns = np.concatenate([keys[bricks], rivals])
        owner = np.concatenate([np.arange(len(bricks)), np.cumsum(opens) - 1])
        # A little noise breaks ties, on which the simplex method would stall.
        losses = (loss[patterns] / unit).astype(float) + self._random.random(len(patterns)) * 1e-12
        losses[: len(bricks)] = 0
        image = self._table[self._dimension :, patterns].astype(float)
        descent = descend(owner, image, losses, np.arange(len(bricks)), residual)
        keys = keys.copy()
        keys[bricks] = patterns[descent.keys]
        mixture = [(int(patterns[pattern]), weight) for pattern, weight in descent.mixture]
        return descent.step, keys, mixture if descent.is_optimal else None, descent.ray

    def _refute(self, ray: FloatArray, prices: _Prices) -> tuple[Answer, bool]:
        """Infeasible, if these multipliers bound the zero cost by less than zero."""
        proof = self._price((0,) * self._dimension, ray / np.abs(ray).max(), 1)
        if proof.ceiling < 0:
            return Answer(), True
        return Answer(prices.ceiling // prices.scale), False

    def _near(self, keys: IntArray, mixture: list[tuple[int, float]]) -> FloatArray | None:
        if self._table.dtype == object:
            return None
        z = self._table[: self._dimension]
        near = to_floats(z[:, keys].sum(axis=1))
        for pattern, weight in mixture:
            near += weight * (z[:, pattern] - z[:, keys[self._owner(np.array(pattern))]])
        return near

    def _close(
        self, prices: _Prices, loss: IntArray, keys: IntArray, settle: int | None
    ) -> tuple[Answer, bool]:
        image = self._table[self._dimension :]

        def options(gap: int) -> Options:
            chosen = loss <= min(gap, widest_loss)
            chosen[keys] = False
            patterns = np.flatnonzero(chosen)
            owners = self._owner(patterns)
            shift = _whole(image[:, patterns] - image[:, keys[owners]]).T
            return Options(patterns, owners, shift, _whole(loss[patterns] - loss[keys[owners]]))

        widest_loss = int(loss.max())
        rows = len(self._rhs)
        core = Core(
            ceiling=prices.ceiling,
            scale=prices.scale,
            base_loss=int(total(_whole(loss[keys]), 0)),
            residual=int_array(self._residual(keys)),
            sense=np.zeros(rows, dtype=np.int64),
            prices=np.zeros(rows, dtype=np.int64),
            options=options,
            first_gap=int(self._threshold(loss, _FIRST_OPTIONS + 3 * rows)),
            widest_gap=widest_loss * len(keys),
        )
        closing = close_gap(core, settle, _WORK)
        x = None
        if closing.chosen is not None:
            keys = keys.copy()
            keys[self._owner(closing.chosen)] = closing.chosen
            x = self._values[self._first_value + keys - self._starts].astype(np.int64).ravel()
        return Answer(closing.bound, x), closing.is_settled


def _whole(array: IntArray) -> IntArray:
    """Doubles that hold integers, as integers."""
    return array.astype(np.int64) if array.dtype == float else int_array(array)
