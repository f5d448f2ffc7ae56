"""Finding and proving a k-means clustering."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from grav4ti2.applications.kmeans.bounds import branch_on_points, columnwise_bound
from grav4ti2.applications.kmeans.lloyd import lloyd
from grav4ti2.applications.kmeans.objective import NegatedError
from grav4ti2.applications.partitions import alike_players, assignment_model, sum_forms
from grav4ti2.core import clock
from grav4ti2.core.arrays import ExactArray, integer_rows
from grav4ti2.core.errors import LimitError
from grav4ti2.core.integers import (
    FloatArray,
    IntArray,
    add,
    dot,
    int_array,
    magnitude,
    matmul,
    multiply,
    to_float,
    total,
)
from grav4ti2.core.lattice import rank
from grav4ti2.core.model import GREATER, LESS, Model, NFoldModel
from grav4ti2.core.result import Status
from grav4ti2.geometry.chart import unit
from grav4ti2.search.hints import Hints
from grav4ti2.search.options import Options
from grav4ti2.search.problem import solve_model

_EASY_DIMENSION = 6
_SEARCHED_DIMENSION = 12
_SEARCHED_COLUMNS = 50
_FEW_POINTS = 40
_BRANCHING_SECONDS = 1.0
_NO_SEARCH = {
    "method": None,
    "oracle": None,
    "backend": None,
    "oracle_calls": 0,
    "route": "no search",
}


@dataclass(frozen=True)
class Labelling:
    """Without a lower bound, the labels are proven optimal."""

    labels: IntArray
    lower_bound: Fraction | None = None
    message: str | None = None
    stats: Mapping[str, Any] = field(default_factory=lambda: _NO_SEARCH)


class KMeansSearch:
    """Works on the points scaled to integers and moved near their mean."""

    def __init__(self, data: ExactArray, least: list[int], most: list[int]) -> None:
        self.data = data
        flat, (self._scale,) = integer_rows(data.reshape(1, -1))
        whole = flat.reshape(data.shape)
        self._shift = int_array(total(whole, 0) // len(whole))
        self._points = add(whole, -self._shift)
        self._least, self._most, self._count = least, most, len(least)
        self._kinds = list(zip(least, most, strict=True))

    def run(self) -> Labelling:
        points, least, most = self._points, self._least, self._most
        columns = points.shape[1]
        spread = rank(matmul(points.T, points)) if columns <= _SEARCHED_COLUMNS else columns
        dimension = (self._count - 1) * (spread + (least != most))
        is_few = len(points) <= _FEW_POINTS
        notice = f"the search has dimension {dimension}"
        if dimension > _EASY_DIMENSION and not is_few:
            self._warn(notice, dimension)
        labels = lloyd((points / max(1, magnitude(points))).astype(float), least, most)
        error = sum(self.errors(labels))
        if not error or self._count == 1:
            return Labelling(labels)
        if dimension > _EASY_DIMENSION and is_few:
            scaled = error * self._scale**2
            with suppress(LimitError), clock.time_limit(_BRANCHING_SECONDS):
                return Labelling(branch_on_points(points, least, most, labels, scaled))
            self._warn(notice, dimension)
        if dimension > _SEARCHED_DIMENSION:
            outcome = Labelling(
                labels, Fraction(0), f"{notice}, past the limit of {_SEARCHED_DIMENSION}"
            )
        else:
            outcome = self._search(labels)
        if outcome.lower_bound is None:
            return outcome
        by_columns = columnwise_bound(points, self._count) / self._scale**2
        return replace(outcome, lower_bound=max(outcome.lower_bound, by_columns))

    def _warn(self, notice: str, dimension: int) -> None:
        if dimension > _SEARCHED_DIMENSION:
            clock.warn(f"{notice}, which is beyond reach: the clustering comes with a gap")
        else:
            clock.warn(
                f"{notice}, and above {_EASY_DIMENSION} a proof may be beyond reach; "
                "a time limit or Ctrl-C gives the best clustering with its gap"
            )

    def _search(self, labels: IntArray) -> Labelling:
        count, (items, columns) = self._count, self._points.shape
        vectors = np.column_stack([self._points, np.ones(items, dtype=np.int64)])
        forms = sum_forms(vectors, count)
        # With free sizes an empty cluster never wins, so only O is told that each has a point.
        least = [0] * count if set(self._kinds) == {(1, items)} else self._least
        squares = total(multiply(self._points, self._points), 0)
        criteria = sorted(range(columns + 1), key=lambda column: column != squares.argmax())
        hints = Hints(
            domain=[(unit((h + 1) * (columns + 1) - 1, len(forms), -1), -1) for h in range(count)],
            alike=alike_players(self._kinds, criteria),
            start=(labels[:, None] == np.arange(count)).astype(np.int64).ravel(),
        )
        objective, model = (
            NegatedError(count, sum(squares.tolist())),
            _limited_model(items, least, self._most),
        )
        result = solve_model(model, forms, objective, Options(exact=True), hints)
        labels = _without_empty(result.x.reshape(items, count).argmax(axis=1), count)
        lower = (
            None
            if result.status == Status.OPTIMAL
            else -Fraction(result.bound or 0) / self._scale**2
        )
        return Labelling(labels, lower, result.message, result.stats)

    def errors(self, labels: IntArray) -> list[Fraction]:
        """Each cluster's sum of squared errors."""
        errors = []
        for label in range(self._count):
            members = self._points[labels == label]
            sums, flat = total(members, 0), members.ravel()
            errors.append(
                (dot(flat, flat) - Fraction(dot(sums, sums), len(members))) / self._scale**2
            )
        return errors

    def centres(self, labels: IntArray) -> FloatArray:
        groups = (add(self._points[labels == label], self._shift) for label in range(self._count))
        return np.array(
            [
                [to_float(Fraction(s, len(group) * self._scale)) for s in total(group, 0).tolist()]
                for group in groups
            ]
        )

    def in_order_of_appearance(self, labels: IntArray) -> IntArray:
        """Number clusters with equal limits by their first point."""
        first = np.unique(labels, return_index=True)[1]
        renamed = np.arange(self._count)
        for group in alike_players(self._kinds, [0]):
            members = np.array(group).ravel()
            renamed[members[np.argsort(first[members])]] = members
        return np.asarray(renamed[labels])


def _limited_model(items: int, least: list[int], most: list[int]) -> Model:
    """Assignments whose players' sizes lie within limits."""
    count = len(least)
    free = assignment_model(items, count, None)
    if not any(least) and min(most) == items:
        return free
    sizes, sense = np.tile(np.eye(count, dtype=np.int64), (2, 1)), np.repeat([GREATER, LESS], count)
    return NFoldModel(sizes, free.a2, np.array(least + most), free.brick_rhs, free.box, sense)


def _without_empty(labels: IntArray, count: int) -> IntArray:
    """Giving a point a cluster of its own never raises the SSE."""
    while not (sizes := np.bincount(labels, minlength=count)).all():
        labels[(labels == sizes.argmax()).argmax()] = sizes.argmin()
    return labels
