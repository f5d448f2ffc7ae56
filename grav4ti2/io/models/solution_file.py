"""Solution files as SCIP reads them."""

from grav4ti2.core.files import PathLike, replacing
from grav4ti2.core.numbers import number_text
from grav4ti2.core.result import Result, Status


def write_solution(path: PathLike, result: Result) -> None:
    """SCIP turns the spaces in a fixed MPS file's names into underscores, so this does too."""
    assert result._names is not None
    status = "optimal solution found" if result.status == Status.OPTIMAL else result.status
    lines = [f"solution status: {status}"]
    if result.value is not None:
        lines.append(f"objective value: {number_text(result.value)}")
    for name, value in zip(result._names, result.x.tolist(), strict=True):
        lines.append(f"{name.replace(' ', '_')} {number_text(value)}")
    with replacing(path) as stream:
        stream.write("\n".join([*lines, ""]).encode())
