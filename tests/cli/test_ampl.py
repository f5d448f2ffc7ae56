"""AMPL's calling convention, through the real Pyomo and by hand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt.plugins.sol import ResultsReader_sol

from tests.support import plants
from tests.support.paths import ROOT


def test_pyomo_finds_the_command_and_loads_the_optimum(on_the_path):
    model, solver = plants.plants(), pyo.SolverFactory("grav4ti2")
    results = solver.solve(model, options={"time_limit": 60, "exact": True})
    assert pyo.check_optimal_termination(results) and "proof exact" in results.solver.message
    assert model.cost() == pytest.approx(plants.least_cost(), rel=1e-12)


def test_pyomo_hears_why_a_model_is_refused(on_the_path):
    model = plants.plants()
    model.odd = pyo.Constraint(expr=model.flow[0, 0] ** 2 <= 4)
    results = pyo.SolverFactory("grav4ti2").solve(model, load_solutions=False)
    assert results.solver.status == "error" and "is nonlinear" in results.solver.message


@pytest.fixture
def answer(cli):
    """The `.sol` file, as Pyomo's reader understands it."""

    def call(model, *options, stub="m"):
        model.write("m.nl")
        status, out, _ = cli(stub, "-AMPL", *options)
        results = ResultsReader_sol()("m.sol")
        assert status == 0 and out.split("\n")[0] == Path("m.sol").read_text().split("\n")[0]
        values = results.solution[0].variable if len(results.solution) else {}
        return str(results.solver.termination_condition), results.solver.id, len(values)

    return call


def line(objective, upper=None, least=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, upper))
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] >= least)
    m.goal = pyo.Objective(expr=objective(*m.x.values()), sense=pyo.maximize)
    return m


def knapsacks():
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    m.x = pyo.Var(range(60), domain=pyo.Binary)
    sums = [
        sum(a * v for a, v in zip(row, m.x.values(), strict=True))
        for row in rng.integers(1, 99, (7, 60)).tolist()
    ]
    m.rows = pyo.Constraint(range(5), rule=lambda m, i: sums[i] <= 1200)
    m.goal = pyo.Objective(expr=sums[5] ** 2 + sums[6] ** 2, sense=pyo.maximize)
    return m


def test_each_status(answer):
    def square(a, b):
        return (a - b) ** 2

    assert answer(line(square, 3), stub="m.nl") == ("optimal", 0, 2)
    assert answer(knapsacks(), "gap=0.5") == ("optimal", 1, 60)
    assert Path("m.sol").read_text().startswith("grav4ti2: within_gap, value ")
    assert answer(line(square, 3, least=7)) == ("infeasible", 200, 0)
    assert answer(line(square))[:2] == ("unbounded", 300)
    assert answer(knapsacks(), "time_limit=0") == ("maxIterations", 401, 0)
    (started := knapsacks()).x.set_values(dict.fromkeys(range(60), 0))
    assert answer(started, "time_limit=0") == ("maxIterations", 400, 60)
    assert answer(line(lambda a, b: -square(a, b), 3)) == ("internalSolverError", 500, 0)
    assert answer(line(lambda a, b: a / (a + b + 1)))[:2] == ("internalSolverError", 501)


def test_options_come_from_the_environment_too(answer, monkeypatch):
    monkeypatch.setenv("grav4ti2_options", "Time_Limit = 0 method 'prune'")
    assert answer(plants.plants())[1] == 401
    assert answer(plants.plants(), "time_limit=50")[1] == 0


def test_an_answer_from_a_starting_point_does_not_import_pandas(tmp_path):
    (model := knapsacks()).x.set_values(dict.fromkeys(range(60), 0) | {7: 1})
    model.write(path := str(tmp_path / "m.nl"))
    command = [sys.executable, "-X", "importtime", "-m", "grav4ti2", path, "-AMPL", "time_limit=0"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports and "pandas" not in imports
    values = ResultsReader_sol()(str(tmp_path / "m.sol")).solution[0].variable
    assert [name for name, entry in values.items() if entry["Value"]] == ["v7"]


def test_the_binary_form_is_refused_in_the_answer(cli):
    Path("m.nl").write_bytes(b"b3 0 1 0\t# problem m\n 4 6 1 0 0\t# vars\n" + bytes(range(99)))
    assert cli("m", "-AMPL")[0] == 0
    message, rest = Path("m.sol").read_text().split("\n\n")
    assert "binary form" in message
    assert rest.split() == ["Options", *"3010", *"6040", "objno", "0", "500"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["m", "-AMPL", "speed=9"], "unknown option 'speed'; there are time_limit"),
        (["m", "-AMPL", "gap=wide"], "option gap: 'wide'"),
        (["m", "-AMPL", "time_limit"], "option time_limit"),
        (["absent", "-AMPL"], "cannot read absent.nl"),
        (["m", "-AMPL"], "does not begin as an .nl file"),
        (["-AMPL"], "give the model first"),
    ],
)
def test_bad_calls(arguments, message, refused):
    Path("m.nl").write_text("Minimize")
    assert message in refused(*arguments)


def test_the_version(cli):
    status, out, _ = cli("-v")
    assert status == 0 and re.fullmatch(r"grav4ti2, version \d+\.\d+\.\d+\n", out)


def test_the_wrapper_gives_the_container_the_folder_of_the_model(
    on_the_path, tmp_path, monkeypatch
):
    """A script stands in for Docker: it runs the command in the folder that is to be mounted."""
    docker = tmp_path / "docker"
    docker.write_text(
        '#!/bin/sh\nwhile [ "$1" != --volume ]; do shift; done\n'
        'cd "${2%:/work}" && shift 3 && exec grav4ti2 "$@"\n'
    )
    docker.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    solver = pyo.SolverFactory("grav4ti2", executable=str(ROOT / "docker" / "solver.sh"))
    assert pyo.check_optimal_termination(solver.solve(model := plants.plants()))
    assert model.cost() == pytest.approx(plants.least_cost(), rel=1e-12)
