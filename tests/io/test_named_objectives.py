"""Objectives and forms over a model's names, in Python and on the command line."""

import json
from fractions import Fraction
from itertools import product

import numpy as np
import pyscipopt
import pytest
from scipy.spatial import ConvexHull

import grav4ti2 as g
from tests.support.paths import FIXTURES

MODEL = FIXTURES / "projects.lp"
ROWS = {
    "profit": [37, 30, 53, 36, 41, 47, Fraction(-5, 2)],
    "budget": [12, 13, 15, 19, 6, 14, 0],
    "staff": [4, 3, 6, 2, 3, 5, -1],
    "risk": [20, 7, 14, 7, 18, 39, 0],
    "count": [1, 1, 1, 1, 1, 1, 0],
}
NAMES = ["bridge", "clinic", "depot", "ferry", "library", "school", "hired"]


def feasible():
    for x in product(*[(0, 1)] * 6, range(7)):
        at = {name: np.dot(row, x) for name, row in ROWS.items()} | dict(zip(NAMES, x, strict=True))
        if at["budget"] <= 50 and at["staff"] <= 12 and at["risk"] <= 80 and at["count"] >= 2:
            yield {name: Fraction(value) for name, value in at.items()}


@pytest.mark.parametrize(
    ("best", "text", "forms"),
    [
        (max, "profit**2 + abs(risk - 40)", 2),
        (max, "(bridge + 2*clinic - depot + hired)**2 + staff - risk + ferry", 2),
        (max, "max(bridge + clinic, 2*bridge + 2*clinic - 1, depot + ferry + school)", 2),
        (max, "hired*(hired + risk + depot) + risk**2 + depot**2", 3),
        (max, "profit / (risk + budget + 1)", 2),
        (min, "risk * budget", 2),
        (min, "2 + 3 * risk * budget * (hired + 1)", 3),
        (min, "min(profit, 2*risk) - count**2", 3),
        (min, "risk / count", 2),
        (max, "7", 1),
    ],
)
def test_objectives_equal_enumeration(best, text, forms):
    result = g.load(MODEL).solve(**{f"{best.__name__}imize": text})
    expected = best(eval(text, {}, at) for at in feasible())
    assert (result.status, result.value, result.bound) == ("optimal", expected, expected)
    assert len(result.z) == forms and list(result.x.index) == NAMES


def test_unknown_names_get_a_hint():
    with pytest.raises(g.InputError, match=r"'proffit' is neither .* did you mean `profit`"):
        g.load(MODEL).solve(maximize="proffit^2")
    assert g.load(MODEL).solve(maximize="PROFIT").value == g.load(MODEL).solve().value


def test_a_broken_sign_is_shown_by_name():
    with pytest.raises(g.InputError, match=r"'hired' must be positive .* is 0 at .*\w+ = 1"):
        g.load(MODEL).solve(maximize="profit / hired")


def test_vertices_of_named_forms(cli, tmp_path):
    points = np.array([[at["profit"], at["risk"]] for at in feasible()], dtype=float)
    _, out, _ = cli(
        "vertices", MODEL, "--forms", "profit, `risk`", "--json", "--plot", tmp_path / "q.svg"
    )
    found = json.loads(out)
    assert [v["z"] for v in found["vertices"]] == sorted(
        points[ConvexHull(points).vertices].tolist()
    )
    assert found["names"] == NAMES and "profit" in (tmp_path / "q.svg").read_text()
    axes = g.plot(g.load(MODEL).solve(minimize="risk * budget")).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("risk", "budget")


def test_scip_accepts_the_solution_file(cli, tmp_path):
    model = tmp_path / "m.lp"
    model.write_text("max\n obj: 9 n + y + 2\nst\n c: 2 n + 3 y <= 7\ngeneral\n n\nend\n")
    for path, value in ((model, 29 + 1 / 3), (MODEL, float(g.load(MODEL).solve().value))):
        assert cli("solve", path, "-o", tmp_path / "m.sol")[0] == 0
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        solution = scip.readSolFile(str(tmp_path / "m.sol"))
        assert scip.checkSol(solution) and scip.getSolObjVal(solution) == pytest.approx(value)
