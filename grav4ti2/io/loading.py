"""Opening a file as a problem: JSON, LP, MPS or .nl, plain or gzipped."""

import codecs
import os
import re
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from grav4ti2.core.errors import InputError
from grav4ti2.core.files import PathLike, decode, display_name, read_text, read_unpacked
from grav4ti2.core.labels import Labels
from grav4ti2.io.problem_file import build_problem, parse_record
from grav4ti2.search.problem import Problem

_OPENINGS = {
    "lp": r"\s*+(?:\\|(?:max|min)(?:imi[sz]e|imum)?\b)",
    "mps": r"(?:\s*+\*[^\n]*+)*+\s*+(?:NAME|ROWS|OBJSENSE)\b",
    "nl": r"\s*+g[\d \t.e+-]*+(?:#.*+)?\n\s*+\d",
}
_BINARY_NL = re.compile(rb"b[\d \t.e+-]*+(?:#.*+)?\r?\n[ \t]*+\d++[ \t]++\d")


def load(path: PathLike | Any) -> Problem:
    """Read a problem file, a model in the LP, MPS or `.nl` format, or a modelling tool's object.

    Parameters:
        path: The file, which may be gzipped, or "-" for standard input. Or a model of Pyomo, an
            `LpProblem` of PuLP, or a `Highs`, `HighsModel` or `HighsLp` of highspy.
    Returns: A `Problem`. For a model, the `x` of its result is a Series by name.

    >>> load("fixtures/paper.json").solve().value
    689
    """
    if isinstance(path, str | bytes | os.PathLike):
        return _labelled(load_unlabelled(os.fsdecode(path)))
    from grav4ti2.io.models import objects, problem

    return _labelled(problem.model_problem(objects.read_object(path)))


def _labelled(problem: Problem) -> Problem:
    """If the variables have names, make results give `x` as a pandas Series indexed by them."""
    if (names := problem._layout.names) is None:
        return problem
    import pandas as pd

    labels = Labels.of(pd.Index(names, dtype=object))
    return replace(problem, _layout=replace(problem._layout, labels=labels))


def load_unlabelled(path: str) -> Problem:
    """Like `load`, but `x` stays a plain array, which saves the time of importing pandas."""
    name, data = display_name(path), read_unpacked(path)
    ending = PurePath(name.lower().removesuffix(".gz")).suffix[1:]
    if _BINARY_NL.match(data):
        raise InputError(
            f"{name} is in the binary form of .nl, and only the text form is read; "
            "AMPL writes that with `write gSTUB;`"
        )
    try:
        text = decode(data, name)
    except InputError:
        text = decode(data.removeprefix(codecs.BOM_UTF8), name, "latin-1")  # as comments often are
        if not _format(text, ending):
            raise
    del data
    try:
        return parse_problem(text, ending, None if path == "-" else Path(path))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _format(text: str, ending: str) -> str | None:
    """What the text itself shows goes before the ending of its name."""
    if re.match(r"\s*+\{", text) or not text.strip():
        return None
    shown = (kind for kind, opening in _OPENINGS.items() if re.match(opening, text, re.IGNORECASE))
    return next(shown, ending if ending in _OPENINGS else None)


def parse_problem(text: str, ending: str, path: Path | None = None) -> Problem:
    if (kind := _format(text, ending)) is None:
        return build_problem(parse_record(text))
    from grav4ti2.io.models import lp, mps, nl, problem

    if kind == "nl":
        names = nl.NlNames(_names_beside(path, ".col"), _names_beside(path, ".row"))
        return problem.model_problem(nl.read_nl(text, names))
    return problem.model_problem(lp.read_lp(text) if kind == "lp" else mps.read_mps(text))


def _names_beside(path: Path | None, ending: str) -> list[str] | None:
    if path is None:
        return None
    stem = re.sub(r"(?i)(\.nl)?(\.gz)?$", "", path.name, count=1)
    for file in (path.with_name(stem + ending), path.with_name(stem + ending.upper())):
        if file.is_file():
            return [name for line in read_text(file).split("\n") if (name := line.strip())]
    return None
