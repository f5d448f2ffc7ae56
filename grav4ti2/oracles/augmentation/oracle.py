"""Augmentation: from a feasible point, take improving steps until none is left."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, add, int_array, magnitude, multiply
from grav4ti2.core.model import Model
from grav4ti2.oracles.memory import DirectionMemory
from grav4ti2.oracles.protocol import Answer, Oracle, Question

_REMEMBERED_ENTRIES = 4_000_000


class AugmentingOracle(Oracle):
    """An oracle with a test set. Its points may carry slack variables after the program's own."""

    def __init__(self, model: Model, forms: Forms, box: Box) -> None:
        super().__init__(model, forms)
        self._box = box
        capacity = min(64, max(4, _REMEMBERED_ENTRIES // len(box.lower)))
        self._memory: DirectionMemory[IntArray] = DirectionMemory(len(forms), capacity)
        self._latest: IntArray | None = None

    @abstractmethod
    def _integer_solution(self) -> IntArray | None:
        """A solution of the equations, whatever its bounds."""

    @abstractmethod
    def _augment(self, x: IntArray, cost: IntArray, box: Box) -> tuple[IntArray, IntArray | None]:
        """An optimum within the box, or a point and an improving ray."""

    def start_from(self, x: IntArray) -> None:
        """Take a feasible point that was found by other means."""
        self._latest = x

    def ask(self, question: Question) -> Answer:
        if (nearest := self._memory.nearest(question.direction)) is not None:
            self._latest = nearest
        answer = super().ask(question)
        if self._latest is not None:
            self._memory.add(question.direction, self._latest)
        return answer

    def solve(self, cost: IntArray) -> Answer:
        start = self._first_point if self._latest is None else self._latest
        if start is None:
            return Answer()
        size = self.model.size
        self._incumbent = start[:size]
        padded = np.concatenate([cost, np.zeros(len(start) - size, dtype=np.int64)])
        self._latest, ray = self._augment(start, padded, self._box)
        x = self._latest[:size]
        return Answer.optimal(cost, x) if ray is None else Answer(x=x, ray=ray[:size])

    @cached_property
    def _first_point(self) -> IntArray | None:
        """Push the entries that break a bound toward it, never letting another entry break one.

        If a feasible point exists, the way to it splits conformally into such steps. So an
        optimum at which no entry was mended proves that there is none.
        """
        box = self._box
        x = None if box.is_empty else self._integer_solution()
        while x is not None:
            clock.check()
            low, high = box.has_lower & (x < box.lower), box.has_upper & (x > box.upper)
            broken = low | high
            if not broken.any():
                return x
            cost = low.astype(np.int64) - high
            lower, upper = np.where(low, x, box.lower), np.where(high, x, box.upper)
            # Stopping at the bound keeps the point small. Passing it is tried only if that fails.
            capped = Box(
                np.where(high, box.upper, lower),
                np.where(low, box.lower, upper),
                box.has_lower | high,
                box.has_upper | low,
            )
            x = self._augment(x, cost, capped)[0]
            if box.admits(x)[broken].any():
                continue
            x, ray = self._augment(x, cost, Box(lower, upper, box.has_lower, box.has_upper))
            if ray is not None:
                shortfall = int_array(np.where(low, box.lower, box.upper) - x)[broken]
                x = add(x, multiply(ray, magnitude(shortfall)))
            if not box.admits(x)[broken].any():
                return None
        return None


def step_lengths(x: IntArray, box: Box, steps: IntArray) -> IntArray:
    """How often each step, a row, can be added to x within the box. -1 means for ever."""
    rising = steps > 0
    limited = np.where(rising, box.has_upper, box.has_lower) & (steps != 0)
    room = np.where(rising, box.upper - x, x - box.lower)
    lengths = room // np.where(limited, np.abs(steps), 1)
    endless = magnitude(lengths) + 1
    shortest = np.where(limited, lengths, endless).min(axis=-1)
    return int_array(np.where(shortest == endless, -1, shortest))
