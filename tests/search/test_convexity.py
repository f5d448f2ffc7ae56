from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import grav4ti2 as g
from tests.support.differential import draw
from tests.support.seeds import generators

WEIGHTS = [12, 13, 15, 19, 6, 14, 4, 11, 7, 16]
PROGRAM = g.Program([WEIGHTS, [1] * 10], [50, 3], ["<=", ">="], upper=1)
W = [[37, 30, 53, 36, 41, 47, 13, 56, 58, 52], [20, 7, 14, 7, 18, 39, 33, 39, 8, 38]]


@pytest.mark.parametrize(
    "objective",
    [
        lambda z: z[0] * z[1],
        lambda z: float(z[0] * z[1]),
        lambda z: min(z[0], 2 * z[1]),
        g.Comparison(lambda y, z: y[0] * y[1] <= z[0] * z[1]),
    ],
)
def test_a_greatest_product_is_refused(objective):
    with pytest.raises(g.InputError, match="not convex"):
        g.maximize(PROGRAM, W, objective)


@given(generators)
def test_the_hull_search_gives_no_wrong_product(rng):
    weights, forms = draw(rng, (10,), 4, 19), np.array(draw(rng, (2, 10), 5, 59))
    x, room = np.indices([2] * 10).reshape(10, -1), sum(weights) // 2
    program = g.Program([weights], [room], ["<="], upper=1)
    try:
        result = g.maximize(program, forms, lambda z: z[0] * z[1], "hull")
    except g.InputError as error:
        assert "not convex" in str(error)
    else:
        assert result.value == (forms @ x[:, weights @ x <= room]).prod(axis=0).max()


def test_a_barely_indefinite_quadratic_is_refused():
    with pytest.raises(g.InputError, match="not convex"):
        g.maximize(PROGRAM, W, lambda z: (z[0] + z[1]) ** 2 - Fraction(1, 10**8) * z[1] ** 2)


def test_the_hull_search_takes_a_quasiconvex_function():
    assert g.maximize(PROGRAM, W, lambda z: z[0] / z[1], "hull").value == Fraction(124, 22)
    assert g.maximize(PROGRAM, W, lambda z: -z[0] * z[1], "hull").value == -2728


@pytest.mark.parametrize("method", ["auto", "hull"])
@pytest.mark.parametrize("offset", [10**4, 10**6, 10**7])
def test_a_convex_function_is_not_refused_for_its_rounding(offset, method):
    def variance(z):
        a, b = np.array(z, dtype=float)
        return (a * a + b * b) / 2 - ((a + b) / 2) ** 2

    program = g.Program([[4, 5, 2, 0]], [20], ["<="], lower=[0, 0, 0, 1], upper=[5, 5, 5, 1])
    result = g.maximize(program, [[4, 5, 3, offset], [-2, -3, -1, offset]], variance, method)
    assert (result.value, result.proof) == (324, "numerical")
