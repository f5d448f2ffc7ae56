import json
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings

import grav4ti2 as g
from grav4ti2.core import clock
from grav4ti2.io.problem_file import build_problem
from tests.benchmarks.instances import make
from tests.benchmarks.rows import LARGE, SUITE, optima
from tests.support import differential
from tests.support import enumeration as brute
from tests.support.paths import FIXTURES
from tests.support.seeds import generators

CASES = json.loads((FIXTURES / "cases.json").read_text())
METHODS = ["prune", "hull", "zonotope"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("options", [{}, {"exact": True, "method": "hull"}], ids=str)
def test_cases(case, options):
    result = build_problem(case["problem"]).solve(**options)
    assert {key: getattr(result, key) for key in case["expect"]} == case["expect"]
    assert result.proof == "exact"


@pytest.mark.parametrize("backend", ["4ti2", "python"])
@pytest.mark.parametrize(
    "case", [c for c in CASES if c["problem"]["kind"] == "general"], ids=lambda case: case["name"]
)
def test_cases_by_the_method_of_the_paper(case, backend):
    result = build_problem(case["problem"]).solve(
        method="zonotope", oracle="graver", backend=backend
    )
    assert {key: getattr(result, key) for key in case["expect"]} == case["expect"]


@pytest.mark.parametrize("d", [1, 2, 3, 4])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("oracle", "backend"),
    [("graver", "4ti2"), ("graver", "python"), ("highs", "4ti2"), ("lattice", "python")],
)
@settings(max_examples=15)
@given(rng=generators)
def test_everything_equals_enumeration(d, method, oracle, backend, rng):
    differential.check_general(rng, method, oracle, backend, d)


@settings(max_examples=100)
@given(generators)
def test_open_bounds(rng):
    differential.check_unbounded(rng)


@given(generators)
def test_theorem_1_2_needs_no_highs(monkeypatch, rng):
    monkeypatch.setitem(sys.modules, "grav4ti2.oracles.highs.oracle", None)
    differential.check_nfold(rng, "graver", "zonotope")


def test_a_polyhedron_past_the_memory_limit_ends_with_a_bound(monkeypatch):
    monkeypatch.setattr("grav4ti2.core.limits.POLYHEDRON_ENTRIES", 600)
    result = build_problem(make("knapsack", 50, 4)).solve(oracle="highs")
    assert result.status == "limit" and result.value <= 1893569 <= result.bound


@pytest.mark.parametrize(("instance", "optimum"), list(optima(SUITE | LARGE).items()), ids=str)
def test_benchmark_optima(instance, optimum):
    result = build_problem(make(*instance)).solve()
    assert (result.status, result.value, result.proof) == ("optimal", optimum, "exact")


def test_a_table_by_zonotope_on_4ti2s_basis_and_by_prune(shared):
    A, random = g.read_matrix(shared / "4ti2-cases" / "333.mat"), np.random.default_rng(0)
    program, W = g.Program(A, A @ random.integers(0, 5, 27)), random.integers(-9, 10, (2, 27))
    paper = g.maximize(program, W, "sqnorm", "zonotope", "graver", "4ti2")
    assert paper.value == g.maximize(program, W, "sqnorm", "prune").value
    assert paper.stats["backend"] == "4ti2" and paper.proof == "exact"


def test_circuits_of_a_network_serve_as_edge_directions():
    arcs = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (0, 3)]
    A = [[(tail == node) - (head == node) for tail, head in arcs] for node in range(4)]
    b, upper, W = [4, 0, 0, -4], [3] * 6, [[2, -1, 3, 0, 1, -4], [-1, 3, 1, 2, -2, 0]]
    result = g.maximize(
        g.Program(A, b, upper=upper), W, "sqnorm", "zonotope", edge_directions=g.circuits(A)
    )
    flows = brute.points(A, b, "====", [0] * 6, upper)
    assert result.value == max(brute.dot(z, z) for z in (brute.image(W, x) for x in flows))
    assert (result.message, result.stats["backend"]) == (None, None)


def test_edge_directions_are_not_taken_on_trust():
    program, W = g.Program([[1, 1, 1]], [1]), [[2, -2, 0], [2, 2, -5]]
    result = g.maximize(program, W, "sqnorm", edge_directions=[[1, -1, 0]])
    assert result.value == 25 and "miss an edge" in result.message
    with pytest.raises(g.InputError, match=r"edge_directions\[0\] does not satisfy"):
        g.maximize(program, W, "sqnorm", edge_directions=[[1, 1, 0]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("objective", "status", "value"),
    [
        (lambda z: -z[0], "unbounded_region", None),
        ("exp(-z1) - z2", "optimal", 1),
        ("norm(z1, z2) - 2*z1", "optimal", 0),
        ("norm(z1, z2) - 1.414*z1", "unbounded", None),
        ("(z1 - z2)^2", "optimal", 0),
        ("max(z1 - 1000000, 0)^2 - z2", "unbounded", None),
    ],
)
def test_q_is_a_ray(objective, status, value, method):
    result = g.maximize(g.Program([[1, -1]], [0]), np.eye(2), objective, method)
    assert (result.status, result.value) == (status, value)
    assert result.ray is None if status == "optimal" else result.ray[0] == result.ray[1] > 0


def test_vertices_of_an_unbounded_q():
    found = g.vertices(g.Program([[2, 3]], [7], [">="]), np.eye(2))
    assert [vertex.z for vertex in found] == [(0, 3), (2, 1), (4, 0)] and len(found.rays) >= 2


@pytest.mark.parametrize("method", ["prune", "hull"])
@pytest.mark.parametrize("stop", [g.LimitError("time"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("calls", [12, 40])
def test_a_stopped_search_has_a_point_and_a_proven_bound(method, stop, calls):
    def listener(line):
        if line.startswith(f"{calls} oracle calls"):
            raise stop

    problem = build_problem(make("knapsack", 50, 4))
    with clock.listening(listener):
        result = problem.solve(method=method, oracle="highs")
    assert result.status == "limit" and problem.program.is_feasible(result.x)
    assert result.value <= 1893569 <= result.bound


def test_a_time_limit_reaches_the_wait_for_a_basis():
    result = build_problem(make("knapsack", 50, 2)).solve(method="zonotope", time_limit=0.3)
    assert result.status == "limit" and result.bound >= 1526197


def test_a_time_limit_reaches_highs():
    A = np.random.default_rng(0).integers(0, 100, (6, 50))  # a market split problem
    program = g.Program(A, A.sum(axis=1) // 2, ["<="] * 6, upper=1)
    result = g.maximize(program, [A.sum(axis=0)], "z1", time_limit=3)
    assert result.status == "limit" and program.is_feasible(result.x)
    assert result.value <= result.bound


def test_results_print_and_pickle():
    result = g.maximize(g.Program([[1, 2, 1]], [7]), [[3, -7, 1], [-1, 5, 2]], lambda z: z @ z)
    assert "value   689" in str(result) and "689" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"oracle": 3},
        {"backend": "x"},
        {"time_limit": -1},
        {"executor": 2},
        {"timelimit": 1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(g.InputError, match=next(iter(options))):
        g.load(FIXTURES / "paper.json").solve(**options)
