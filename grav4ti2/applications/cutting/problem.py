"""Cutting stock: bin packing in equal rolls, with a convex objective or for the fewest rolls."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from grav4ti2.applications.bins import in_whole_units, packing_problem, read_sizes
from grav4ti2.core import clock
from grav4ti2.core.arrays import exact_array, raw_array, require_size, whole_array
from grav4ti2.core.box import Box
from grav4ti2.core.errors import BackendError, InputError, LimitError
from grav4ti2.core.integers import IntArray, dot, int_array, matmul, total
from grav4ti2.core.labels import Labels
from grav4ti2.core.model import GREATER, Model, NFoldModel, Rows
from grav4ti2.core.numbers import whole_number
from grav4ti2.core.result import Result, Status
from grav4ti2.core.sparse import SparseMatrix
from grav4ti2.search.hints import Hints
from grav4ti2.search.linear import brick_patterns
from grav4ti2.search.options import Options
from grav4ti2.search.problem import Problem, solve_model

_MOST_PATTERNS = 2_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CuttingResult(Result):
    """A result with the number of rolls from which anything is cut."""

    rolls_used: int | None

    def _summary(self) -> Mapping[str, object]:
        return {"status": self.status, "rolls used": self.rolls_used, **super()._summary()}


@dataclass(frozen=True)
class _Order:
    widths: IntArray
    demands: IntArray
    roll: int
    rolls: int | None

    def first_fit(self) -> IntArray:
        """A plan, rolls by types, that puts the widest pieces first."""
        left, plans = self.demands.tolist(), []
        widths, rolls = self.widths.tolist(), 0
        while any(left):
            plan, room = [0] * len(left), self.roll
            for piece in sorted(range(len(left)), key=lambda j: -widths[j]):
                plan[piece] = min(left[piece], room // widths[piece])
                room -= plan[piece] * widths[piece]
            repeats = min(n // used for n, used in zip(left, plan, strict=True) if used)
            rolls += repeats
            require_size((rolls, len(left) + 2), "the number of rolls times that of widths")
            plans.append(np.repeat(int_array([plan]), repeats, axis=0))
            left = [n - repeats * used for n, used in zip(left, plan, strict=True)]
        return np.vstack([np.zeros((0, len(left)), dtype=np.int64), *plans])


@dataclass(frozen=True, repr=False, eq=False)
class _CuttingProblem(Problem):
    _order: _Order = field(kw_only=True)

    def _solve(self, settings: Options) -> CuttingResult:
        if self._forms is not None:
            result = super()._solve(settings)
        elif self._hints.infeasible_because:
            return self._posed([self._layout.variables * 0], "z1", 1)._solve(settings)  # type: ignore[return-value]
        else:
            result = self._fewest_rolls(settings)
            if self._objective is not None:
                result = replace(
                    result, message=result.message or "without W, the objective is not used"
                )
        used = None if result.x is None else int((np.asarray(result.x) != 0).any(axis=0).sum())
        return CuttingResult(
            **{f.name: getattr(result, f.name) for f in fields(Result)}, rolls_used=used
        )

    def _fewest_rolls(self, options: Options) -> Result:
        """Maximizes -z1, where z1 is the number of rolls used."""
        order = self._order
        greedy = order.first_fit()
        rolls = len(greedy) if order.rolls is None else min(len(greedy), order.rolls)
        if options.oracle in ("auto", "highs") and options.method != "zonotope":
            result, plan = _by_patterns(order, greedy, options) or _by_rolls(
                order, greedy, rolls, options
            )
        else:
            result, plan = _by_rolls(order, greedy, rolls, options)
        if plan is not None and order.rolls is not None and len(plan) > order.rolls:
            status, reason = result.status, result.message
            if status == Status.OPTIMAL:
                status, reason = Status.INFEASIBLE, f"the order needs {len(plan)} rolls"
            bound = result.bound if status == Status.LIMIT else None
            return replace(
                result, status=status, message=reason, x=None, z=None, value=None, bound=bound
            )
        if plan is None:
            return result
        x = np.zeros((len(order.widths), order.rolls or len(plan)), dtype=plan.dtype)
        x[:, : len(plan)] = plan.T
        if (total(x, 1) != order.demands).any() or (matmul(order.widths, x) > order.roll).any():
            raise BackendError("the cutting plan does not meet the order")
        used = len(plan)
        return replace(
            result, x=self._layout.labels.attach(x), z=(used,), value=-used, _shape=x.shape
        )


def cutting_stock(
    widths: Any, demands: Any, roll: Any, rolls: Any = None, W: Any = None, objective: Any = None
) -> Problem:
    """Cut exactly demands[j] pieces of widths[j] from rolls of width `roll`.

    x[j, k] is the number of pieces of type j from roll k. Without W, the fewest rolls are used,
    and at most `rolls`. With W, whose forms have the shape of x, the objective is maximized.
    """
    labels = Labels(2)
    sizes = read_sizes(labels.align(widths, [0], "widths"), "widths")
    amounts = whole_array(labels.align(demands, [0], "demands"), "demands", sizes.shape, least=0)
    length = exact_array(roll, "roll", ()).reshape(1)
    if not sizes.all() or length[0] <= 0:
        raise InputError(f"{'roll' if sizes.all() else 'every width'} must be greater than 0")
    whole, capacity = in_whole_units(sizes, length)
    count = None if rolls is None else whole_number(rolls, "rolls", least=1)
    order = _Order(whole, amounts, int(capacity[0]), count)
    if count is None and W is not None:
        count = max(1, raw_array(W, "W", (None, len(sizes), None)).shape[2])
    elif count is None:
        fits = ((whole <= order.roll) | (amounts == 0)).all()
        count = max(1, len(order.first_fit())) if fits else 1
    require_size((count, len(sizes) + 2), "the number of rolls times that of widths")
    problem = packing_problem(whole, np.repeat(capacity, count), amounts, labels, W, objective)
    if order.rolls is None and W is None and (whole[amounts > 0] > order.roll).any():
        problem = replace(
            problem, _hints=Hints(infeasible_because="a piece is wider than the roll")
        )
    return _CuttingProblem(*(getattr(problem, f.name) for f in fields(Problem)), _order=order)


def _count_rolls(
    model: Model, counted: IntArray, start: IntArray | None, options: Options
) -> Result:
    return solve_model(model, counted[None], "-z1", options, Hints(start=start))


def _by_patterns(
    order: _Order, greedy: IntArray, options: Options
) -> tuple[Result, IntArray | None] | None:
    """Equal bricks are counted rather than told apart: one variable for each full pattern."""
    types = len(order.widths)
    try:
        with options.deadline():
            patterns = _full_patterns(order)
    except LimitError:
        return None  # the other model reports the greedy plan
    if patterns is None:
        return None
    matrix = SparseMatrix.from_dense(
        np.vstack([patterns.T, np.ones((1, len(patterns)), dtype=np.int64)])
    )
    least = -(-dot(order.widths, order.demands) // max(1, order.roll))
    rows = Rows(matrix, int_array([*order.demands.tolist(), least]), np.full(types + 1, GREATER))
    start = np.zeros(len(patterns), dtype=np.int64)
    for plan, repeats in zip(*np.unique(greedy, axis=0, return_counts=True), strict=True):
        start[(patterns >= plan).all(axis=1).argmax()] += repeats
    model = Model(rows, Box.read(0, len(greedy), len(patterns)))
    result = _count_rolls(model, np.ones(len(patterns), dtype=np.int64), start, options)
    covering = np.repeat(patterns, result.x.astype(np.int64), axis=0)
    # The patterns cover the demands, and the pieces beyond them are left uncut.
    plan = np.diff(np.minimum(np.cumsum(covering, axis=0), order.demands), axis=0, prepend=0)
    return result, plan[plan.any(axis=1)]


def _full_patterns(order: _Order) -> IntArray | None:
    if order.roll >= 2**40:
        return None
    upper = np.append(np.minimum(order.demands, order.roll // order.widths), order.roll)
    found = brick_patterns(
        np.append(order.widths, 1)[None], int_array([order.roll]), upper, _MOST_PATTERNS
    )
    if found is None:
        return None
    full = []
    for values in np.array_split(found, 100):
        clock.check()
        pieces, waste = values[:, :-1], values[:, -1:]
        full.append(pieces[((waste < order.widths) | (pieces == order.demands)).all(axis=1)])
    return np.vstack(full).astype(np.int64)


def _by_rolls(
    order: _Order, greedy: IntArray, rolls: int, options: Options
) -> tuple[Result, IntArray | None]:
    """An n-fold program: a brick holds a roll's pieces, its waste, and whether it is used."""
    types, rolls = len(order.widths), max(1, rolls)
    model = NFoldModel(
        np.eye(types, types + 2, dtype=np.int64),
        int_array([[*order.widths.tolist(), 1, -order.roll]]),
        order.demands,
        np.zeros((rolls, 1), dtype=np.int64),
        Box.read(0, ([None] * (types + 1) + [1]) * rolls, rolls * (types + 2)),
    )
    start = None
    if len(greedy) == rolls:
        waste = order.roll - matmul(greedy, order.widths).astype(object)
        start = int_array(np.column_stack([greedy, waste, np.ones(rolls, dtype=np.int64)]).ravel())
    result = _count_rolls(
        model, np.tile(np.arange(types + 2) // (types + 1), rolls), start, options
    )
    if result.x is None:
        return result, None
    plan = result.x.reshape(rolls, -1)[:, :types]
    return result, plan[(plan != 0).any(axis=1)]
