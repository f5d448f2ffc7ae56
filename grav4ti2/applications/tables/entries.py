"""What a published table says of one cell: its count, or a range that the count lies in."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import Rational

MARKS = ("x", "*", "..", "-", "NA")
_SUPPRESSED = {*map(str.casefold, MARKS), "×", "...", "…", "–", "—", "n/a", "[x]", "[c]"}
_ONE_SIDED = re.compile(r"(<=?|>=?|≤|≥)\s*(.+)")
_TWO_SIDED = re.compile(r"([0-9]+)\s*(?:-|–|\.\.|to)\s*([0-9]+)")


@dataclass(frozen=True)
class Hidden:
    least: int = 0
    most: int | None = None


def is_hidden(text: str) -> bool:
    text = text.strip()
    return text.casefold() in _SUPPRESSED or any(
        p.fullmatch(text) for p in (_ONE_SIDED, _TWO_SIDED)
    )


def read_entry(text: str, read_number: Callable[[str], Rational]) -> int | Hidden:
    if not is_hidden(text):
        return as_count(read_number(text))
    if match := _TWO_SIDED.fullmatch(text := text.strip()):
        hidden = Hidden(*(as_count(read_number(end)) for end in match.groups()))
    elif match := _ONE_SIDED.fullmatch(text):
        relation, end = match[1], as_count(read_number(match[2]))
        is_upper = relation[0] in "<≤"
        hidden = (
            Hidden(most=end - (relation == "<")) if is_upper else Hidden(end + (relation == ">"))
        )
    else:
        return Hidden()
    if hidden.most is not None and hidden.most < hidden.least:
        raise InputError(f"no count lies in the range {excerpt(text)}")
    return hidden


def as_count(value: Rational) -> int:
    if not isinstance(value, int) or value < 0:
        raise InputError("a count must be a whole number >= 0")
    return value
