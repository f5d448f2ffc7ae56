"""Scaling continuous variables to whole ones, where that provably keeps the answer.

With the integers fixed, c peaks at a vertex of what is left. So a continuous variable may be put
on any grid that holds those vertices. Such a grid is known in two cases:
- an equation defines the variable from others that are on a grid already;
- it stands in at most one row. At a vertex, all of that row's continuous variables but one are
  then at their bounds, and the row defines the last.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from grav4ti2.core import clock, limits
from grav4ti2.core.box import Box
from grav4ti2.core.errors import InputError
from grav4ti2.core.integers import IntArray, Mask, Rational, int_array, multiply, primitive
from grav4ti2.core.model import EQUAL, Model, Rows, cleared
from grav4ti2.core.numbers import exact_number
from grav4ti2.core.sparse import SparseMatrix


def whole_model(
    rows: Rows, lower: Any, upper: Any, is_integer: Mask, name: Callable[[int], str]
) -> tuple[Model, IntArray | None]:
    """The program in x times `scales`, and those scales unless all are 1.

    A missing bound is None or infinite.
    """
    size, scales = len(is_integer), None
    if not is_integer.all():
        lower, upper = np.array(lower, dtype=object), np.array(upper, dtype=object)
        grids = _Grids(rows, lower, upper, is_integer, name)
        rows, scales = rows[~grids.is_bound], grids.scales()
        for column in np.flatnonzero(~is_integer).tolist():
            for ends in (lower, upper):
                ends[column] = ends[column] and ends[column] * int(scales[column])
        matrix = rows.matrix
        values, factors = cleared(len(rows.rhs), matrix.row, matrix.value, scales[matrix.column])
        scaled = SparseMatrix(matrix.shape, matrix.row, matrix.column, values)
        rows = Rows(scaled, multiply(rows.rhs, factors), rows.sense)
    model = Model(rows, Box.read(lower, upper, size)).with_single_rows_as_bounds()
    return model, scales if scales is not None and (scales != 1).any() else None


class _Grids:
    """It makes the continuous variables' bounds exact, and adds those that single rows give."""

    def __init__(
        self, rows: Rows, lower: Any, upper: Any, is_integer: Mask, name: Callable[[int], str]
    ) -> None:
        self._rows, self._lower, self._upper, self._name = rows, lower, upper, name
        self._scales = is_integer.astype(int).tolist()  # 0 while no grid is known
        self._open = np.flatnonzero(~is_integer).tolist()
        for column in self._open:
            for ends in (lower, upper):
                is_absent = ends[column] is None or abs(ends[column]) == math.inf
                ends[column] = None if is_absent else exact_number(ends[column])
        matrix = rows.matrix
        used, lengths = np.flatnonzero(~is_integer[matrix.column]), np.diff(matrix.row_starts)
        self.is_bound = np.zeros(len(rows.rhs), dtype=bool)
        self._homes: dict[int, list[int]] = defaultdict(list)
        for row, column in zip(
            matrix.row[used].tolist(), matrix.column[used].tolist(), strict=True
        ):
            if lengths[row] == 1:
                self._take_as_bound(row)
            else:
                self._homes[column].append(row)

    def _terms(self, row: int) -> list[tuple[int, int]]:
        matrix = self._rows.matrix
        part = slice(*matrix.row_starts[row : row + 2])
        return list(zip(matrix.column[part].tolist(), matrix.value[part].tolist(), strict=True))

    def _take_as_bound(self, row: int) -> None:
        ((column, value),) = self._terms(row)
        end, side = Fraction(int(self._rows.rhs[row]), value), int(self._rows.sense[row]) * value
        if side >= 0 and (self._upper[column] is None or end < self._upper[column]):
            self._upper[column] = end
        if side <= 0 and (self._lower[column] is None or end > self._lower[column]):
            self._lower[column] = end
        self.is_bound[row] = True

    def _ends(self, column: int) -> list[Rational]:
        return [end for end in (self._lower[column], self._upper[column]) if end is not None]

    def scales(self) -> IntArray:
        for column in self._open:
            if len(ends := self._ends(column)) == 2 and ends[0] == ends[1]:
                self._scales[column] = ends[0].denominator
        self._follow_equations()
        loose = [column for column in self._open if not self._scales[column]]
        rows = {row for column in loose for row in self._homes[column]}
        sides = {row: self._left_side(row) for row in rows}
        numbers = {side: number for number, side in enumerate(sides.values())}
        kinds = {row: numbers[side] for row, side in sides.items()}
        for column in loose:
            if (count := len({kinds[row] for row in self._homes[column]})) > 1:
                raise InputError(
                    f"the variable {self._name(column)} is continuous and stands in {count} rows; "
                    "one is supported only if an equation defines it from integer variables, or "
                    "if it stands in at most one row"
                )
        found = {row: self._grids_of(row) for row in rows}
        for column in loose:
            self._scales[column] = math.lcm(
                *(end.denominator for end in self._ends(column)),
                *(found[row][column] for row in self._homes[column]),
            )
        return int_array(self._scales)

    def _left_side(self, row: int) -> tuple[tuple[int, ...], ...]:
        """The same for the two sides of a range."""
        columns, values = zip(*sorted(self._terms(row)), strict=True)
        return columns, primitive([value if values[0] > 0 else -value for value in values])

    def _follow_equations(self) -> None:
        unknown: dict[int, int] = defaultdict(int)
        for column in self._open:
            for row in self._homes[column]:
                unknown[row] += not self._scales[column]
        ready = [row for row, count in unknown.items() if count == 1]
        while ready:
            if self._rows.sense[row := ready.pop()] == EQUAL and unknown[row] == 1:
                ((column, self._scales[column]),) = self._grids_of(row, at_bounds=False).items()
                if self._scales[column].bit_length() > limits.BITS:
                    raise InputError(
                        f"the variable {self._name(column)} needs a grid "
                        f"past the limit of {limits.DIGITS} digits"
                    )
                for other in self._homes[column]:
                    unknown[other] -= 1
                    ready.append(other)

    def _grids_of(self, row: int, *, at_bounds: bool = True) -> dict[int, int]:
        """The scale of each variable without one, where the row holds as an equation."""
        clock.check()
        terms, scales = self._terms(row), self._scales
        steps: list[Rational] = [int(self._rows.rhs[row])]
        for column, value in terms:
            if scales[column]:
                steps.append(value if scales[column] == 1 else Fraction(value, scales[column]))
            elif at_bounds:
                steps += [value * end for end in self._ends(column)]
        step = _gcd(steps)
        return {column: (step / value).denominator for column, value in terms if not scales[column]}


def _gcd(values: Iterable[Rational]) -> Fraction:
    tops, bottoms = zip(*(value.as_integer_ratio() for value in values), strict=True)
    return Fraction(math.gcd(*tops), math.lcm(*bottoms))
