"""The range of each cell of a contingency table, given some of its margins."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from grav4ti2.applications.tables.problem import Margin, table_model
from grav4ti2.core import clock
from grav4ti2.core.arrays import is_sequence, require_size, whole_array
from grav4ti2.core.box import Box
from grav4ti2.core.errors import BackendError, InputError, excerpt
from grav4ti2.core.integers import IntArray
from grav4ti2.search.linear import LinearSolver


def cell_bounds(
    frame: Any, count: Any, margins: Sequence[Sequence[Any]], *, time_limit: float | None = None
) -> Any:
    """The least and greatest value of each cell among all tables with the same margins.

    `frame` is a DataFrame with one row for each cell: its count in the column `count`, and its
    labels in the others. A cell without a row counts 0. `margins` lists the published margins,
    each as the columns that it keeps. The result has the labels, `lower` and `upper`, all exact.
    """
    if not hasattr(frame, "columns"):
        raise InputError(f"frame must be a DataFrame, not {excerpt(frame)}")
    if not is_sequence(margins) or not all(map(is_sequence, margins)) or not len(margins):
        raise InputError("margins must be a list of lists of column names")
    for name in (count, *(name for margin in margins for name in margin)):
        if name not in frame.columns:
            raise InputError(f"there is no column {excerpt(name)}")
    factors = [name for name in frame.columns if name != count]
    if any(count in margin for margin in margins) or not factors or not len(frame):
        raise InputError(f"the table needs rows, and margins over columns other than {count!r}")
    if clash := {"lower", "upper"} & set(factors):
        raise InputError(f"rename the column {min(clash)!r}: the result has one of that name")
    if frame.duplicated(factors).any():
        twice = frame[factors][frame.duplicated(factors)].iloc[0]
        raise InputError(f"the cell {', '.join(map(str, twice))} has more than one row")
    cells = tuple(frame[name].factorize()[0] for name in factors)
    for name, codes in zip(factors, cells, strict=True):
        if (codes < 0).any():
            raise InputError(f"row {(codes < 0).argmax()} has no label in column {excerpt(name)}")
    shape = tuple(int(codes.max()) + 1 for codes in cells)
    require_size(shape, "the table")
    if absent := math.prod(shape) - len(frame):
        clock.warn(f"{absent:,} of the table's {math.prod(shape):,} cells have no row and count 0")
    counts = whole_array(frame[count], str(count), (None,), least=0)
    observed = np.zeros(shape, dtype=counts.dtype)
    observed[cells] = counts
    kept = [tuple(sorted({factors.index(name) for name in margin})) for margin in margins]
    with clock.time_limit(time_limit):
        lower, upper = _ranges(observed, kept, cells)
    return frame[factors].assign(lower=lower, upper=upper)


def _ranges(
    observed: IntArray, kept: list[tuple[int, ...]], cells: tuple[IntArray, ...]
) -> tuple[list[int], list[int]]:
    whole = Margin(tuple(range(observed.ndim)), observed)
    margins = [whole.summed_to(axes) for axes in kept]
    model, variables = table_model(observed.shape, margins, Box.nonnegative(observed.size))
    solver = LinearSolver(model)
    least = np.zeros(model.size, dtype=object)
    least[variables] = observed
    greatest, box = least.copy(), model.tight_box
    wanted = variables[cells].tolist()
    for done, variable in enumerate(wanted):
        clock.report(f"cell {done + 1} of {len(wanted)}")
        # Every table found widens all the ranges, and a range that meets its bound is done.
        for sign, seen, end in ((-1, least, box.lower), (1, greatest, box.upper)):
            if seen[variable] != end[variable]:
                x = solver.maximize(sign * (np.arange(model.size) == variable)).x
                if x is None:
                    raise BackendError("the oracle returned no table with these margins")
                np.minimum(least, x.astype(object), out=least)
                np.maximum(greatest, x.astype(object), out=greatest)
    return least[wanted].tolist(), greatest[wanted].tolist()
