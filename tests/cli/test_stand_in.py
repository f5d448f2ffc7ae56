import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import grav4ti2 as g
from grav4ti2.fourti2.locate import find_graver, require_graver
from tests.support.differential import draw
from tests.support.seeds import generators

SIGNS = ["2", "2", "g", "1", "+", "-1", "-h", "0", "f"]


def write_row(ending, words):
    Path(f"p.{ending}").write_text(f"1 {len(words)}\n{' '.join(map(str, words))}\n")


def pairs(path, columns):
    rows = g.read_matrix(path)[:, columns].tolist()
    return sorted(max(row, [-entry for entry in row]) for row in rows if any(row))


@settings(max_examples=150)
@given(rng=generators)
def test_random_projects_equal_4ti2s(cli, rng):
    for path in Path().glob("p.*"):
        path.unlink()
    width = rng.randint(3, 5)
    rows = draw(rng, (rng.randint(1, 2), width), -3, 3)
    if np.linalg.matrix_rank(rows) < len(rows):
        return
    g.write_matrix(rng.choice(["p.mat", "p.mat", "p.lat"]), rows)
    signs = rng.choices(SIGNS, k=width) if rng.random() < 0.7 else None
    if signs:
        write_row("sign", signs)
    for ending, side in (("lb", -1), ("ub", 1)):
        if rng.random() < 0.4:
            write_row(ending, [rng.choice(["*", side * rng.randint(-1, 3)]) for _ in range(width)])
    ordered = [j for j in range(width) if not signs or signs[j] not in "0f"]
    subprocess.run([require_graver(), "-q", "-p", "64", "p"], check=True, capture_output=True)
    theirs = pairs("p.gra", ordered)
    assert g.crosscheck("p").empty
    status, _, err = cli("graver", "p", "--backend", rng.choice(["4ti2", "python"]))
    assert (status, err) == (0, "") and pairs("p.gra", ordered) == theirs


@pytest.mark.parametrize(
    "flags",
    [
        "-v",
        "-vvv",
        "-v2",
        "-uu",
        "--update=2",
        "-n",
        "-l",
        "--log=2",
        "-p=64",
        "-pgmp",
        "-qm",
        "-b1h",
    ],
)
def test_4ti2s_flags(cli, flags):
    g.write_matrix("p.mat", [[1, 2, 3]])
    status, _, err = cli("graver", flags, "p")
    assert (status, err, len(g.read_matrix("p.gra"))) == (0, "", 5)
    assert Path("p.log").exists() == (flags in ("-l", "--log=2"))


def test_maxnorm_equals_4ti2s(cli):
    g.write_matrix("p.mat", [[1, 2, 3, 5]])
    subprocess.run([require_graver(), "-q", "-m", "p"], check=True, capture_output=True)
    theirs = sorted(g.read_matrix("p.maxnorm").tolist())
    Path("p.maxnorm").unlink()
    assert (
        cli("graver", "-m", "p")[0] == 0 and sorted(g.read_matrix("p.maxnorm").tolist()) == theirs
    )


@pytest.mark.parametrize("is_direct", [True, False])
def test_a_script_named_graver_ends_with_the_basis(tmp_path, monkeypatch, is_direct):
    ours = (
        f'#!/bin/sh\necho run >> {tmp_path}/calls\nexec {sys.executable} -m grav4ti2 graver "$@"\n'
    )
    scripts = {
        "graver": ours if is_direct else f'#!/bin/sh\nexec {tmp_path}/inner "$@"\n',
        "inner": ours,
    }
    for name, text in scripts.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("GRAV4TI2_4TI2", str(tmp_path))
    g.write_matrix(tmp_path / "p.mat", [[1, 2, 3]])
    command = [tmp_path / "graver", "--precision=gmp", tmp_path / "p"]
    assert not subprocess.run(command, check=True, capture_output=True).stderr
    assert len(g.read_matrix(tmp_path / "p.gra")) == 5 and (find_graver() is None) == is_direct
    assert (tmp_path / "calls").read_text().count("run") == 2 - is_direct


def test_4ti2_runs_and_stops_without_killpg(monkeypatch):
    monkeypatch.delattr(os, "killpg")
    monkeypatch.delattr("signal.SIGKILL")
    assert len(g.graver_basis([[1, 2, 1]], "4ti2")) == 4
    with pytest.raises(g.LimitError):
        g.graver_basis([list(range(1, 30))], "4ti2", time_limit=0.2)
