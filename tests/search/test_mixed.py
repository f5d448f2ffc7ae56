"""Programs with continuous variables, against their vertices in fractions."""

import json
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from random import Random

import numpy as np
import pandas as pd
import pytest

import grav4ti2 as g
from grav4ti2.core.forms import Forms
from grav4ti2.core.program import model_of
from grav4ti2.oracles.highs import mixed as route
from grav4ti2.oracles.protocol import Question
from tests.support import mixed

A, B = [[3, 1, 1], [1, 3, 2]], [2, 2]
W = [[1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize("method", ["auto", "prune", "hull"])
def test_optima_rays_and_empty_regions(method):
    outcomes = {mixed.check_mixed(Random(seed), method) for seed in range(50)}
    assert outcomes == {"optimal", "infeasible", "unbounded"}


def test_concave_costs():
    outcomes = {mixed.check_mixed_concave(Random(seed)) for seed in range(60)}
    assert outcomes == {"exact", "refused", "infeasible"}


def test_vertices():
    assert {mixed.check_mixed_vertices(Random(seed)) for seed in range(30)} >= {"listed"}


@pytest.mark.parametrize(
    "continuous",
    [
        [0, 1],
        ["b", "a"],
        {"a", "b"},
        [True, True, False],
        np.array([1, 0]),
        pd.Series([False, True, True], list("cba")),
    ],
)
def test_the_ways_to_name_continuous_variables(continuous):
    program = g.Program(pd.DataFrame(A, columns=list("abc")), B, ["<="] * 2, continuous=continuous)
    result = g.maximize(program, W, "z1 + z2")
    assert result.x.to_dict() == {"a": Fraction(1, 2), "b": Fraction(1, 2), "c": 0}
    assert program.is_feasible(result.x) and not program.is_feasible([0, 0, 0.5])
    assert result.stats["route"] == "linear over mixed"


@pytest.mark.parametrize(
    ("continuous", "message"),
    [
        ([3], "nor an index from 0 to 2"),
        ([1, 1, 0], "twice"),
        ("a", "must be True"),
        ([True], "1 entries"),
    ],
)
def test_bad_lists(continuous, message):
    with pytest.raises(g.InputError, match=message):
        g.Program(A, B, continuous=continuous)


def test_a_problem_file_workers_and_a_plot(tmp_path):
    record = {"kind": "general", "A": A, "b": B, "relations": ["<="] * 2, "W": W}
    (path := tmp_path / "p.json").write_text(
        json.dumps(record | {"continuous": True, "objective": "sqnorm"})
    )
    corners = [(0, 0), (0, Fraction(2, 3)), (Fraction(1, 2),) * 2, (Fraction(2, 3), 0)]
    with ProcessPoolExecutor(2) as pool:
        assert [vertex.z for vertex in g.load(path).vertices(executor=pool)] == corners
    result = g.load(path).solve(method="zonotope")
    assert result.value == Fraction(1, 2) and result.stats["route"].startswith("circuits")
    assert "Q, with 4 vertices" in [t.get_text() for t in g.plot(result).axes[0].get_legend().texts]


@pytest.mark.parametrize("shortfall", [Fraction(1, 10**7), Fraction(1, 10**12)])
def test_a_point_that_is_feasible_only_within_the_tolerance_is_not_the_answer(
    shortfall, monkeypatch
):
    """To HiGHS both binaries seem to fit, and the better one alone is not the best point either."""
    monkeypatch.setattr(route, "_FAILURES", 0)
    rows = [[1, 1, 1, 0], [0, 0, 1, 1], [0, 0, 1, -1]]
    program = g.Program(rows, [2 - shortfall, 1, 0], ["<=", "<=", "<="], upper=1, continuous=[2, 3])
    result = g.maximize(program, [[5, 4, 2, 1]], "z1")
    assert result.value == Fraction(13, 2) and program.is_feasible(result.x)


def test_a_whole_point_of_the_relaxation_gets_an_exact_bound():
    """A bound from floats is a little too high, which would leave tied optima open."""
    model = model_of(g.Program(A, B, ["<=", "<="], upper=1, continuous=[0, 1]))
    oracle = route.MixedOracle(model, Forms(np.array(W), (1, 1)), exact=False)
    answer = oracle.ask(Question((1, 0), relaxed=True))
    assert (answer.bound, answer.x.tolist()) == (Fraction(2, 3), [Fraction(2, 3), 0, 0])
