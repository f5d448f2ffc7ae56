from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import grav4ti2 as g
import grav4ti2.integrations.cvxpy

W = np.array([[3, -7, 1, 2], [-1, 5, 2, -4]])
F = np.random.default_rng(0).normal(size=(4, 2))


@pytest.mark.parametrize("sense", [cp.Maximize, lambda e: cp.Minimize(-e)])
@pytest.mark.parametrize(
    ("objective", "proof"),
    [
        (lambda x: cp.sum_squares(W @ x - 1.5), "exact"),
        (lambda x: cp.norm(W @ x), "exact"),
        (lambda x: cp.norm1(W @ x) + cp.norm_inf(2 * W @ x) / 3, "exact"),
        (lambda x: cp.max(cp.abs(W @ x)) - cp.min(W @ x), "exact"),
        (lambda x: [1, 2] @ cp.square(W @ x) + cp.sum(x), "exact"),
        (lambda x: cp.sum(cp.pos(W @ x) ** 3) + cp.exp(x[0] / 2), "exact"),
        (lambda x: cp.sum(cp.norm(cp.reshape(x, (2, 2), order="C") - np.eye(2), axis=0)), "exact"),
        (lambda x: cp.quad_form(x - 1, W.T @ W), "exact"),
        (lambda x: cp.quad_form(x, cp.psd_wrap(F @ F.T)), "numerical"),
        (lambda x: cp.sum_squares(F.T @ x), "exact"),
        (lambda x: cp.log_sum_exp(W @ x), "numerical"),
        (lambda x: cp.sum(cp.huber(W @ x)), "numerical"),
        (lambda x: W[0] @ x + 4, "exact"),
    ],
)
def test_equals_enumeration(objective, proof, sense):
    x = cp.Variable(4, integer=True)
    constraints = [x >= -1, x <= [2, 1, 2, 1], np.array([1, 2, 1, 3]) @ x <= 4, x[0] + x[1] == 1]
    problem, values = cp.Problem(sense(objective(x)), constraints), []
    for point in product(range(-1, 3), repeat=4):
        x.value = np.array(point)
        if all(constraint.value() for constraint in constraints):
            values.append(problem.objective.value)
    best = max(values) if sense is cp.Maximize else min(values)
    assert problem.solve(method="grav4ti2") == problem.value == pytest.approx(best)
    assert problem.status == cp.OPTIMAL and all(c.value() for c in constraints)
    assert problem.solver_stats.extra_stats.proof == proof


def test_matrix_and_scalar_variables_attributes_and_parameters():
    X, y = cp.Variable((2, 3), boolean=True), cp.Variable(integer=True, bounds=[-2, 1])
    shift, weights = cp.Parameter(value=1.0), np.array([[1, 2, 3], [6, 5, 4]])
    objective = cp.square(cp.sum(cp.multiply(weights, X))) + cp.abs(y - shift)
    problem = cp.Problem(cp.Maximize(objective), [cp.sum(X, axis=0) == 1, cp.sum(X[1]) <= 2])
    assert problem.solve(method="grav4ti2") == 14**2 + 3
    assert X.value.tolist() == [[0, 0, 1], [1, 1, 0]] and y.value == -2


def test_a_quad_form_of_low_rank_in_many_variables():
    x, forms = cp.Variable(60, boolean=True), np.random.default_rng(1).integers(-9, 9, (2, 60))
    problem = cp.Problem(
        cp.Maximize(cp.quad_form(x, cp.psd_wrap(forms.T @ forms))), [cp.sum(x) == 20]
    )
    direct = g.maximize(g.Program([[1] * 60], [20], upper=1), forms, "sqnorm")
    assert problem.solve(method="grav4ti2") == direct.value


def test_infeasible_and_unbounded():
    x = cp.Variable(integer=True)
    empty, endless = (cp.Problem(cp.Maximize(cp.square(x)), [c]) for c in (2 * x == 1, x >= 0))
    assert (empty.solve(method="grav4ti2"), empty.status, x.value) == (-np.inf, cp.INFEASIBLE, None)
    assert (endless.solve(method="grav4ti2"), endless.status) == (np.inf, cp.UNBOUNDED)


def test_refusals():
    x, real = cp.Variable(30, boolean=True), cp.Variable(name="real")
    for objective, constraints, message in [
        (cp.square(real), [], "real is continuous"),
        (cp.square(x[0]), [cp.norm(x) <= 2], "only affine constraints"),
        (cp.sum_squares(x), [], "30 independent linear forms"),
        (-cp.square(x[0]), [], r"Maximize\(convex\)"),
    ]:
        with pytest.raises(g.InputError, match=message):
            cp.Problem(cp.Maximize(objective), constraints).solve(method="grav4ti2")
    assert x.value is None
