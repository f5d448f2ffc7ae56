"""The variables and affine expressions of a CVXPY problem, as vectors and matrices."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.program import Program

_KNOWN_ATTRIBUTES = {"integer", "boolean", "nonneg", "nonpos", "pos", "neg", "bounds"}
_RELATIONS = {
    cp.constraints.Equality: "=",
    cp.constraints.Zero: "=",
    cp.constraints.Inequality: "<=",
    cp.constraints.NonPos: "<=",
    cp.constraints.NonNeg: ">=",
}


def dense(value: Any) -> Any:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)


class Space:
    """All entries of all variables in one vector, each variable in CVXPY's column-major order."""

    def __init__(self, variables: list[Any]) -> None:
        if not variables:
            raise InputError("the problem has no variables")
        self._variables = variables
        self._bounds = [_bounds(variable) for variable in variables]
        self.size = sum(variable.size for variable in variables)

    @contextmanager
    def at_origin(self) -> Iterator[None]:
        """CVXPY differentiates at the variables' values, which are put back afterwards."""
        saved = [variable.value for variable in self._variables]
        try:
            for variable in self._variables:
                variable.save_value(np.zeros(variable.shape))
            yield
        finally:
            for variable, value in zip(self._variables, saved, strict=True):
                variable.save_value(value)

    def affine(self, expression: Any) -> tuple[Any, Any]:
        """The sparse matrix and the constant of an affine expression. Call it `at_origin`."""
        if expression.is_complex():
            raise InputError(f"{excerpt(str(expression), 80)} is complex")
        gradients = {variable.id: part for variable, part in expression.grad.items()}
        parts = []
        for variable in self._variables:
            shape = variable.size, expression.size
            part = gradients.get(variable.id, sparse.csr_array(shape))
            parts.append(
                sparse.csr_array(part if sparse.issparse(part) else np.reshape(part, shape))
            )
        return sparse.vstack(parts).T.tocsr(), dense(expression.value).ravel(order="F")

    def program(self, constraints: list[Any]) -> Program:
        lower, upper = (np.concatenate(side) for side in zip(*self._bounds, strict=True))
        matrices, rhs, relations = [sparse.csr_array((0, len(lower)))], [np.zeros(0)], []
        for constraint in constraints:
            if type(constraint) not in _RELATIONS or not constraint.expr.is_affine():
                raise InputError(
                    f"only affine constraints are supported, not {excerpt(str(constraint), 80)}"
                )
            matrix, constant = self.affine(constraint.expr)
            relation = _RELATIONS[type(constraint)]
            binding = constant != {"<=": -np.inf, ">=": np.inf}.get(relation)
            matrices.append(matrix[binding])
            rhs.append(-constant[binding])
            relations += [relation] * int(binding.sum())
        return _with_bound_rows(
            sparse.vstack(matrices).tocsr(), np.concatenate(rhs), relations, lower, upper
        )

    def values(self, x: Any) -> dict[int, Any]:
        """x as each variable's value, by its id."""
        if np.abs(x).max() > 2**53:
            raise InputError("the solution has entries past 2^53, which CVXPY's floats cannot hold")
        parts = np.split(x.astype(float), np.cumsum([v.size for v in self._variables])[:-1])
        pairs = zip(self._variables, parts, strict=True)
        return {v.id: part.reshape(v.shape, order="F") for v, part in pairs}


def _with_bound_rows(
    matrix: Any, rhs: Any, relations: list[str], lower: Any, upper: Any
) -> Program:
    """Rows such as x <= 3 become bounds, which the oracles handle far better."""
    matrix.eliminate_zeros()
    kept = np.ones(len(rhs), dtype=bool)
    for row in np.flatnonzero(np.diff(matrix.indptr) == 1):
        column, factor = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
        if abs(factor) == 1 and relations[row] != "=" and np.isfinite(rhs[row]):
            kept[row] = False
            if (factor > 0) == (relations[row] == "<="):
                upper[column] = min(upper[column], rhs[row] * factor)
            else:
                lower[column] = max(lower[column], rhs[row] * factor)
    return Program(matrix[kept], rhs[kept], np.array(relations, dtype=object)[kept], lower, upper)


def _bounds(variable: Any) -> tuple[Any, Any]:
    attributes = {
        key: value
        for key, value in variable.attributes.items()
        if value is not False and value is not None
    }
    if unknown := attributes.keys() - _KNOWN_ATTRIBUTES:
        raise InputError(f"the attribute {min(unknown)} of {variable.name()} is not supported")

    def marked(key: str) -> Any:
        mask = np.zeros(variable.shape, dtype=bool)
        if key in attributes:
            mask[... if attributes[key] is True else tuple(attributes[key])] = True
        return mask

    boolean = marked("boolean")
    if not (boolean | marked("integer")).all():
        raise InputError(
            f"the variable {variable.name()} is continuous; declare it integer or boolean"
        )
    lower, upper = np.where(boolean, 0.0, -np.inf), np.where(boolean, 1.0, np.inf)
    if "bounds" in attributes:
        low, high = (dense(getattr(end, "value", end)) for end in variable.bounds)
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
    if variable.is_nonneg():
        lower = np.maximum(lower, 0)
    if variable.is_nonpos():
        upper = np.minimum(upper, 0)
    return np.ravel(lower, order="F"), np.ravel(upper, order="F")
