"""However a problem or a data set is given, it has one answer."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse

import grav4ti2 as g
import grav4ti2.integrations.cvxpy
from tests.support import enumeration as brute
from tests.support.differential import draw, draw_general
from tests.support.seeds import generators

FLOATS = ["float64", "float32", "Float32", "Float64", "object", "category", "Sparse[float32]"]


def shuffled(rng, table):
    """The same labelled table in another order, with a type of its own for each column."""
    table = table.loc[rng.sample(list(table.index), len(table))]
    table.index = pd.Index(list(table.index))
    if table.ndim == 1:
        return table if table.dtype.kind == "O" else table.astype(rng.choice(FLOATS))
    table = table[rng.sample(list(table.columns), table.shape[1])]
    kinds = rng.sample(FLOATS, rng.choice([1, 3]))
    return table.astype({name: rng.choice(kinds) for name in table.columns})


def by_frames(rng, data, W):
    rows = rng.choice([list(range(len(data["b"]))), list("pqr"[: len(data["b"])])])
    names = rng.choice([list(range(len(W[0]))), list("abcde"[: len(W[0])])])
    program = g.Program(
        shuffled(rng, pd.DataFrame(data["A"], rows, names) / 10),
        shuffled(rng, pd.Series(data["b"], rows) / 10),
        shuffled(rng, pd.Series(data["relations"], rows, dtype=object)),
        *(shuffled(rng, pd.Series(data[side], names)) for side in ("lower", "upper")),
    )
    result = g.maximize(program, shuffled(rng, pd.DataFrame(W, columns=names) / 10), "sqnorm")
    assert result.x is None or program.is_feasible(result.x)
    return result


def by_file(data, W):
    tenths = {
        key: (np.array(value) / 10).tolist()
        for key, value in (("A", data["A"]), ("b", data["b"]), ("W", W))
    }
    Path("p.json").write_text(
        json.dumps({**data, **tenths, "kind": "general", "objective": "sqnorm"})
    )
    return g.load("p.json").solve()


def by_cvxpy(rng, data, W):
    n = len(W[0])
    x = cp.Variable(n, integer=True)
    row = cp.reshape(x, (1, n), order="C")
    sides = rng.choice(
        [cp.mean(cp.multiply(row, np.array(data["A"])), axis=1), np.array(data["A"]) @ (x / n)]
    )
    constraints = [x / 3 >= cp.Constant(data["lower"]) / 3, x <= data["upper"]]
    for i, relation in enumerate(data["relations"]):
        constraints.append(brute.RELATIONS[relation](sides[i], cp.Constant(data["b"][i]) / n))
    z = cp.sum(cp.multiply(cp.vstack([x] * len(W)) / 70, np.array(W)), axis=1) * 7
    problem = cp.Problem(cp.Maximize(cp.sum_squares(z)), constraints)
    problem.solve(method="grav4ti2")
    return problem.solver_stats.extra_stats


@given(rng=generators)
def test_a_problem_has_one_answer(cli, rng):
    data = draw_general(rng)
    while not data["A"]:
        data = draw_general(rng)
    W = draw(rng, (2, len(data["lower"])), -30, 30)
    images = [brute.image(W, x) for x in brute.points(**data)]
    best = max((Fraction(brute.dot(z, z), 100) for z in images), default=None)
    lists = g.maximize(g.Program(**data), (np.array(W) / 10).tolist(), "sqnorm")
    for result in (lists, by_frames(rng, data, W), by_file(data, W), by_cvxpy(rng, data, W)):
        assert (result.value, result.proof) == (best, "exact")


def save_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("t.xlsx")


@given(rng=generators)
def test_data_has_one_answer(cli, rng):
    points = [[v / 1000 for v in row] for row in draw(rng, (6, 2), -9999, 9999)] + [[9.5, 0.25]]
    commas = [[str(v).replace(".", ",") for v in row] for row in points]
    for name, rows, separator in (("t.csv", points, ","), ("s.csv", commas, ";")):
        with Path(name).open("w", newline="") as stream:
            csv.writer(stream, delimiter=separator).writerows([["a", "b"], *rows])
    mixed = [
        list(map(rng.choice, zip(*pair, strict=True))) for pair in zip(points, commas, strict=True)
    ]
    save_workbook([["a", "b"], *mixed[:-1], commas[-1]])
    expected = json.loads(g.cluster(points, 2).to_json())["sse"]
    for name in ("t.csv", "s.csv", "t.xlsx"):
        assert json.loads(cli("cluster", name, "-k", 2, "--json")[1])["sse"] == expected
    assert g.cluster(shuffled(rng, pd.DataFrame(points)), 2).sse == g.cluster(points, 2).sse


def test_a_formula_without_a_value_is_refused_where_it_is_used(cli, refused):
    save_workbook([["a", "b"], [1.5, 2], [3, 4], ["=A2*100", "=B2*100"], [9, 9]])
    assert "row 4, column 'a': the formula '=A2*100' has no" in refused(
        "cluster", "t.xlsx", "-k", 2
    )
    save_workbook([["a", "b"], [1.5, "=A2"], [3, "=A3"], [9, "=A4"]])
    assert "row 2, column 'b'" in refused("cluster", "t.xlsx", "-k", 2)
    assert cli("cluster", "t.xlsx", "-k", 2, "--columns", "a")[0] == 0


@pytest.mark.parametrize("dtype", ["bool", "boolean", "object", "Int8", "UInt64"])
def test_boolean_and_nullable_columns(dtype):
    frame = pd.get_dummies(pd.DataFrame({"v": [1.0, 2, 8, 9], "k": list("aabb")}))
    assert g.cluster(frame.astype({"k_a": dtype}), 2).sse == 1


@pytest.mark.parametrize("dtype", [None, "Int64", "float32", object])
def test_a_missing_bound_in_a_series_is_no_bound(dtype):
    A = pd.DataFrame([[1, 2, 1]], columns=list("abc"))
    program = g.Program(A, [7], upper=pd.Series({"b": 2, "a": None, "c": None}, dtype=dtype))
    assert g.maximize(program, [[3, -7, 1], [-1, 5, 2]], "sqnorm").value == 490
    with pytest.raises(g.InputError, match=r"b\[0\]: the value is missing"):
        g.Program(A, pd.Series([None], dtype=dtype))


def test_short_floats_and_repeated_entries_in_other_containers():
    masked = np.ma.array([0.3, 0.3], mask=[0, 1], dtype=np.float32)
    assert g.maximize(g.Program([[1, 1]], [5], upper=masked * 10), [[1, 0]], "z1").value == 3
    for entries, total in (([0.1, 0.2], Fraction(3, 10)), (np.int8([100, 100]), 200)):
        twice = sparse.coo_array((entries, ([0, 0], [0, 0])))
        assert g.maximize(g.Program(twice, [total]), twice, "z1").value == total
