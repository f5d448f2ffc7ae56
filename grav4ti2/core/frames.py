"""The entries of pandas objects and masked arrays, each in the type that it was stored in.

pandas' own conversions widen float32, which turns 0.1 into 0.10000000149, and put large integers
into floats where a column has a gap or a neighbour of another type.
"""

from typing import Any

import numpy as np


def entries_of(table: Any) -> Any:
    """A Series or a DataFrame as an array. A missing entry is None."""
    if table.ndim == 1:
        return _column(table)
    kinds = set(table.dtypes)
    if len(kinds) == 1 and isinstance(dtype := kinds.pop(), np.dtype):
        return _cleaned(table.to_numpy(dtype=dtype), table.isna().to_numpy())
    entries = np.empty(table.shape, dtype=object)
    for position, (_, column) in enumerate(table.items()):
        entries[:, position] = as_objects(_column(column))
    return entries


def without_masked(values: Any, missing: Any) -> Any:
    """The array with None wherever `missing` is true."""
    if not np.any(missing):
        return values
    entries = as_objects(values)
    entries[missing] = None
    return entries


def as_objects(values: Any) -> Any:
    """A copy as Python objects. Short floats stay NumPy's, which print as they were typed."""
    if values.dtype.kind in "iuO":
        return values.astype(object)
    if values.dtype.kind == "b":
        return values.astype(np.int64).astype(object)
    return np.fromiter(values.flat, dtype=object, count=values.size).reshape(values.shape)


def _column(series: Any) -> Any:
    missing = series.isna().to_numpy()
    if isinstance(series.dtype, np.dtype):
        return _cleaned(series.to_numpy(), missing)
    if hasattr(series.dtype, "categories"):
        known = np.array([*as_objects(_column(series.dtype.categories.to_series())), None], object)
        return known[series.cat.codes.to_numpy()]
    stored = getattr(series.dtype, "numpy_dtype", getattr(series.dtype, "subtype", None))
    if stored is None or stored.kind not in "iufb":
        return _cleaned(series.to_numpy(dtype=object), missing)
    values = np.zeros(len(series), dtype=stored)
    values[~missing] = series[~missing].to_numpy(dtype=stored)
    return without_masked(values, missing)


def _cleaned(values: Any, missing: Any) -> Any:
    if values.dtype == object:  # as a transposed frame with a boolean column is
        flat = (int(v) if isinstance(v, bool | np.bool_) else v for v in values.flat)
        values = np.fromiter(flat, dtype=object, count=values.size).reshape(values.shape)
    return without_masked(values, missing)
