import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pytest

import grav4ti2 as g
from grav4ti2.io.problem_file import build_problem
from grav4ti2.search.workers import parallel
from tests.benchmarks.instances import make
from tests.benchmarks.rows import SUITE, optima
from tests.support.paths import FIXTURES


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize(
    "instance", [("knapsack", 50, 2), ("table", 100, 3), ("partition3", 30, 2)]
)
def test_the_value_does_not_depend_on_the_workers(instance, processes, scratch):
    problem = build_problem(make(*instance))
    assert problem.solve(executor=processes).value == optima(SUITE)[instance]
    for workers in (1, 3):
        with ThreadPoolExecutor(workers) as threads:
            assert problem.solve(executor=threads).value == optima(SUITE)[instance]
    assert not list(scratch.iterdir())


def test_every_method_and_the_vertices(processes):
    problem = g.load(FIXTURES / "packing.json")
    alone = problem.solve().value
    assert problem.solve(method="zonotope", oracle="graver", executor=processes).value == alone
    assert (
        problem.solve(objective=lambda z: z @ z, method="hull", executor=processes).value == alone
    )
    assert [v.z for v in problem.vertices(executor=processes)] == [v.z for v in problem.vertices()]


@pytest.mark.parametrize("method", ["prune", "hull", "zonotope"])
def test_an_unbounded_q_with_workers(method, processes):
    program = g.Program([[2, 3]], [7], [">="])
    result = g.maximize(
        program, [[1, 0], [0, 1]], "max(-z1 - z2, -z1 - 9)", method, executor=processes
    )
    assert (result.status, result.value) == ("optimal", -3)


class Elsewhere(Executor):
    """One worker that, like one on another machine, may not see our files."""

    def __init__(self, sees_files):
        self.pool, self.sees_files, self.sent = ThreadPoolExecutor(1), sees_files, []

    def submit(self, function, task):
        self.sent.append(type(task.source))
        if not self.sees_files and not isinstance(task.source, bytes):
            task = replace(task, source=None)
        return self.pool.submit(function, task)


@pytest.mark.parametrize("sees_files", [True, False])
def test_a_worker_loads_the_program_once(sees_files, monkeypatch):
    loads, real = [], parallel.pickle.loads
    monkeypatch.setattr(parallel.pickle, "loads", lambda data: loads.append(1) or real(data))
    executor = Elsewhere(sees_files)
    assert build_problem(make("knapsack", 50, 2)).solve(executor=executor).value == 1526197
    assert len(loads) == 1 and (bytes in executor.sent) != sees_files


def test_a_broken_pool_is_an_error():
    pool = ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,))
    with pool, pytest.raises(g.BackendError, match=r"worker|executor"):
        g.load(FIXTURES / "paper.json").solve(executor=pool)
