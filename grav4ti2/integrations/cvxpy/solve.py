"""The solve method that CVXPY calls."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from grav4ti2.core.errors import InputError, LimitError
from grav4ti2.core.integers import to_float
from grav4ti2.core.result import Proof, Status
from grav4ti2.integrations.cvxpy.affine import Space
from grav4ti2.integrations.cvxpy.objective import Reduction
from grav4ti2.search.problem import plain_problem

_STATUSES = {
    Status.OPTIMAL: cp.OPTIMAL,
    Status.INFEASIBLE: cp.INFEASIBLE,
    Status.UNBOUNDED: cp.UNBOUNDED,
    Status.LIMIT: cp.USER_LIMIT,
}


def solve(problem: Any, *, search: str = "auto", verbose: bool = False, **options: Any) -> Any:
    """Takes the keywords of `maximize`, with `search` for its `method`."""
    sign = 1 if isinstance(problem.objective, cp.Maximize) else -1
    expression = problem.objective.expr if sign > 0 else -problem.objective.expr
    if not expression.is_convex():
        raise InputError(
            "the objective must be Maximize(convex) or Minimize(concave) by CVXPY's rules"
        )
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    space = Space(problem.variables())
    with space.at_origin():
        program, reduction = space.program(problem.constraints), Reduction(expression, space)
    if reduction.is_rounded and options.get("exact"):
        raise InputError(
            "exact=True cannot be honoured: quad_form has low rank only up to rounding"
        )
    if search == "auto" and callable(reduction.objective):
        search = "hull"  # such an atom may be undefined outside Q
    result = plain_problem(program, reduction.W, reduction.objective).solve(
        method=search, **options
    )
    if reduction.is_rounded:
        result = replace(result, proof=Proof.NUMERICAL)
    if verbose:
        print(result)
    if result.status == Status.UNBOUNDED_REGION:
        raise InputError("the feasible set is unbounded and this objective has no exact formula")
    if result.status == Status.LIMIT and result.x is None:
        raise LimitError(f"no feasible point was found: {result.message}")
    if result.value is None:
        value = sign * (-1 if result.status == Status.INFEASIBLE else 1) * float("inf")
        point = {}
    else:
        value, point = sign * to_float(result.value), space.values(result.x)
    problem.unpack(Solution(_STATUSES[result.status], value, point, {}, {}))
    problem._solver_stats = SolverStats(
        "grav4ti2", result.stats["seconds"], None, result.stats["oracle_calls"], result
    )
    return problem.value
