import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

import grav4ti2 as g
from grav4ti2.core.objectives import real
from grav4ti2.core.objectives.black_box import read_objective
from tests.support import enumeration as brute
from tests.support.differential import draw
from tests.support.seeds import generators

SCALES = [-400, -330, -320, -160, 0, 150, 300, 400]


@settings(max_examples=100)
@given(generators)
def test_any_scale_of_the_forms_and_of_c(rng):
    unit, factor = (Fraction(10) ** rng.choice(SCALES) for _ in range(2))
    W = np.array(draw(rng, (2, 6), -5, 5), dtype=object) * unit
    text, c = rng.choice(brute.objectives(2))
    result = g.maximize(g.Program([[1] * 6], [1]), W, f"({factor})*({text})", exact=True)
    assert result.value == factor * max(map(c, W.T.tolist()))


def test_z_below_the_range_of_floats():
    W = np.array([[3, 0, 2, 0], [0, 3, 2, 0]], dtype=object) * Fraction(1, 10**330)
    assert g.maximize(g.Program([[1] * 4], [1]), W, "1e100*(z1 + z2)").x.tolist() == [0, 0, 1, 0]


def test_a_sum_that_overflows_downward_bounds_nothing():
    c = read_objective("max(-1e308*z1 - 1e308*z2 + 1e308*z3 + 1e308*z4, 0)", 4)
    z = (1, 1, Fraction(3, 2), Fraction(3, 2))
    assert c.upper_bounds(np.array([z], dtype=float).T, np.zeros(4))[0] >= c.value(z)


@pytest.mark.parametrize(
    "c",
    [
        lambda z: 2.0 ** z[0] + 2.0 ** z[1],
        lambda z: np.float64(2) ** z[0] + np.float64(2) ** z[1],
        lambda z: (2.0**z).sum(),
    ],
)
def test_a_float_raised_to_z_is_noticed(c):
    program, W = g.Program([[1, 1, 1]], [1]), [[60, 0, 60], [0, 9, 5]]
    comparison = g.Comparison(lambda y, z: c(y) <= c(z))
    assert g.maximize(program, W, comparison, "hull").proof == "numerical"


@pytest.mark.parametrize("radicand", range(2, 40, 3))
def test_an_irrational_bound_is_rounded_up(radicand):
    result = g.maximize(g.Program([], [], upper=[0]), [[1]], f"sqrt(z1^2 + {radicand})")
    written = json.loads(result.to_json(), parse_float=Fraction)["bound"]
    assert min(Fraction(result.bound), written) ** 2 > radicand


def test_a_value_below_the_range_of_floats():
    result = g.maximize(g.Program([], [], upper=[1]), [[1]], "exp(z1 - 1000)")
    assert result.bound >= Decimal(-999).exp() and result.value.ln() == pytest.approx(-999)


def test_a_lower_bound_is_written_rounded_down():
    result = g.cluster([0, 1, 1], 1)
    assert json.loads(result.to_json(), parse_float=Fraction)["sse_lower_bound"] < Fraction(2, 3)


@given(generators)
def test_like_roots_cancel_in_a_long_sum(rng):
    degree, bases = rng.choice([2, 3, 5]), [Fraction(*draw(rng, (2,), 1, 999)) for _ in range(50)]
    factors, exponent = [Fraction(*draw(rng, (2,), 1, 99)) for _ in bases], Fraction(1, degree)
    pairs = list(zip(bases, factors, strict=True))
    terms = [real.power(base * factor**degree, exponent) for base, factor in pairs]
    assert real.total(terms + [real.power(base, exponent) * -factor for base, factor in pairs]) == 0
