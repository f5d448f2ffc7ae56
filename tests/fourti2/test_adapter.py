import shutil

import numpy as np
import pytest

import grav4ti2 as g
from grav4ti2.fourti2.locate import require_graver
from tests.support.processes import has_ended, wait_for


@pytest.mark.parametrize("a", [65537, 4294967297, 10**40])
@pytest.mark.parametrize("backend", ["4ti2", "python"])
def test_no_silent_overflow(a, backend):
    assert list(g.graver_basis([[a, -1, 0], [0, a, -1]], backend)) == [(1, a, a * a)]


@pytest.mark.parametrize("backend", ["4ti2", "python"])
def test_no_rows_and_a_trivial_kernel(backend):
    assert list(g.graver_basis(np.zeros((0, 2)), backend)) == [(0, 1), (1, 0)]
    assert g.graver_basis([[1, 0], [1, 1]], backend).to_numpy().shape == (0, 2)


def test_spaces_in_both_folders(tmp_path, monkeypatch):
    real, folder = require_graver().resolve(), tmp_path / "my tools"
    folder.mkdir()
    shutil.copy(real, folder)
    zsolve = real.name.replace("graver", "zsolve")
    (folder / zsolve).symlink_to(real.with_name(zsolve))
    monkeypatch.setenv("GRAV4TI2_4TI2", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert len(g.graver_basis([[1, 2, 1]], "4ti2")) == 4


def test_the_real_4ti2_stops_at_the_time_limit(scratch):
    with pytest.raises(g.LimitError):
        g.graver_basis([list(range(1, 30))], "4ti2", time_limit=0.3)
    assert not list(scratch.iterdir())


def test_a_hanging_child_of_the_script_is_killed(stand_in, scratch, tmp_path):
    stand_in(f"sleep 1000 & echo $! > {tmp_path}/pid; wait")
    with pytest.raises(g.LimitError):
        g.graver_basis([[1, 2, 1]], time_limit=1)
    assert wait_for(lambda: has_ended(int((tmp_path / "pid").read_text())))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo boom; exit 3", "exit status 3: boom"),
        (r"printf '1 2\n1 -1\n' > project.gra; kill -KILL $$", "exit status -9"),
        ("exit 0", "wrote no basis"),
        (": > project.gra", "cut off"),
        (r"printf '1 2\n1 -1' > project.gra", "cut off"),
        (r"printf '2 2\n1 -1\n' > project.gra", "the file ends after 2 numbers"),
        (r"printf '1 3\n1 -1 0\n' > project.gra", "length 2"),
        (r"printf '1 2\n1 -2\n' > project.gra", "not in the kernel"),
        (r"printf '1 2\n2 -2\n' > project.gra", "incomplete"),
        (r"printf '0 2\n' > project.gra", "incomplete"),
    ],
)
def test_a_failing_4ti2_never_yields_a_basis(stand_in, scratch, script, message):
    stand_in(script)
    with pytest.raises(g.BackendError, match=message):
        g.graver_basis([[1, 1]])
    assert not list(scratch.iterdir())


def test_without_4ti2_auto_falls_back_and_naming_it_fails(without_4ti2):
    program = g.Program([[1, 2, 1]], [7])
    assert g.maximize(program, [[1, 0, 0]], "z1", "zonotope").stats["backend"] == "python"
    with pytest.raises(g.InputError, match="4ti2 was not found"):
        g.maximize(program, [[1, 0, 0]], "z1", backend="4ti2")
