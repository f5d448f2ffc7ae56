import pytest

import grav4ti2 as g
from grav4ti2.core import files, limits


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with files.replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "big").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(g.InputError, match="past the limit of 256 MiB"):
        g.load(tmp_path / "big")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert files.decode(f"Côte{end}€ 1{end}".encode(encoding), "f") == "Côte\n€ 1\n"


def test_damaged_utf8_is_not_taken_for_a_code_page():
    with pytest.raises(g.InputError, match="f, line 2: not valid utf-8"):
        files.decode("Région Côte\n".encode() + b"\xff", "f")
