import json
import os
import signal
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, KilledWorker, LocalCluster

import grav4ti2 as g
from grav4ti2.core import clock
from grav4ti2.integrations.dask import DaskExecutor
from grav4ti2.io.problem_file import build_problem
from grav4ti2.search.workers import parallel
from tests.benchmarks.instances import make


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_the_command_line(client, cli):
    Path("p.json").write_text(json.dumps(make("knapsack", 50, 2)))
    status, out, _ = cli("solve", "p.json", "--scheduler", client.scheduler.address, "--json")
    assert (status, json.loads(out)["value"]) == (0, 1526197)
    assert set(client.run(lambda: len(parallel.delivered)).values()) == {0}


def test_dasks_own_executor(client):
    assert (
        build_problem(make("packing", 100, 2)).solve(executor=client.get_executor()).value
        == 83094521
    )


def test_a_worker_is_killed_mid_run(client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(line):
        if line.startswith("30 oracle calls"):
            assert set(client.run(lambda: len(parallel.delivered)).values()) == {1}
            os.kill(victims.pop(), signal.SIGKILL)

    with clock.listening(kill_one):
        result = build_problem(make("knapsack", 50, 4)).solve(
            oracle="highs", executor=DaskExecutor(client)
        )
    assert not victims and (result.status, result.value) == ("optimal", 1893569)


class Fatal:
    def maximize(self, cost):
        raise KeyError("mine")


def test_a_task_that_the_cluster_gives_up_is_a_backend_error():
    class GivingUp(Executor):
        def submit(self, *_):
            future = Future()
            future.set_exception(KilledWorker("task", None, 3))
            return future

    problem = build_problem(make("knapsack", 10, 2))
    with pytest.raises(g.BackendError, match="a worker was lost"):
        problem.solve(executor=GivingUp())
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyError, match="mine"):
        problem.solve(oracle=Fatal(), executor=pool)
