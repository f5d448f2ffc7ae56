"""Exact k-means, as a vector partition (Example 3.3 of the paper, and free sizes too)."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from grav4ti2.applications.kmeans.search import KMeansSearch, Labelling
from grav4ti2.core import clock
from grav4ti2.core.arrays import (
    ExactArray,
    exact_array,
    is_sequence,
    require_size,
    whole_array,
)
from grav4ti2.core.display import Summarized, to_json
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import (
    Rational,
)
from grav4ti2.core.labels import Labels
from grav4ti2.core.numbers import number_text, simplest, whole_number
from grav4ti2.core.result import Proof, Status, describe_run


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Clustering(Summarized):
    """Labels count from 0. The sums of squares are exact: integers or Fractions."""

    status: Status
    labels: Any
    sizes: tuple[int, ...]
    centres: Any
    sse: Rational
    sse_lower_bound: Rational
    sum_of_variances: Rational
    proof: Proof
    stats: Mapping[str, Any]
    message: str | None
    columns: tuple[str, ...] | None
    _points: ExactArray

    @property
    def gap(self) -> float:
        """The share of the SSE that a better clustering might still save."""
        return float(1 - Fraction(self.sse_lower_bound) / self.sse) if self.sse else 0.0

    def to_json(self) -> str:
        """The text that `grav4ti2 cluster --json` prints."""
        record = {key: value for key, value in vars(self).items() if key[0] != "_"}
        record |= {"labels": np.asarray(self.labels), "centres": np.asarray(self.centres)}
        for key in ("sse", "sse_lower_bound"):  # a bound stays one, and equal to a proven SSE
            record[key] = Decimal(number_text(record[key], ROUND_FLOOR))
        return to_json(record | {"gap": self.gap})

    def _summary(self) -> Mapping[str, object]:
        is_open = self.status != Status.OPTIMAL
        return {
            "status": self.status,
            "reason": self.message,
            "columns": self.columns and ", ".join(self.columns),
            "SSE": _short(self.sse),
            "lower bound": f"{_short(self.sse_lower_bound, ROUND_FLOOR)} (gap {self.gap:.2%})"
            if is_open
            else None,
            "sum of variances": _short(self.sum_of_variances),
            "proof": self.proof,
            "sizes": self.sizes,
            "centres": np.asarray(self.centres),
            "labels": np.asarray(self.labels),
            "search": describe_run(self.stats),
        }


def _short(value: Rational, rounding: str = ROUND_HALF_EVEN) -> str:
    return f"{Context(12, rounding).divide(value.numerator, value.denominator):.12g}"


def cluster(
    points: Any,
    k: int,
    sizes: Any = None,
    size_min: Any = None,
    size_max: Any = None,
    *,
    time_limit: float | None = None,
) -> Clustering:
    """The k non-empty clusters of the rows of `points` with the least sum of squared errors.

    `sizes` is None for free sizes, "equal", or one size for each cluster. `size_min` and
    `size_max` are one limit for all clusters or one for each. At the time limit, the result holds
    the best clustering found and a proven lower bound.

    >>> result = cluster([[0, 0], [0, 1], [5, 5], [5, 6.5]], 2)
    >>> result.labels.tolist(), float(result.sse)
    ([0, 0, 1, 1], 1.625)
    """
    labels, start = Labels(1), time.perf_counter()
    with clock.time_limit(time_limit):
        data = _read_points(labels.align(points, [0, None], "points"))
        least, most = size_limits(len(data), k, sizes, size_min, size_max)
        search = KMeansSearch(data, least, most)
        outcome = search.run()
    result = _report(search, outcome, time.perf_counter() - start)
    columns = tuple(map(str, points.columns)) if hasattr(points, "columns") else None
    centres = result.centres
    if columns:
        centres = type(points)(centres, columns=points.columns)
    return replace(result, labels=labels.attach(result.labels), centres=centres, columns=columns)


def _read_points(points: Any) -> ExactArray:
    if hasattr(points, "columns"):
        for name, dtype in points.dtypes.items():
            if dtype.kind not in "iufbO":
                raise InputError(f"points: the column {excerpt(name)} is not numeric")
    is_flat = is_sequence(points) and np.ndim(points[:1]) == 1 and len(points)
    data = exact_array(points, "points", (None,) if is_flat else (None, None))
    if not data.size:
        raise InputError("points is empty")
    return data.reshape(len(data), -1)


def size_limits(
    points: int, k: Any, sizes: Any, size_min: Any, size_max: Any
) -> tuple[list[int], list[int]]:
    """The least and the greatest size of each cluster."""
    count = whole_number(k, "k", least=1)
    if count > points:
        raise InputError(f"k is {count}, but there are only {points} points")
    require_size((count, points), "k times the number of points")

    def each(value: Any, name: str, default: int) -> list[int]:
        if is_sequence(value):
            return list(whole_array(value, name, (count,), least=0).tolist())
        return [default if value is None else whole_number(value, name)] * count

    least = [max(1, size) for size in each(size_min, "size_min", 1)]
    most = [min(points, size) for size in each(size_max, "size_max", points)]
    if sizes is not None:
        if isinstance(sizes, str) and sizes == "equal":
            given = [(points + index) // count for index in reversed(range(count))]
        elif is_sequence(sizes):
            given = whole_array(sizes, "sizes", (count,), least=1).tolist()
        else:
            raise InputError(
                f'sizes must be "equal" or a list of {count} sizes, not {excerpt(sizes)}'
            )
        if sum(given) != points:
            raise InputError(f"the sizes add up to {sum(given)}, but there are {points} points")
        if not all(a <= size <= b for a, size, b in zip(least, given, most, strict=True)):
            raise InputError(f"the sizes {given} break size_min or size_max")
        return given, given
    if any(a > b for a, b in zip(least, most, strict=True)):
        raise InputError("size_min is greater than size_max")
    if not sum(least) <= points <= sum(most):
        raise InputError(
            f"size_min and size_max allow {sum(least)} to {sum(most)} points in all, "
            f"but there are {points}"
        )
    return least, most


def _report(search: KMeansSearch, outcome: Labelling, seconds: float) -> Clustering:
    labels = search.in_order_of_appearance(outcome.labels)
    errors, sizes = search.errors(labels), np.bincount(labels).tolist()
    sse, is_proven = simplest(sum(errors)), outcome.lower_bound is None
    return Clustering(
        status=Status.OPTIMAL if is_proven else Status.LIMIT,
        labels=labels,
        sizes=tuple(sizes),
        centres=search.centres(labels),
        sse=sse,
        sse_lower_bound=sse if outcome.lower_bound is None else simplest(outcome.lower_bound),
        sum_of_variances=simplest(sum(e / n for e, n in zip(errors, sizes, strict=True))),
        proof=Proof.EXACT,
        stats={**outcome.stats, "seconds": seconds},
        message=outcome.message,
        columns=None,
        _points=search.data,
    )
