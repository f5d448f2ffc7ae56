"""What was proven survives a time limit and Ctrl-C."""

import json
from itertools import count

import numpy as np
import pandas as pd
import pytest

import grav4ti2 as g
from grav4ti2.core import clock
from grav4ti2.io.problem_file import build_problem
from tests.benchmarks.instances import make
from tests.support.paths import FIXTURES


def stopping(error, after):
    reports = count(1)

    def listener(line):
        if next(reports) == after:
            raise error("stopped")

    return clock.listening(listener)


@pytest.mark.parametrize("error", [g.LimitError, KeyboardInterrupt])
@pytest.mark.parametrize("instance", [("tied", 40, 2), ("packing", 6, 3), ("packing", 30, 2)])
def test_only_true_vertices_are_kept(instance, error):
    problem = build_problem(make(*instance))
    with stopping(error, 30), pytest.raises(error) as stop:
        problem.vertices()
    assert isinstance(stop.value, g.LimitError)
    assert set() < {vertex.z for vertex in stop.value.partial} < {v.z for v in problem.vertices()}


def test_nothing_proven_is_none():
    with pytest.raises(g.LimitError) as stop:
        build_problem(make("packing", 30, 2)).vertices(time_limit=0)
    assert stop.value.partial is None


def test_the_cells_that_are_done_are_kept():
    arguments = pd.read_csv(FIXTURES / "clinic.csv"), "Patients", [["Région", "Age"], ["Result"]]
    with stopping(g.LimitError, 4), pytest.raises(g.LimitError) as stop:
        g.cell_bounds(*arguments)
    assert stop.value.partial.equals(g.cell_bounds(*arguments)[:3])


@pytest.mark.parametrize(
    ("arguments", "key", "after"),
    [
        (("vertices", FIXTURES / "300-bins.json"), "vertices", 30),
        (("audit", FIXTURES / "firms.csv"), "cells", 3),
    ],
)
def test_the_commands_print_it(arguments, key, after, cli):
    with stopping(g.LimitError, after):
        status, out, _ = cli(*arguments, "--json")
    assert status == 3 and json.loads(out)["partial"] and np.size(json.loads(out)[key])
    with stopping(KeyboardInterrupt, after):
        status, out, _ = cli(*arguments)
    assert status == 130 and out.startswith("partial: ")
