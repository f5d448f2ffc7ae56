"""Earlier answers, looked up by the direction that they answered."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from grav4ti2.core.integers import FloatArray

T = TypeVar("T")


class DirectionMemory(Generic[T]):
    """The last few entries only, since each may be as large as a solution."""

    def __init__(self, dimension: int, capacity: int) -> None:
        self._directions = np.zeros((capacity, dimension))
        self._entries: dict[int, T] = {}
        self._added = 0

    def add(self, direction: Sequence[int], entry: T) -> None:
        slot = self._added % len(self._directions)
        self._directions[slot], self._entries[slot] = _unit(direction), entry
        self._added += 1

    def nearest(self, direction: Sequence[int]) -> T | None:
        if not self._entries:
            return None
        return self._entries[int((self._directions[: self._added] @ _unit(direction)).argmax())]


def _unit(direction: Sequence[int]) -> FloatArray:
    largest = max(map(abs, direction)) or 1
    vector = np.array([entry / largest for entry in direction])
    return np.asarray(vector / (float(np.sqrt(vector @ vector)) or 1.0))
