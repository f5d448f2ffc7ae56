import io
import json
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.paths import FIXTURES

PAPER = json.loads((FIXTURES / "paper.json").read_text())


def saved(**changes):
    Path("p.json").write_text(json.dumps(PAPER | changes))
    return "p.json"


def test_json_has_every_key(cli):
    status, out, err = cli("solve", FIXTURES / "paper.json", "--json")
    result = json.loads(out)
    assert (status, err) == (0, "")
    assert list(result.pop("stats")) == [
        "method",
        "oracle",
        "backend",
        "oracle_calls",
        "seconds",
        "route",
    ]
    assert result == {
        "status": "optimal",
        "x": [0, 3, 1],
        "z": [-20, 17],
        "value": 689,
        "bound": 689,
        "ray": None,
        "proof": "exact",
        "message": None,
    }


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO(json.dumps(PAPER).encode("utf-16")))
    )
    assert "value   689" in cli("solve", "-")[1]


@pytest.mark.parametrize(
    ("changes", "options", "status", "code"),
    [
        ({"b": [-1]}, [], "infeasible", 0),
        ({"A": [[1, -2, 1]]}, [], "unbounded", 0),
        ({}, ["--time-limit", 0], "limit", 3),
        ({}, ["--jobs", 2, "--exact", "--method", "zonotope", "--oracle", "graver"], "optimal", 0),
    ],
)
def test_exit_statuses(cli, changes, options, status, code):
    found, out, _ = cli("solve", saved(**changes), "--json", *options)
    assert (found, json.loads(out)["status"]) == (code, status)


def test_a_failing_4ti2_exits_1(cli, stand_in):
    stand_in("exit 7")
    status, out, err = cli("solve", saved(), "--oracle", "graver")
    assert (status, out, err.count("\n")) == (1, "", 1) and "exit status 7" in err


def test_decimals_are_read_from_their_text(cli):
    Path("p.json").write_text(
        '{"Kind": "General", "a": [[1.0, 1e0]], " B ": [1], "objective": "z1",'
        ' "w": [[0.30000000000000000001, 0.3]]}'
    )
    result = json.loads(cli("solve", "p.json", "--json")[1], parse_float=Decimal)
    assert result["value"] == Decimal("0.30000000000000000001")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[1, 2, 1], [1]]}, "A[1] has 1 entries, expected 3"),
        ({"W": [[1, 2]]}, "W[0] has 2 entries, expected 3"),
        ({"W": []}, "1 to 1000 linear forms"),
        ({"b": [float("nan")]}, "b[0]: 'nan' is not a number"),
        ({"uper": [1, 1, 1]}, "unknown key 'uper' for kind general; did you mean 'upper'?"),
        ({"format": 2, "new": 1}, "format 2 is newer"),
        ({"kind": "linear"}, '"kind" must be one of'),
        ({"b": None}, "missing key 'b'"),
        ({"objective": "z3"}, "the variables are z1 to z2"),
        ({"objective": "z1 - z2^2"}, "the part '- z2^2' is not shown convex"),
        ({"objective": "9^9^9^9"}, "past the limit"),
        ({"objective": 5}, "objective must be text"),
    ],
)
def test_bad_problems(refused, changes, message):
    line = refused("solve", saved(**changes))
    assert line.startswith("grav4ti2: p.json: ") and message in line


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("[]", "one JSON object"),
        ('{"kind": "general",\n "A": [[1,]]}', "line 2"),
        ('{"kind": "general", "b": [1], "b": [2]}', "the key 'b' is repeated"),
        ("[" * 100_000, "nested past the limit"),
        ('{"k": "' + "]" * 5000 + '", "A": ' + "[" * 5000, "nested past the limit"),
        ('{"b": ' + "9" * 5000 + "}", "past the limit of 4000 digits"),
        (
            json.dumps(PAPER).replace("[7]", "[1e999999999]"),
            "b[0]: '1e999999999' is past the limit",
        ),
        (
            '{"kind":"table","shape":[99999,99999],"margins":[],"W":[],"objective":"z1"}',
            "past the limit",
        ),
        ('{"kind":"partition","items":[[1]],"players":1e9,"objective":"z1"}', "past the limit"),
        ('{"kind":"cutting_stock","widths":[1],"demands":[1e15],"roll":1}', "past the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files(refused, text, message):
    Path("p.json").write_text(text)
    assert message in refused("solve", "p.json")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "missing.json"],
        ["solve", "."],
        ["solve"],
        ["solv"],
        ["solve", FIXTURES / "paper.json", "--method", "best"],
        ["solve", FIXTURES / "paper.json", "--time-limit", "nan"],
        ["solve", FIXTURES / "paper.json", "--oracle", "nfold"],
        ["solve", FIXTURES / "paper.json", "--plot", "no/folder.png"],
        ["solve", FIXTURES / "paper.json", "--plot", "picture.doc"],
        ["lift", FIXTURES / "table.json", "-o", "out.json"],
    ],
    ids=lambda arguments: str(arguments[-1])[-16:],
)
def test_bad_command_lines(refused, arguments):
    assert len(refused(*arguments)) < 200


def test_vertices(cli):
    found = json.loads(cli("vertices", FIXTURES / "paper.json", "--json")[1])["vertices"]
    assert found == [
        {"z": [-20, 17], "x": [0, 3, 1]},
        {"z": [-18, 14], "x": [1, 3, 0]},
        {"z": [7, 14], "x": [0, 0, 7]},
        {"z": [21, -7], "x": [7, 0, 0]},
    ]


@pytest.mark.parametrize("changes", [{}, {"W": [["1/3", -0.5, 1]], "lower": [-1, 0, 0]}])
def test_a_lifted_file_has_the_same_optimum(cli, changes):
    assert cli("lift", saved(**changes), "-o", "table.json")[0] == 0
    table = json.loads(Path("table.json").read_text())
    assert (table["kind"], table["shape"][0]) == ("table", 3)
    original, lifted = (
        json.loads(cli("solve", name, "--json")[1]) for name in ("p.json", "table.json")
    )
    assert (lifted["status"], lifted["value"]) == ("optimal", original["value"])


def test_info(cli):
    facts = json.loads(cli("info", "--json")[1])
    assert Path(facts["4ti2"]).is_file() and facts["4ti2 version"].startswith("1.")


def test_info_without_4ti2(cli, without_4ti2):
    assert "4ti2          not found" in cli("info")[1]


def test_a_missing_extra_says_how_to_install_it(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in refused("solve", FIXTURES / "paper.json", "--plot", "p.png")
