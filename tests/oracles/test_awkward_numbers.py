import numpy as np
import pytest

import grav4ti2 as g

PATIENCE = {"time_limit": 60}  # a stall shows as the status `limit`


def test_a_singular_basis_passes_the_question_on():
    A1 = [[0, 0, 394183], [1, 0, 701486], [1, 1, 158971]]
    program = g.NFoldProgram(A1, [], 3, [788366, 1402976, 317947], upper=2)
    assert g.maximize(program, [[3, 7, -8, -6, -2, -1, -9, -5, -8]], "z1").value == -1


@pytest.mark.parametrize("factor", [10, 10**7])
def test_a_common_factor_beside_a_constant(factor):
    lower, upper = [0] * 30 + [1], [600] * 30 + [1]
    program = g.Program([[2] * 30 + [0]], [18001], ["<="], lower, upper)
    for constant in (0, 1):
        result = g.maximize(program, [[factor] * 30 + [constant]], "z1", exact=True, **PATIENCE)
        assert (result.status, result.value) == ("optimal", 9000 * factor + constant)


@pytest.mark.parametrize(
    ("A", "b", "relations"),
    [
        ([[2, -4] * 8], [5], ["="]),
        ([[2, -4] * 8] * 2, [5, 5], ["<=", ">="]),
        ([[1, -3] * 8, [1, 1, 3, -1] * 4], [0, 1], ["=", "="]),
    ],
)
def test_an_infeasible_program_with_free_variables(A, b, relations):
    program = g.Program(A, b, relations, lower=[None] * 16)
    result = g.maximize(program, [list(range(16)), [1, -1, 2, 0] * 4], "sqnorm", **PATIENCE)
    assert (result.status, result.proof) == ("infeasible", "exact")


@pytest.mark.parametrize("big", [10**9, 10**13, 10**30])
def test_a_big_m_row(big):
    random = np.random.default_rng(0)
    row, W = random.integers(1, 30, 60).tolist(), random.integers(-9, 9, (2, 60))
    program = g.Program([[-big, *row[1:]], [1] + [0] * 59], [40, 0], ["<="] * 2, upper=1)
    result = g.maximize(program, W, "sqnorm", **PATIENCE)
    assert (result.status, result.value) == ("optimal", 3330)


def test_four_variables_with_wide_bounds():
    A = [[-31, 95, -82, 0], [-54, 0, -36, -90], [72, 68, 24, 78], [-12, -73, 43, 64]]
    b, relations = [5553173, -3757338, 7709080, -3257492], [">=", "<=", "=", "<="]
    program = g.Program(A, b, relations, -(10**7), 10**7)
    result = g.maximize(program, [[43, 42, 1, 48]], "z1", **PATIENCE)
    assert (result.status, result.value, result.stats["oracle"]) == (
        "optimal",
        147869085,
        "lattice",
    )
