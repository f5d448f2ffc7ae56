"""Minimizing, ratios and products, against enumeration."""

import json
import re
from fractions import Fraction
from itertools import product
from random import Random

import cvxpy as cp
import numpy as np
import pytest

import grav4ti2 as g
import grav4ti2.integrations.cvxpy

TEXTS = [
    (max, "z1 / z2"),
    (max, "(z1**2 + abs(z3 - 5)) / (z2 + 2) - 1"),
    (max, "-z1 * z2"),
    (max, "5 - 2 * (z1 + 3) * z2 * z3"),
    (min, "z1 * (z2 + z3)"),
    (min, "z1**2 * z2"),
    (min, "-3 * max(z1, z3) / z2"),
    (min, "z3 - (z1 - 9)**2"),
]


@pytest.mark.parametrize("method", ["auto", "hull", "zonotope"])
@pytest.mark.parametrize(("best", "text"), TEXTS)
def test_the_optimum_or_a_point_that_breaks_a_sign(best, text, method):
    solved = 0
    for seed in range(8):
        rng = Random(seed)
        row, W = (
            rng.choices(range(1, 4), k=5),
            [rng.choices(range(-seed // 2, 12), k=5) for _ in "abc"],
        )
        program = g.Program([row, [1] * 5], [7, 2], ["<=", ">="], upper=2)
        try:
            result = getattr(g, f"{best.__name__}imize")(program, W, text, method)
        except g.InputError as error:
            part, x = re.search(r"'(.*)' must be .* at x = (.*)", str(error)).groups()
            z = dict(zip(("z1", "z2", "z3"), np.dot(W, json.loads(x)), strict=True))
            assert program.is_feasible(json.loads(x)) and eval(part, {}, z) < ("/" in text)
            continue
        points = (
            np.dot(W, x).tolist() for x in product(range(3), repeat=5) if program.is_feasible(x)
        )
        values = [
            eval(text, {}, {f"z{i}": Fraction(v) for i, v in enumerate(z, 1)}) for z in points
        ]
        assert (result.value, result.proof) == (best(values), "exact")
        solved += 1
    assert solved


def test_on_an_unbounded_region():
    program, W = g.Program([[2, 3]], [7], [">="]), [[1, 0], [0, 1]]
    assert g.minimize(program, W, "(z1 + 1) * (z2 + 2)").value == 5
    assert g.maximize(program, W, "(z1 + 9) / (z1 + z2 + 1)").value == Fraction(11, 4)
    assert g.maximize(program, W, "z1 / (z2 + 1)").status == "unbounded"
    endless = g.maximize(program, W, "z1 / (z1 + z2 + 1)")
    assert endless.status == "unbounded_region" and "no best point" in endless.message
    with pytest.raises(g.InputError, match=r"'\(100 - z1\)' must be at least 0 .* it is -"):
        g.minimize(program, W, "(100 - z1) * z2")


def test_what_is_refused():
    program, W = g.Program([[1, 1]], [4]), [[1, 2], [2, 1]]
    for solve, text in ((g.maximize, "z1 * z2"), (g.minimize, "-z1 * z2")):
        with pytest.raises(g.InputError, match="greatest product may lie inside Q"):
            solve(program, W, text)
    for text, reason in (
        ("z1^2", "not shown concave"),
        ("z1^2 / z2", "numerator"),
        ("z1 / z2 + z1", "alone"),
    ):
        with pytest.raises(g.InputError, match=reason):
            g.minimize(program, W, text)


def test_minimize_takes_functions_and_gives_a_lower_bound():
    program, W = g.Program([[1, 2, 1]], [7]), [[3, -7, 1], [-1, 5, 2]]
    assert g.minimize(program, W, lambda z: -z @ z).value == -689
    assert g.minimize(program, W, g.Comparison(lambda y, z: -y @ y <= -z @ z)).z == (-20, 17)
    stopped = g.minimize(program, W, "-sqnorm / 3", time_limit=0)
    assert stopped.bound <= Fraction(-689, 3)
    assert json.loads(stopped.to_json(), parse_float=Fraction)["bound"] <= stopped.bound


def test_through_cvxpy():
    p, c = np.array([37, 30, 53, 36, 41]), np.array([20, 7, 14, 7, 18])
    x, points = cp.Variable(5, boolean=True, name="x"), np.array(list(product((0, 1), repeat=5)))
    ps, cs = (points[points.sum(axis=1) >= 2] @ form for form in (p, c))

    def solve(objective):
        return cp.Problem(objective, [cp.sum(x) >= 2]).solve(method="grav4ti2")

    assert solve(cp.Maximize((p @ x) / (c @ x))) == pytest.approx((ps / cs).max())
    assert solve(cp.Minimize((p @ x) / (c @ x))) == pytest.approx((ps / cs).min())
    assert solve(cp.Maximize(cp.square(p @ x) / (c @ x))) == pytest.approx((ps**2 / cs).max())
    assert solve(cp.Minimize((p @ x) * (c @ x) + 1)) == (ps * cs).min() + 1
    assert solve(cp.Maximize(-(p @ x) * (c @ x))) == -(ps * cs).min()
    assert solve(cp.Minimize(cp.prod(cp.hstack([p @ x, c @ x])))) == (ps * cs).min()
    with pytest.raises(g.InputError, match="greatest product"):
        solve(cp.Maximize((p @ x) * (c @ x)))
    with pytest.raises(g.InputError, match=r"must be positive .* x\[\d\] = 1"):
        solve(cp.Maximize((p @ x) / (c @ x - 30)))
