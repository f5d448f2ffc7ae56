"""Real signals to real processes. Progress on a terminal shows when the work has begun."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.benchmarks.instances import make
from tests.support.processes import has_ended, wait_for

SPLIT = np.random.default_rng(0).integers(0, 100, (6, 50))
PROBLEMS = {
    "geometry": make("partition", 200, 11),
    "milp": {
        "kind": "general",
        "A": SPLIT.tolist(),
        "b": (SPLIT.sum(axis=1) // 2).tolist(),
        "relations": ["<="] * 6,
        "upper": [1] * 50,
        "W": [SPLIT.sum(axis=0).tolist()],
        "objective": "z1",
    },
}


def descendants(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in files for child in path.read_text().split()]
    return children + [found for child in children for found in descendants(child)]


def interrupt(arguments, folder, shown, number=signal.SIGINT):
    """Signal the command's group once it shows this progress. Gives its status and output."""
    terminal, other_end = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "grav4ti2", *arguments],
        cwd=folder,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        stdout=subprocess.PIPE,
        stderr=other_end,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    seen = bytearray()

    def read():
        while select.select([terminal], [], [], 0)[0]:
            seen.extend(os.read(terminal, 4096))
        return seen

    try:
        wait_for(lambda: shown.encode() in read())
        children = descendants(process.pid)
        os.killpg(process.pid, number)
        out = process.communicate(timeout=60)[0]
        assert b"Traceback" not in read()
    finally:
        process.kill()
        os.close(terminal)
        os.close(other_end)
    assert wait_for(lambda: all(map(has_ended, children)))
    return process.returncode, out


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_ctrl_c_gives_the_best_point_and_its_bound(tmp_path, scratch, name, jobs):
    (tmp_path / "p.json").write_text(json.dumps(PROBLEMS[name]))
    status, out = interrupt(["solve", "p.json", "--json", "--jobs", jobs], tmp_path, "best")
    result = json.loads(out)
    assert (status, result["status"]) == (130, "limit")
    assert result["value"] <= result["bound"]
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("backend", "shown"), [("4ti2", "4ti2 has run"), ("python", "Graver basis")]
)
def test_a_signal_leaves_no_basis_and_nothing_behind(tmp_path, scratch, backend, shown, number):
    (tmp_path / "p.mat").write_text("1 29\n" + " ".join(map(str, range(1, 30))))
    assert interrupt(["graver", "p", "--backend", backend], tmp_path, shown, number) == (130, b"")
    assert [path.name for path in tmp_path.iterdir()] == ["p.mat"] and not list(scratch.iterdir())
