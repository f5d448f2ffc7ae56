"""Rows with smaller numbers and the same integer points, so that floats can serve them.

Fixed variables move to the right-hand side, a coefficient is cut down to the most by which its
row can be broken, as in a big-M row, and each row is divided by its common factor (Savelsbergh,
Preprocessing and probing techniques for mixed integer programming problems, 1994).
"""

import numpy as np

from grav4ti2.core import limits
from grav4ti2.core.box import Box
from grav4ti2.core.integers import add, int_array, multiply
from grav4ti2.core.lattice import IntegerSystem
from grav4ti2.core.model import EQUAL, Rows
from grav4ti2.core.sparse import SparseMatrix, sum_by


def tightened(rows: Rows, box: Box) -> Rows | None:
    """Rows with the same integer points within the box. None means that there are none."""
    matrix, count = rows.matrix, len(rows.rhs)
    side = np.where(rows.sense == EQUAL, 1, rows.sense)  # turns each inequality into <=
    value, rhs, ends = matrix.value * side[matrix.row], rows.rhs * side, box[matrix.column]
    rising = value > 0
    peak = np.where(rising, ends.upper, ends.lower)
    is_open = ~np.where(rising, ends.has_upper, ends.has_lower)
    excess = add(sum_by(matrix.row, multiply(value, peak), count), -rhs)
    may_shrink = (rows.sense != EQUAL) & (np.bincount(matrix.row[is_open], minlength=count) == 0)
    sizes = np.abs(value)
    kept = np.where(
        may_shrink[matrix.row], np.minimum(sizes, np.maximum(excess, 0)[matrix.row]), sizes
    )
    kept = int_array(np.where(ends.is_fixed, 0, kept)) * np.where(rising, 1, -1)
    rhs = add(rhs, -sum_by(matrix.row, multiply(value - kept, peak), count))

    used = kept != 0
    row = matrix.row[used]
    smaller = SparseMatrix(matrix.shape, row, matrix.column[used], kept[used] * side[row])
    return in_lowest_terms(Rows(smaller, rhs * side, rows.sense))


def in_lowest_terms(rows: Rows) -> Rows | None:
    """Each row without its common factor. None means that some row has no integer solution."""
    matrix, side = rows.matrix, np.where(rows.sense == EQUAL, 1, rows.sense)
    factors, rhs = np.zeros(len(side), dtype=matrix.value.dtype), rows.rhs * side
    np.gcd.at(factors, matrix.row, matrix.value)
    divisors = np.maximum(factors, 1)
    left_over = np.where(factors == 0, rhs, rhs % divisors)
    if np.where(rows.sense == EQUAL, left_over != 0, left_over < 0).any():
        return None
    value = int_array(matrix.value // divisors[matrix.row])
    rhs = int_array(np.where(factors == 0, 0, rhs // divisors)) * side
    return Rows(SparseMatrix(matrix.shape, matrix.row, matrix.column, value), rhs, rows.sense)


def may_have_integer_solution(rows: Rows) -> bool:
    """False if the equations alone have none, which branching on free variables never shows."""
    equal = rows.sense == EQUAL
    if not equal.any() or rows.matrix.shape[1] > limits.LATTICE_VARIABLES:
        return True
    return IntegerSystem(rows.matrix.dense()[equal]).solve(rows.rhs[equal][None]) is not None
