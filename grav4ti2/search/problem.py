"""A program with its forms and its objective, and the entry points that solve one."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from grav4ti2.core.arrays import ExactArray, exact_array, require_size
from grav4ti2.core.errors import InputError
from grav4ti2.core.forms import Forms, require_few
from grav4ti2.core.integers import IntArray
from grav4ti2.core.labels import Labels
from grav4ti2.core.model import Model
from grav4ti2.core.objectives.black_box import read_objective
from grav4ti2.core.program import Program, model_of, program_of
from grav4ti2.core.result import Result, Vertices
from grav4ti2.oracles.protocol import LinearOracle
from grav4ti2.search.hints import Hints
from grav4ti2.search.options import Options, read_options
from grav4ti2.search.run import Run


@dataclass(frozen=True)
class Layout:
    """x in a problem's own shape: each entry of `variables` numbers a variable of the program."""

    variables: IntArray
    labels: Labels

    @classmethod
    def flat(cls, size: int) -> "Layout":
        return cls(np.arange(size), Labels(1))

    def present(self, x: IntArray) -> Any:
        return self.labels.attach(x[self.variables])

    def read_forms(self, W: Any, size: int) -> ExactArray:
        """The user's forms, each in the shape of x, as rows over the program's variables."""
        axes = range(self.variables.ndim)
        if isinstance(W, list | tuple):
            W = [self.labels.align(form, axes, f"W[{i}]") for i, form in enumerate(W)]
        elif self.variables.ndim == 1:
            W = self.labels.align(W, [None, 0], "W")
        given = exact_array(W, "W", (None, *self.variables.shape))
        require_size((len(given), size), "W")
        rows = np.zeros((len(given), size), dtype=given.dtype)
        rows[:, self.variables] = given
        return rows


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """A problem in its own terms, ready to solve. `load` and the applications make these."""

    _model: Model
    _layout: Layout
    _forms: ExactArray | None
    _objective: Any
    _hints: Hints = field(default_factory=Hints)

    def __post_init__(self) -> None:
        if self._forms is not None:
            require_few(len(self._forms))
            if self._objective is not None:  # a fault shows where the problem is stated
                read_objective(self._objective, len(self._forms))

    @property
    def program(self) -> Program:
        """The integer program that the problem reduces to."""
        return program_of(self._model)

    def solve(self, *, W: Any = None, objective: Any = None, **options: Any) -> Result:
        """Takes the keywords of `maximize`. `W` and `objective` replace the problem's own."""
        return self._solve(read_options(options), W, objective)

    def _solve(self, settings: Options, W: Any, objective: Any) -> Result:
        forms = self._scaled_forms(W)
        if (objective := self._objective if objective is None else objective) is None:
            raise InputError("the problem has no objective")
        convex = read_objective(objective, len(forms), exact=settings.exact)
        hints = self._hints if W is None else replace(self._hints, alike=())
        result = Run(self._model, forms, settings, hints).maximize(convex)
        x, ray = (None if v is None else self._layout.present(v) for v in (result.x, result.ray))
        return replace(result, x=x, ray=ray, _shape=self._layout.variables.shape)

    def vertices(self, *, W: Any = None, **options: Any) -> Vertices:
        """Takes the keywords of the function `vertices`."""
        return self._vertices(read_options(options), W)

    def _vertices(self, settings: Options, W: Any) -> Vertices:
        forms = self._scaled_forms(W)
        if settings.method == "prune" or settings.edge_directions is not None:
            raise InputError(
                'only the methods "hull" and "zonotope" on a Graver basis list the vertices'
            )
        run = Run(self._model, forms, settings, self._hints)
        return run.vertices(self._layout.present)

    def _scaled_forms(self, W: Any) -> Forms:
        rows = self._forms if W is None else self._layout.read_forms(W, self._model.size)
        if rows is None:
            raise InputError("the problem has no linear forms W")
        return Forms.scaled(rows)

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self._layout.variables.shape))
        return f"<Problem with x of shape {shape}>"


def reduced_problem(
    model: Model, layout: Layout, W: Any, objective: Any, infeasible_because: str | None = None
) -> Problem:
    """The problem of an application, whose forms have the shape of its x."""
    forms = None if W is None else layout.read_forms(W, model.size)
    return Problem(model, layout, forms, objective, Hints(infeasible_because=infeasible_because))


def solve_model(
    model: Model, W: ExactArray, objective: Any, options: Options, hints: Hints
) -> Result:
    """One solve on behalf of an application, under the clock that its options started."""
    return Problem(model, Layout.flat(model.size), W, objective, hints)._solve(options, None, None)


def plain_problem(program: Program, W: Any, objective: Any) -> Problem:
    """The problem whose x is the program's own."""
    model = model_of(program, W)
    layout = Layout(np.arange(model.size), program._labels.copy())
    return Problem(model, layout, layout.read_forms(W, model.size), objective)


def maximize(
    program: Program,
    W: Any,
    objective: Any,
    method: str = "auto",
    oracle: str | LinearOracle = "auto",
    backend: str = "auto",
    exact: bool = False,
    time_limit: float | None = None,
    executor: Executor | None = None,
    *,
    edge_directions: Any = None,
) -> Result:
    """max c(w1·x, ..., wd·x) over the program's integer points, for a convex c.

    `objective` is "sqnorm", an expression in z1..zd, a callable or a `Comparison`. At the time
    limit or on Ctrl-C, the result has status "limit", the best x and a proven bound.
    docs/python.md describes every option.

    >>> program = Program([[1, 2, 1]], [7])
    >>> result = maximize(program, [[3, -7, 1], [-1, 5, 2]], "sqnorm")
    >>> result.status, result.value, result.x.tolist()
    ('optimal', 689, [0, 3, 1])
    """
    options = Options(method, oracle, backend, exact, time_limit, executor, edge_directions)
    return _as_problem(program, W)._solve(options, None, objective)


def vertices(program: Program, W: Any, **options: Any) -> Vertices:
    """All vertices of Q = conv{W x}, each with `.z` and `.x`. An infeasible program has none.

    Takes `method`, `oracle`, `backend`, `exact`, `time_limit` and `executor` as `maximize` does. At the time
    limit it raises LimitError.

    >>> [vertex.z for vertex in vertices(Program([[1, 2]], [4]), [[1, 0], [0, 1]])]
    [(0, 2), (4, 0)]
    """
    settings = read_options(options)
    return _as_problem(program, W)._vertices(settings, None)


def _as_problem(program: Program | Problem, W: Any) -> Problem:
    if isinstance(program, Problem):
        forms = program._layout.read_forms(W, program._model.size)
        return replace(program, _forms=forms, _hints=replace(program._hints, alike=()))
    return plain_problem(program, W, None)
