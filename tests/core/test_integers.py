from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grav4ti2.core import integers
from grav4ti2.core.lattice import IntegerSystem
from grav4ti2.core.numbers import number_text
from tests.support import enumeration as brute
from tests.support.differential import draw
from tests.support.seeds import generators

edges = st.builds(
    lambda bits, sign, offset: sign * 2**bits + offset,
    st.sampled_from([0, 30, 31, 53, 61, 62, 63, 64]),
    st.sampled_from([-1, 1]),
    st.integers(-2, 2),
)


@given(st.lists(st.tuples(edges, edges), min_size=1, max_size=70))
def test_arithmetic_never_wraps(pairs):
    left, right = (integers.int_array(side) for side in zip(*pairs, strict=True))
    assert integers.add(left, right).tolist() == [a + b for a, b in pairs]
    assert integers.multiply(left, right).tolist() == [a * b for a, b in pairs]
    assert integers.dot(left, right) == sum(a * b for a, b in pairs)
    assert integers.total(left, 0) == sum(a for a, _ in pairs)


def test_a_long_sum_of_large_int64():
    assert integers.total(np.full((1000, 2), -(2**61) + 1), 0).tolist() == [1000 - 1000 * 2**61] * 2


@given(generators)
def test_integer_systems_agree_with_enumeration(rng):
    A, b = draw(rng, (2, 3), -3, 3), draw(rng, (2,), -3, 3)
    found = IntegerSystem(np.array(A)).solve(np.array([b]))
    if found is None:
        assert not brute.points(A, b, "==", [-8] * 3, [8] * 3)
    else:
        assert list(brute.image(A, found[0].tolist())) == b


@pytest.mark.parametrize("value", [Fraction(1, 2**70), Fraction(-(10**30) - 1, 8), Fraction(3, 10)])
def test_decimals_that_end_are_written_in_full(value):
    assert Decimal(number_text(value)) == value


def test_a_bound_is_written_rounded_up():
    assert Decimal(number_text(Fraction(1, 3), ROUND_CEILING)) > Fraction(1, 3)
