"""What is timed. Each measurement has a process of its own, so its peak memory is its own."""

import multiprocessing
import os
import pkgutil
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np

import grav4ti2 as g
from grav4ti2.cli.workers import executor_for
from grav4ti2.fourti2.locate import require_graver
from grav4ti2.io.problem_file import build_problem
from tests.benchmarks.instances import make

QUICK_SECONDS = 10  # anything this quick runs three times, on either side, and the median counts
LAYER = g.nproduct([[1, 1, 1]], 3)
BLOCKS = {"3 x 3": (np.eye(9), LAYER), "(2, 3, 1)": (np.eye(3), [[2, 3, 1]])}


def measure(job, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_repeat, job, arguments).result()


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _repeat(job, arguments):
    os.environ["GRAV4TI2_CACHE"] = "off"
    for package in ("graver", "oracles", "search", "applications"):  # no side's imports are timed
        path = import_module(f"grav4ti2.{package}").__path__
        for module in pkgutil.walk_packages(path, f"grav4ti2.{package}."):
            import_module(module.name)
    idle, runs = _megabytes("VmRSS"), [job(*arguments)]
    memory = {"megabytes": _megabytes("VmHWM"), "idle_megabytes": idle}
    if runs[0]["seconds"] < QUICK_SECONDS:
        runs += [job(*arguments) for _ in range(2)]
    return {**runs[0], **memory, "seconds": statistics.median(run["seconds"] for run in runs)}


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def ours(instance, seed, oracle="auto"):
    problem = build_problem(make(*instance, seed))
    result, seconds = timed(lambda: problem.solve(oracle=oracle, time_limit=120))
    return {
        "seconds": min(seconds, 120),
        "capped": result.status == "limit",
        "value": result.value,
        "proof": str(result.proof),
        "calls": result.stats["oracle_calls"],
    }


def scip(instance, seed, z_type):
    return import_module("tests.benchmarks.scip").solve(make(*instance, seed), z_type)


def matrix_of(name, n):
    return g.nfold_matrix(*BLOCKS[name], n) if name in BLOCKS else [list(range(1, n + 1))]


def basis(name, n, backend):
    matrix = matrix_of(name, n)
    found, seconds = timed(lambda: g.graver_basis(matrix, backend))
    return {"seconds": seconds, "value": len(found)}


def lifted(name, n):
    found, seconds = timed(lambda: g.nfold_graver_basis(*BLOCKS[name], n).to_numpy())
    return {"seconds": seconds, "value": len(found)}


def plain_4ti2(name, n):
    with tempfile.TemporaryDirectory() as folder:
        g.write_matrix(Path(folder, "m.mat"), matrix_of(name, n))
        command = [require_graver(), "-q", "-p", "64", "m"]
        seconds = timed(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
        )[1]
        return {"seconds": seconds, "value": len(g.read_matrix(Path(folder, "m.gra")))}


def kmeans(path, k, sizes):
    frame = import_module("pandas").read_csv(path)
    points = frame.select_dtypes("number").drop(columns="rownames", errors="ignore")
    result, seconds = timed(lambda: g.cluster(points, k, sizes, time_limit=600))
    return {"seconds": seconds, "value": float(result.sse), "gap": result.gap}


def vertices(instance, jobs):
    problem = build_problem(make(*instance))
    multiprocessing.set_start_method(None, force=True)  # the platform's default, as in the command

    def work():
        with executor_for(jobs, None) as executor:
            return problem.vertices(executor=executor)

    found, seconds = timed(work)
    return {"seconds": seconds, "value": len(found)}


def command(*arguments):
    """The median of many starts of a whole process."""
    line = [sys.executable, *arguments]
    runs = [
        timed(lambda: subprocess.run(line, check=True, capture_output=True))[1] for _ in range(9)
    ]
    return {"seconds": statistics.median(runs)}
