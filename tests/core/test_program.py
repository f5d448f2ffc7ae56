from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from flint import fmpz_mat
from hypothesis import given
from scipy import sparse

import grav4ti2 as g
from grav4ti2.core.program import model_of
from tests.support import enumeration as brute
from tests.support.differential import draw_general, hide_bounds
from tests.support.seeds import generators

W = [[3, -7, 1], [-1, 5, 2]]


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        lambda rows: np.array(rows, dtype=np.int8),
        lambda rows: np.array(rows, dtype=np.float32),
        lambda rows: np.array(rows, dtype=object),
        lambda rows: tuple(map(np.array, rows)),
        pd.DataFrame,
        sparse.csr_matrix,
        sparse.coo_array,
        fmpz_mat,
    ],
)
def test_every_kind_of_matrix(convert):
    assert g.maximize(g.Program(convert([[1, 2, 1]]), [7]), convert(W), "sqnorm").value == 689


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), Decimal("0.1"), Fraction(1, 10), "1/10"])
def test_decimals_are_exact(tenth):
    program = g.Program([[tenth]], [0.3])
    result = g.maximize(program, [[tenth]], "z1")
    assert (result.x.tolist(), result.value) == ([3], Fraction(3, 10))


def test_sparse_decimals_are_exact():
    program = g.Program(sparse.csr_array([[0.1, 0.0], [0.25, 0.5]]), [0.3, 1.75])
    assert g.maximize(program, [[0, 1]], "z1").x.tolist() == [3, 2]


def test_large_integers_beside_floats_are_not_rounded():
    forms = pd.DataFrame({"a": [2**60 + 1], "b": [0.5]})
    assert g.maximize(g.Program([[1, 1]], [1]), forms, "z1").value == 2**60 + 1
    unsigned = np.array([[2**64 - 1, 2**63]], dtype=np.uint64)
    assert g.maximize(g.Program([[1, 1]], [2]), unsigned, "z1").value == 2**65 - 2


def test_integers_past_the_range_of_floats():
    big = 10**5000
    result = g.maximize(g.Program([[1, 2, 1]], [7]), [[big * v for v in w] for w in W], "sqnorm")
    assert result.value == 689 * big**2
    assert "689" + "0" * 10000 in result.to_json() and "689000" in str(result)


def test_bounds_round_inward_and_may_be_infinite():
    program = g.Program([], [], lower=[-1.5, -np.inf], upper=[2.5, 0])
    assert g.maximize(program, [[1, 1]], "z1").x.tolist() == [2, 0]
    assert g.maximize(program, [[-1, 1]], "z1").x.tolist() == [-1, 0]


def test_crossed_bounds_are_infeasible():
    for oracle in ("auto", "graver", "highs"):
        program = g.Program([[1, 1]], [3], lower=[2, 0], upper=[1, 9])
        assert g.maximize(program, [[1, 0]], "z1", oracle=oracle).status == "infeasible"


def test_forms_alone_can_give_the_size():
    assert g.maximize(g.Program([], [], upper=2), [[1, -1, 1]], "z1").value == 4


def test_labels_are_matched_and_kept():
    A = pd.DataFrame([[1, 2, 1], [0, 1, 0]], index=["sum", "cap"], columns=["a", "b", "c"])
    program = g.Program(A, pd.Series({"cap": 3, "sum": 7}), ["=", "<="])
    forms = pd.DataFrame(W, columns=["a", "b", "c"])[["c", "a", "b"]]
    assert g.maximize(program, forms, "sqnorm").x.to_dict() == {"a": 0, "b": 3, "c": 1}


def test_the_callers_arrays_are_not_shared():
    A, b, upper = np.array([[1, 2, 1]]), np.array([7]), np.array([9, 9, 9])
    program = g.Program(A, b, upper=upper)
    A[:], b[:], upper[:] = 0, 0, 0
    assert g.maximize(program, W, "sqnorm").value == 689


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], [3]], [1, 2]), r"A\[1\] has 1 entries, expected 2"),
        (([[1, 2]], [1, 2]), "b has 2 entries, expected 1"),
        (([1, 2], [1]), r"A\[0\] must be a list"),
        (([[1, float("nan")]], [1]), r"A\[0\]\[1\]: 'nan' is not a number"),
        (([[1, None]], [1]), r"A\[0\]\[1\]: the value is missing"),
        ((np.ma.array([[1, 2]], mask=[[0, 1]]), [1]), r"A\[0\]\[1\]: the value is missing"),
        (([[1, True]], [1]), "True is not a number"),
        (([[1, 2]], [1], ["<"]), r"relations\[0\] must be"),
        (([[1, 2]], [1], None, [0]), "lower has 1 entries, expected 2"),
        (([[1, 2]], [1], None, None, [1, "x"]), r"upper\[1\]"),
    ],
)
def test_errors_name_the_place(arguments, message):
    with pytest.raises(g.InputError, match=message) as caught:
        g.Program(*arguments)
    assert isinstance(caught.value, ValueError) and isinstance(caught.value, g.Grav4ti2Error)


def test_nproduct_is_the_matrix_of_the_paper():
    identity, ones = np.eye(3, dtype=int), np.ones((1, 3), dtype=int)
    expected = np.vstack([np.kron(ones, identity), np.kron(identity, ones)])
    assert g.nproduct([[1, 1, 1]], 3).tolist() == expected.tolist()


def test_declared_sizes_are_refused_before_allocation():
    with pytest.raises(g.InputError, match="past the limit"):
        g.NFoldProgram([[1, 1]], [], 10**12, [5])
    with pytest.raises(g.InputError, match="past the limit"):
        g.nproduct([[1, 1]], 10**6)


@given(generators)
def test_implied_bounds_keep_every_point(rng):
    data = draw_general(rng)
    box = model_of(g.Program(**hide_bounds(rng, data))).tight_box
    assert box.is_finite
    assert all(box.admits(np.array(x)).all() for x in brute.points(**data))
