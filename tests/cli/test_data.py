import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

from tests.support.paths import FIXTURES

WELLS = (FIXTURES / "wells.csv").read_text(encoding="utf-8")
CLINIC = (FIXTURES / "clinic.csv").read_text(encoding="utf-8")
CLUSTER = ["cluster", "data", "-k", 2, "--json"]
BOUNDS = [
    "bounds",
    "data",
    "--count",
    "patients",
    "--margins",
    "région,age",
    "age, Result",
    "--json",
]

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "sep line": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "spaces": lambda text: text.replace(",", "   ").encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
    "title": lambda text: ("Survey, March 2026\n\n" + text).encode(),
    "padded title": lambda text: ("Survey,,\n,,\n" + text).encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "empty column": lambda text: text.replace("\n", ",\n").encode(),
    "row numbers": lambda text: "".join(
        f"{i or ''},{row}\n" for i, row in enumerate(text.splitlines())
    ).encode(),
    "no name for row numbers": lambda text: "".join(
        f"{i},{row}\n".removeprefix("0,") for i, row in enumerate(text.splitlines())
    ).encode(),
    "exponents": lambda text: (
        text.replace("1.2,", "12e-1,").replace(",14", ",1.4e1").replace(",9\n", ",9.0\n").encode()
    ),
}


def answer(cli, command, data):
    Path("data").write_bytes(data if isinstance(data, bytes) else data.encode())
    status, out, err = cli(*command)
    assert status == 0, err
    return {key: value for key, value in json.loads(out).items() if key != "stats"}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("command", "text"), [(CLUSTER, WELLS), (BOUNDS, CLINIC)], ids=["cluster", "bounds"]
)
def test_files_as_people_save_them(cli, command, text, form):
    assert answer(cli, command, FORMS[form](text)) == answer(cli, command, text)


@pytest.mark.parametrize(("command", "name"), [(CLUSTER, "wells"), (BOUNDS, "clinic")])
def test_workbooks(cli, command, name):
    pd.read_csv(FIXTURES / f"{name}.csv").to_excel("book.xlsx", startrow=2, index=False)
    expected = answer(cli, command, (FIXTURES / f"{name}.csv").read_bytes())
    assert answer(cli, command, Path("book.xlsx").read_bytes()) == expected


@pytest.mark.parametrize(
    ("text", "sse"),
    [
        ("1,5\n3,5\n20,5\n", 2),
        ("x;y\n1,001;5\n1,003;5\n20;5\n", 0.000002),
        ('x\n"1,000.5"\n"1,002.5"\n20\n', 2),
        ("x;y\n1.000,5;0\n1.002,5;0\n20;0\n", 2),
        ("id,x\n17,1\n4,3\n99,20\n", 2),
        ("x,y\n1,0\n2,0\n3,9\n", 0.5),
        ("obs,x\n1,1\n2,3\n3,20\n", 2),
    ],
)
def test_numbers_and_columns(cli, text, sse):
    assert answer(cli, CLUSTER, text)["sse"] == sse


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,\n5,6\n", "row 3, column 'y': the cell is empty"),
        ("x,y\n1,2\n3\n5,6\n", "row 3, column 'y': the cell is empty"),
        ("x,y\n1,2\n\n3,NA\n5,6\n", "row 4, column 'y': 'NA' is not a number"),
        ("x,y\nNA,NA\n1,2\n5,6\n", "row 2, column 'x'"),
        ("x,y\n\nNA,NA\n1,2\n5,6\n", "row 3, column 'x'"),
        ("x,y\n1,2\n3,4,5\n5,6\n", "row 3: 3 cells, expected 2"),
        ("name,2019\na,5\nb,6\n", "--header or --no-header"),
        ('x,y\n"1,234",2\n"3,456",4\n', "--decimal"),
        ("x\n1,5\n2,5\n7,25\n", "decimal commas"),
        ("name,x\na,5\nb,6\nTotal,11\n", "looks like a total"),
        ('x,y\n1,2\n3,"4\n5,6\n', "never closed"),
        ("x,y\n", "no rows of data"),
        ("PK\x03\x04broken", "not a readable .xlsx"),
    ],
)
def test_bad_points(refused, text, message):
    Path("data").write_text(text)
    assert message in refused(*CLUSTER)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",14", ",", "row 3, column 'Patients': the cell is empty"),
        (",14", ",1.5", "row 3, column 'Patients': a count must be a whole number"),
        (",14", ",-1", "a count must be a whole number >= 0"),
        ("Nord,old,positive", ",old,positive", "row 4, column 'Région': the cell is empty"),
        ("Nord,old,positive", "Nord,old,negative", "rows 4 and 5: both are the cell"),
        ("Age", "Year", "has no column 'age'"),
    ],
)
def test_bad_tables(refused, old, new, message):
    Path("data").write_text(CLINIC.replace(old, new), encoding="utf-8")
    assert message in refused(*BOUNDS)


def test_labels_in_another_case_are_the_same(cli):
    assert answer(cli, BOUNDS, CLINIC.replace("Côte,old", "CÔTE ,Old.")) == answer(
        cli, BOUNDS, CLINIC
    )


@pytest.mark.parametrize("label", ["=1+1", "+a", "-5x", "@x"])
def test_labels_stay_text(cli, label):
    for command, text, old in ((CLUSTER, WELLS, "Dune"), (BOUNDS, CLINIC, "Nord")):
        answer(cli, [*command, "-o", "out.csv"], text.replace(old, label).replace(",0.4", ",-0.4"))
        cells = [
            cell
            for row in csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
            for cell in row
        ]
        assert f"'{label}" in cells and label not in cells and "'-0.4" not in cells


def test_the_input_is_never_overwritten(refused):
    Path("data").write_text(WELLS, encoding="utf-8")
    assert "it is the input" in refused(*CLUSTER, "-o", "./data")


@pytest.mark.parametrize(("name", "sse"), [("ruspini", 89337.8321), ("gr666", 1754012.8397)])
def test_published_clusterings(cli, shared, name, sse):
    status, out, err = cli("cluster", shared / "data" / f"{name}.csv", "-k", 2, "--json")
    result = json.loads(out)
    assert (status, result["status"], result["proof"]) == (0, "optimal", "exact")
    assert result["sse"] == result["sse_lower_bound"] == pytest.approx(sse, abs=1e-4)
    assert "on columns x, y" in err


def test_published_bounds(cli, shared):
    margins = ["Admit,Gender", "Admit,Dept", "Gender,Dept"]
    out = cli(
        "bounds",
        shared / "data/UCBAdmissions.csv",
        "--count",
        "Freq",
        "--margins",
        *margins,
        "--json",
    )[1]
    cells = json.loads(out)["cells"]
    assert cells[0] == {
        "Admit": "Admitted",
        "Gender": "Male",
        "Dept": "A",
        "lower": 493,
        "upper": 601,
    }
    assert [(c["lower"], c["upper"]) for c in cells[1:4]] == [(224, 332), (0, 108), (0, 108)]


@pytest.mark.parametrize("order", [2, 3])
def test_a_four_way_table_against_a_milp_solver(cli, shared, order):
    path = shared / "data/Titanic.csv"
    frame, margins = (
        pd.read_csv(path),
        list(combinations(["Class", "Sex", "Age", "Survived"], order)),
    )
    out = cli("bounds", path, "--margins", *map(",".join, margins), "--count", "Freq", "--json")[1]
    A = np.vstack([pd.get_dummies(frame.groupby(list(m)).ngroup()).T for m in margins]).astype(int)
    sums = LinearConstraint(A, A @ frame["Freq"], A @ frame["Freq"])
    for cell, unit in zip(json.loads(out)["cells"], np.eye(len(frame)), strict=True):
        ends = [
            s * milp(s * unit, constraints=sums, integrality=1, options={"mip_rel_gap": 0}).fun
            for s in (1, -1)
        ]
        assert [cell["lower"], cell["upper"]] == pytest.approx(ends, abs=1e-5)
