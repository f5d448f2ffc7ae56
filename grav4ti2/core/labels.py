"""Keeping the labels of pandas inputs, and putting them back on the answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from grav4ti2.core.errors import InputError, excerpt


class Labels:
    """The labels of each axis of x. The first labelled input fixes an axis's order."""

    def __init__(self, axes: int) -> None:
        self._indexes: list[Any] = [None] * axes

    def align(self, value: Any, axes: Sequence[int | None], name: str) -> Any:
        """The value with its axes in the order of their labels. None is an axis not of x."""
        if not hasattr(value, "iloc"):
            return value
        if value.ndim == 1 and value.index.nlevels == len(axes) > 1:
            return self._unstacked(value, axes, name)
        if value.ndim == len(axes):
            for position, axis in enumerate(axes):
                index = value.axes[position]
                if axis is not None and not _is_default(index):
                    known = self._adopt(axis, index, name)
                    if not known.equals(index):
                        value = value.take(index.get_indexer(known), axis=position)
        return value

    def name(self, axis: int, position: int) -> str:
        index = self._indexes[axis]
        return str(position if index is None else index[position])

    def attach(self, x: Any) -> Any:
        """A Series or DataFrame if any axis has labels. Past two axes, a Series with levels."""
        if all(index is None for index in self._indexes):
            return x
        import pandas as pd

        indexes = [
            pd.RangeIndex(length) if index is None else index
            for index, length in zip(self._indexes, x.shape, strict=True)
        ]
        if x.ndim == 2:
            return pd.DataFrame(x, index=indexes[0], columns=indexes[1])
        return pd.Series(
            x.ravel(), indexes[0] if x.ndim == 1 else pd.MultiIndex.from_product(indexes)
        )

    def _adopt(self, axis: int, index: Any, name: str) -> Any:
        if self._indexes[axis] is None:
            self._indexes[axis] = index
        known = self._indexes[axis]
        if not known.equals(index):
            if not (known.is_unique and index.is_unique):
                raise InputError(f"{name} repeats a label, so it cannot be matched to the others")
            if odd := [*index.difference(known, sort=False), *known.difference(index, sort=False)]:
                raise InputError(
                    f"{name} and an earlier input differ in the label {excerpt(odd[0])}"
                )
        return known

    def _unstacked(self, series: Any, axes: Sequence[int | None], name: str) -> Any:
        levels = [series.index.get_level_values(level) for level in range(len(axes))]
        indexes = [
            level.unique() if axis is None else self._adopt(axis, level.unique(), name)
            for level, axis in zip(levels, axes, strict=True)
        ]
        if not series.index.is_unique:
            raise InputError(
                f"{name} has a cell twice: {series.index[series.index.duplicated()][0]}"
            )
        array = np.full([len(index) for index in indexes], None, dtype=object)
        places = tuple(
            index.get_indexer(level) for index, level in zip(indexes, levels, strict=True)
        )
        array[places] = series.to_numpy(dtype=object)
        return array


def _is_default(index: Any) -> bool:
    is_range = type(index).__name__ == "RangeIndex"
    return is_range and index.start == 0 and index.step == 1 and index.name is None
