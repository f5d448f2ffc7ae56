import subprocess
from pathlib import Path

import pytest

import grav4ti2 as g
from grav4ti2.fourti2.locate import require_graver
from tests.support.paths import FIXTURES

BLOCKS = [FIXTURES / "identity.mat", FIXTURES / "bin.mat"]


def project(**files):
    for ending, text in {"mat": "1 3\n1 2 1\n", **files}.items():
        if text:
            Path(f"p.{ending}").write_text(text)


def plain_4ti2():
    subprocess.run([require_graver(), "-q", "p"], check=True, capture_output=True)
    return g.read_matrix("p.gra").tolist()


@pytest.mark.parametrize("backend", ["4ti2", "python"])
def test_graver_writes_the_basis(cli, backend):
    project()
    assert cli("graver", "-q", "-p", "32", "--backend", backend, "p") == (0, "", "")
    assert Path("p.gra").read_text() == "4 3\n0 1 -2\n1 -1 1\n1 0 -1\n2 -1 0\n"


@pytest.mark.parametrize("backend", ["4ti2", "python"])
@pytest.mark.parametrize(
    "files",
    [
        {"mat": None, "lat": "2 3\n2 0 1\n0 3 1\n"},
        {"sign": "1 3\n1 -1 1\n"},
        {"sign": "1 3\n2 0 1\n"},
        {"lb": "1 3\n-1 * 0\n", "ub": "1 3\n2 * 1\n"},
        {"ub": "1 3\n1 1 *\n", "lb": "1 3\n* * *\n"},
    ],
    ids=str,
)
def test_other_files_are_honoured_as_4ti2_does(cli, files, backend):
    project(**files)
    theirs = plain_4ti2()
    assert cli("graver", "p", "--backend", backend)[0] == 0
    ours = g.read_matrix("p.gra").tolist()
    assert len(ours) == len(theirs) > 0
    assert all(row in theirs or [-v for v in row] in theirs for row in ours)
    assert "sign" not in files or all(row[2] >= 0 for row in ours)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"mat": "1 3\n1 2\n"}, "p.mat, line 2"),
        ({"mat": "1 3\n1 2 1\n4\n"}, "p.mat, line 3"),
        ({"mat": None}, "neither p.mat nor p.lat"),
        ({"lat": "1 3\n1 2 1\n"}, "both p.mat and p.lat"),
        ({"rel": "1 1\n<\n"}, "p.rel cannot be honoured"),
        ({"sign": "1 3\n0 3 1\n"}, "p.sign may hold only"),
        ({"sign": "1 2\n1 1\n"}, "p.sign must be 1 x 3"),
        ({"lb": "1 3\n1 x 0\n"}, "p.lb, line 2"),
    ],
)
def test_refusals_keep_the_old_basis(refused, files, message):
    project(gra="old", **files)
    assert message in refused("graver", "p")


def test_a_time_limit_writes_nothing(cli):
    project(mat="1 3\n70000 70001 -1\n")
    assert cli("graver", "p", "--backend", "python", "--time-limit", 0.2)[0] == 3
    assert [path.name for path in Path().iterdir()] == ["p.mat"]


def test_nfold_counts_and_streams(cli, refused):
    assert cli("nfold", *BLOCKS, 8, "--count") == (0, "32564\n", "")
    assert cli("nfold", *BLOCKS, 4, "-o", "p.gra")[0] == 0
    g.write_matrix("p.mat", g.nproduct([[2, 3, 1]], 4))
    assert cli("crosscheck", "p", "--nfold", *BLOCKS, 3)[:2] == (
        0,
        "2 cases checked, no mismatch\n",
    )
    assert "past the limit" in refused("nfold", *BLOCKS, 1000, "-o", "big.gra")
    assert "either" in refused("nfold", *BLOCKS, 3)


def test_crosscheck_of_random_cases(cli):
    assert cli("crosscheck", "--random", 500)[:2] == (0, "500 cases checked, no mismatch\n")


def test_crosscheck_catches_the_overflow_of_plain_4ti2(cli):
    project(mat="2 3\n65537 -1 0\n0 65537 -1\n")
    plain_4ti2()
    status, out, _ = cli("crosscheck", "p")
    assert status == 1 and "non-kernel" in out and "(1, 65537, 4295098369)" in out


def test_crosscheck_from_python(cli):
    project(gra="5 3\n0 -1 2\n1 0 -1\n2 -1 0\n2 0 -2\n1 1 1\n")
    assert g.crosscheck("p")[["source", "finding", "vector"]].to_numpy().tolist() == [
        ["p.gra", "missing", (1, -1, 1)],
        ["p.gra", "surplus", (2, 0, -2)],
        ["p.gra", "non-kernel", (1, 1, 1)],
    ]


def test_crosscheck_does_not_pass_without_a_second_opinion(refused, without_4ti2):
    assert "4ti2 was not found" in refused("crosscheck", "--random", 3)
    assert "nothing to check" in refused("crosscheck")
