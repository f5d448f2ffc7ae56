"""The range of each cell of a contingency table, given some of its margins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from grav4ti2.applications.tables.long_form import read_factors, require_columns, warn_of_absent
from grav4ti2.applications.tables.problem import Margin, table_model
from grav4ti2.applications.tables.ranges import Ranges
from grav4ti2.core import clock
from grav4ti2.core.arrays import is_sequence, require_size, whole_array
from grav4ti2.core.box import Box
from grav4ti2.core.errors import InputError, keeping


def cell_bounds(
    frame: Any, count: Any, margins: Sequence[Sequence[Any]], *, time_limit: float | None = None
) -> Any:
    """The least and greatest value of each cell among all tables with the same margins.

    `frame` is a DataFrame with one row for each cell: its count in the column `count`, and its
    labels in the others. A cell without a row counts 0. `margins` lists the published margins,
    each as the columns that it keeps. The result has the labels, `lower` and `upper`, all exact.
    At the time limit it raises LimitError, whose `partial` holds the rows that are done.
    """
    if not is_sequence(margins) or not all(map(is_sequence, margins)) or not len(margins):
        raise InputError("margins must be a list of lists of column names")
    require_columns(frame, count, *(name for margin in margins for name in margin))
    if any(count in margin for margin in margins):
        raise InputError(f"the table needs margins over columns other than {count!r}")
    codes = read_factors(frame, count)
    factors, cells = list(codes), tuple(codes.values())
    shape = tuple(int(numbers.max()) + 1 for numbers in cells)
    require_size(shape, "the table")
    warn_of_absent(shape, len(frame))
    counts = whole_array(frame[count], str(count), (None,), least=0)
    whole = Margin(tuple(range(len(shape))), np.zeros(shape, dtype=counts.dtype))
    whole.values[cells] = counts
    kept = [tuple(sorted({factors.index(name) for name in margin})) for margin in margins]
    model, variables = table_model(
        shape, list(map(whole.summed_to, kept)), Box.nonnegative(whole.values.size)
    )
    observed = np.zeros(model.size, dtype=counts.dtype)
    observed[variables] = whole.values
    ranges, wanted = Ranges(), variables[cells].tolist()
    with keeping(lambda: ranges.beside(frame[factors], wanted)), clock.time_limit(time_limit):
        ranges.find(model, observed, wanted)
    return ranges.beside(frame[factors], wanted)
