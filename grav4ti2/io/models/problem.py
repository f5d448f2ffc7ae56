"""A model file's problem, which takes its objective and its forms by name."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grav4ti2.core import notices
from grav4ti2.core.display import show
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import IntArray
from grav4ti2.core.labels import Labels
from grav4ti2.core.objectives.form_table import Posed
from grav4ti2.core.program import Program
from grav4ti2.core.rationals import simplified
from grav4ti2.core.result import Result
from grav4ti2.io.models.draft import OBJECTIVE, Draft
from grav4ti2.io.models.moved_rows import MovedRow, move_rows
from grav4ti2.io.models.names import Catalogue, named_forms, own_objective, written_objective
from grav4ti2.search.hints import Hints
from grav4ti2.search.layout import Layout
from grav4ti2.search.options import Options
from grav4ti2.search.problem import Problem
from grav4ti2.structure.continuous import stated_model


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _PosedModel(Problem):
    """A model under one objective."""

    # The starting point stored in the model, if any: one number per variable, still as text.
    _proposal: Sequence[str] | None
    _moved: Sequence[MovedRow]

    def _start(self, settings: Options) -> IntArray | None:
        if settings.start is not None:
            return super()._start(replace(settings, start=self._with_moved_at_zero(settings.start)))
        with suppress(InputError):  # tools write whatever values the variables happen to have
            return super()._start(replace(settings, start=self._proposal))
        notices.explain("the model's starting point is not feasible, so it is not used")
        return None

    def _with_moved_at_zero(self, point: Any) -> Any:
        """Once f has replaced t in the objective, as for a row t >= f(x), t is fixed at 0."""
        if not self._moved:
            return point
        if not hasattr(point, "items"):
            point = dict(zip(self._layout.names or (), point, strict=False))
        return dict(point.items()) | {row.name: 0 for row in self._moved}

    def _solve(self, settings: Options) -> Result:
        result = super()._solve(settings)
        if result.x is None or not self._moved:
            return result
        values = result.x.tolist()
        for row in self._moved:
            if result.ray is not None and row.bounds != (None, None):
                raise row.needs_its_bound()
            values[row.column] = row.value(values)
        return replace(result, x=self._layout.present(simplified(np.array(values, dtype=object))))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ModelProblem(Problem):
    _catalogue: Catalogue
    _proposal: Sequence[str] | None
    _moved: Sequence[MovedRow]

    @property
    def program(self) -> Program:
        self._require_linear_rows()
        return super().program

    def _require_linear_rows(self) -> None:
        if self._moved:
            raise InputError(
                f"the row {self._moved[0].row_name} is nonlinear, so the model can be solved only "
                "under its own objective"
            )

    def _posed(self, W: Any, objective: Any, sense: int) -> Problem:
        if W is None and objective is None:
            return self._over(own_objective(self._catalogue), self._catalogue.sense)
        self._require_linear_rows()
        if W is not None:
            return self._plain()._posed(W, objective, sense)
        if not isinstance(objective, str):
            raise InputError("without W, a model's objective must be an expression over its names")
        return self._over(written_objective(self._catalogue, objective, sense), sense)

    def _with_forms(self, W: Any, names: Any) -> Problem:
        self._require_linear_rows()
        if (W is None) == (names is None):
            raise InputError("name the forms whose vertices are wanted, as in --forms a,b")
        if names is None:
            return self._plain()._with_forms(W, None)
        wanted = split_names(names) if isinstance(names, str) else names
        is_list = isinstance(wanted, list | tuple) and wanted
        if not (is_list and all(isinstance(name, str) for name in wanted)):
            raise InputError(f"forms must be a list of names, not {excerpt(names)}")
        return self._over(named_forms(self._catalogue, list(wanted)), 1)

    def _plain(self) -> Problem:
        return Problem(self._model, self._layout, None, None, self._hints)

    def _over(self, posed: Posed, sense: int) -> Problem:
        parts = self._model, self._layout, posed.forms, posed.tree, self._hints, sense, posed.axes
        return _PosedModel(*parts, _proposal=self._proposal, _moved=self._moved)


def split_names(text: str) -> list[str]:
    """Names between commas. One with a comma of its own stands in backticks."""
    return [
        quoted or plain.strip() for quoted, plain in re.findall(r"\s*`([^`]+)`\s*|([^,]+)", text)
    ]


def model_problem(draft: Draft) -> ModelProblem:
    """Build the problem. Its results give `x` as a plain array in the model's variable order."""
    moved = move_rows(draft)
    (matrix, rows, row_names), names = draft.finished(), list(draft.columns)
    model = stated_model(rows, draft.lower, draft.upper, np.array(draft.is_integer))
    layout = Layout(np.arange(len(names)), Labels(1), names, rows, Labels.of(row_names))
    parts = draft.columns, draft.rows, matrix, draft.constants, draft.products, draft.sense
    catalogue = Catalogue(*parts, model.is_binary, draft.graphs.get(OBJECTIVE))
    hints = Hints(infeasible_because=_crossed_bounds(draft))
    start = draft.start | {row.name: "0" for row in moved}
    proposal = [start.get(name, "0") for name in names] if draft.start else None
    return ModelProblem(
        model, layout, None, None, hints, _catalogue=catalogue, _proposal=proposal, _moved=moved
    )


def _crossed_bounds(draft: Draft) -> str | None:
    """Why the bounds alone leave no point, if they do."""
    for name, low, high in zip(draft.columns, draft.lower, draft.upper, strict=True):
        if low is not None and high is not None and low > high:
            reason = f"the variable {name} has the bounds {show(low)} and {show(high)}"
            if not low:
                notices.guess(
                    f"{reason}: a negative upper bound keeps the lower bound 0, as in HiGHS. "
                    "Gurobi drops it; for that, give the lower bound as minus infinity"
                )
            return reason
    return None
