"""Exact k-means, as a vector partition (Example 3.3 of the paper, and free sizes too)."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from grav4ti2.applications.kmeans_objective import NegatedError
from grav4ti2.applications.lloyd import lloyd
from grav4ti2.applications.partitions import alike_players, assignment_model, sum_forms
from grav4ti2.core import clock
from grav4ti2.core.arrays import (
    ExactArray,
    exact_array,
    integer_rows,
    is_sequence,
    require_size,
    whole_array,
)
from grav4ti2.core.display import Summarized, to_json
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import (
    FloatArray,
    IntArray,
    Rational,
    add,
    int_array,
    magnitude,
    matmul,
    to_float,
    total,
)
from grav4ti2.core.labels import Labels
from grav4ti2.core.lattice import rank
from grav4ti2.core.model import GREATER, LESS, Model, Rows
from grav4ti2.core.numbers import simplest, whole_number
from grav4ti2.core.result import Proof, Status, describe_run
from grav4ti2.core.sparse import SparseMatrix
from grav4ti2.geometry.chart import unit
from grav4ti2.search.run import Hints, Options, Run

PROVABLE_DIMENSION = 6  # beyond it, only small or well separated data sets finish
_SEARCHED_DIMENSION = 12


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
    _points: FloatArray = field(default_factory=lambda: np.zeros(0))

    @property
    def gap(self) -> float:
        """The share of the SSE that a better clustering might still save."""
        return float(1 - Fraction(self.sse_lower_bound) / self.sse) if self.sse else 0.0

    def to_json(self) -> str:
        """The text that `grav4ti2 cluster --json` prints."""
        record = {key: value for key, value in vars(self).items() if key[0] != "_"}
        record |= {"labels": np.asarray(self.labels), "centres": np.asarray(self.centres)}
        return to_json(record | {"gap": self.gap})

    def _summary(self) -> Mapping[str, object]:
        is_open = self.status != Status.OPTIMAL
        return {
            "status": self.status,
            "reason": self.message,
            "columns": self.columns and ", ".join(self.columns),
            "SSE": _short(self.sse),
            "lower bound": f"{_short(self.sse_lower_bound)} (gap {self.gap:.2%})"
            if is_open
            else None,
            "sum of variances": _short(self.sum_of_variances),
            "proof": self.proof,
            "sizes": self.sizes,
            "centres": np.asarray(self.centres),
            "labels": np.asarray(self.labels),
            "search": describe_run(self.stats),
        }


def _short(value: Rational) -> str:
    return f"{Decimal(value.numerator) / value.denominator:.12g}"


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
    labels = Labels(1)
    data = _read_points(labels.align(points, [0, None], "points"))
    count = whole_number(k, "k", least=1)
    if count > len(data):
        raise InputError(f"k is {count}, but there are only {len(data)} points")
    require_size((count, len(data)), "k times the number of points")
    least, most = _size_limits(len(data), count, sizes, size_min, size_max)
    result = _Search(data, least, most).run(time_limit)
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


def _size_limits(
    points: int, count: int, sizes: Any, size_min: Any, size_max: Any
) -> tuple[list[int], list[int]]:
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


def search_dimension(columns: int, least: list[int], most: list[int]) -> int:
    return (len(least) - 1) * (columns + (least != most))


class _Search:
    """Works on the points scaled to integers and moved near their mean."""

    def __init__(self, data: ExactArray, least: list[int], most: list[int]) -> None:
        flat, (self._scale,) = integer_rows(data.reshape(1, -1))
        whole = flat.reshape(data.shape)
        self._shift = int_array(total(whole, 0) // len(whole))
        self._points = add(whole, -self._shift)
        self._least, self._most, self._count = least, most, len(least)
        self._gram = matmul(self._points.T, self._points)
        self._squares = Fraction(sum(self._gram.diagonal().tolist()), self._scale**2)

    def run(self, time_limit: float | None) -> Clustering:
        with clock.time_limit(time_limit):
            deadline = time.monotonic() + clock.remaining()
        points = self._points
        floats = (points / max(1, magnitude(points))).astype(float)
        labels = lloyd(floats, self._least, self._most)
        dimension = search_dimension(rank(self._gram), self._least, self._most)
        stats = {"method": None, "oracle": None, "backend": None, "oracle_calls": 0, "seconds": 0.0}
        start = self._report(labels, Status.OPTIMAL, None, stats, None)
        if not start.sse or self._count == 1:
            return start
        if dimension > PROVABLE_DIMENSION:
            hopeless = dimension > _SEARCHED_DIMENSION
            notice = f"the search has dimension {dimension}, and proofs are rarely in reach " + (
                f"above {PROVABLE_DIMENSION}"
            )
            if hopeless:
                return self._report(
                    labels, Status.LIMIT, 0, stats, notice + "; this is a heuristic clustering"
                )
            clock.warn(notice + "; a time limit or Ctrl-C gives the best clustering with its gap")
        return self._exact(labels, max(0.0, deadline - time.monotonic()))

    def _exact(self, labels: IntArray, seconds: float) -> Clustering:
        count, (items, columns) = self._count, self._points.shape
        vectors = np.column_stack([self._points, np.ones(items, dtype=np.int64)])
        forms = Forms(sum_forms(vectors, count), ((self._scale,) * columns + (1,)) * count)
        # An empty cluster never wins, so the oracle is spared the limit of 1. O gets it instead.
        least = [
            0 if size == 1 and set(self._least) == {1} and min(self._most) == items else size
            for size in self._least
        ]
        widest = int(self._gram.diagonal().argmax())
        criteria = sorted(range(columns + 1), key=lambda column: column != widest)
        hints = Hints(
            domain=[(unit((h + 1) * (columns + 1) - 1, len(forms), -1), -1) for h in range(count)],
            blocks=alike_players(list(zip(self._least, self._most, strict=True)), criteria),
            start=(labels[:, None] == np.arange(count)).astype(np.int64).ravel(),
            sizes=(least, self._most),
        )
        run = Run(
            _limited_model(items, least, self._most),
            forms,
            Options(exact=True, time_limit=seconds),
            hints,
        )
        result = run.maximize(NegatedError(count, self._squares))
        labels = _without_empty(result.x.reshape(items, count).argmax(axis=1), count)
        lower = (
            None
            if result.status == Status.OPTIMAL
            else -min(Fraction(result.bound or 0), Fraction())
        )
        return self._report(labels, result.status, lower, result.stats, result.message)

    def _report(
        self,
        labels: IntArray,
        status: Status,
        lower: Rational | None,
        stats: Mapping[str, Any],
        message: str | None,
    ) -> Clustering:
        labels = self._in_order_of_appearance(labels)
        errors, centres, sizes = [], [], []
        for label in range(self._count):
            members = self._points[labels == label].astype(object)
            sums, size = members.sum(axis=0), len(members)
            errors.append(Fraction((members**2).sum() * size - sums @ sums, size * self._scale**2))
            shifted = sums + self._shift.astype(object) * size
            centres.append([to_float(Fraction(entry, size * self._scale)) for entry in shifted])
            sizes.append(size)
        sse = simplest(sum(errors))
        original = add(self._points, self._shift).astype(object)
        return Clustering(
            status=status,
            labels=labels,
            sizes=tuple(sizes),
            centres=np.array(centres),
            sse=sse,
            sse_lower_bound=sse if lower is None else simplest(min(lower, sse)),
            sum_of_variances=simplest(sum(e / size for e, size in zip(errors, sizes, strict=True))),
            proof=Proof.EXACT,
            stats=stats,
            message=message,
            columns=None,
            _points=np.array(
                [[to_float(Fraction(e, self._scale)) for e in row] for row in original]
            ),
        )

    def _in_order_of_appearance(self, labels: IntArray) -> IntArray:
        """Number clusters with equal limits by their first point."""
        first = np.unique(labels, return_index=True)[1]
        renamed = np.arange(self._count)
        for group in alike_players(list(zip(self._least, self._most, strict=True)), [0]):
            members = np.array(group).ravel()
            renamed[members[np.argsort(first[members])]] = members
        return np.asarray(renamed[labels])


def _limited_model(items: int, least: list[int], most: list[int]) -> Model:
    """Assignments whose players' sizes lie within limits."""
    count = len(least)
    free = assignment_model(items, count, None)
    if not any(least) and min(most) == items:
        return free
    identity = np.eye(count, dtype=np.int64)
    sizes = SparseMatrix.from_dense(np.vstack([identity] * 2)).repeated(items, diagonal=False)
    rhs = np.concatenate([least, most, free.rows.rhs])
    sense = np.concatenate([np.repeat([GREATER, LESS], count), free.rows.sense])
    return Model(Rows(sizes.above(free.rows.matrix), rhs, sense), free.box)


def _without_empty(labels: IntArray, count: int) -> IntArray:
    """Giving a point a cluster of its own never raises the SSE."""
    while not (sizes := np.bincount(labels, minlength=count)).all():
        labels[(labels == sizes.argmax()).argmax()] = sizes.argmin()
    return labels
