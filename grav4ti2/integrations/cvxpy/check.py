"""Checking an answer against the user's own CVXPY model, so that no slip in reading it passes."""

from typing import Any

import numpy as np

from grav4ti2.core.errors import BackendError, InputError
from grav4ti2.integrations.cvxpy.affine import dense, quoted
from grav4ti2.integrations.cvxpy.space import is_affine

_TOLERANCE = 1e-8  # of the largest number that CVXPY meets, for its rounding and for ours


def check_answer(problem: Any, domain: list[Any], value: float | None) -> None:
    """The variables hold the answer, whose objective value we found to be `value`."""
    with np.errstate(all="ignore"):
        for constraint in (*problem.constraints, *domain):
            if not _is_negligible(np.nanmax(constraint.violation(), initial=0), constraint):
                if not is_affine(constraint):
                    raise InputError(
                        f"the objective is defined only where {quoted(constraint)}, which is not "
                        "an affine constraint and which the best point breaks"
                    )
                raise BackendError(f"by CVXPY, the answer breaks {quoted(constraint)}")
        if value is not None and np.isfinite(value):
            theirs = float(dense(problem.objective.expr.value).item())
            if np.isnan(theirs) or not _is_negligible(abs(theirs - value), problem.objective):
                raise BackendError(f"by CVXPY, the answer's value is {theirs} and not {value}")


def _is_negligible(error: float, node: Any) -> bool:
    return bool(error <= _TOLERANCE or error <= _TOLERANCE * _largest(node))


def _largest(node: Any) -> float:
    """A bound on the numbers that arise while the node is evaluated, products among them."""
    own = [] if not hasattr(node, "is_convex") else [np.abs(dense(node.value)).max(initial=0)]
    parts = [_largest(argument) for argument in node.args]
    if type(node).__name__ in ("MulExpression", "QuadForm"):
        parts.append(parts[0] ** (1 + (type(node).__name__ == "QuadForm")) * parts[1])
    return float(max([*own, *parts], default=0))
