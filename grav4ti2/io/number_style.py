"""Numbers as people type them: with a decimal point or comma, and perhaps grouped digits."""

import re
from collections.abc import Iterable

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import Rational
from grav4ti2.core.numbers import looks_numeric, parse_number

_MARKS = (".", ",")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")


class StoredNumber(str):
    """A spreadsheet's numeric cell. No decimal mark of the file's text applies to it."""


class UnstoredFormula(str):
    """A spreadsheet's formula that was saved without its value."""

    @property
    def fault(self) -> str:
        return (
            f"the formula {excerpt(str(self))} has no stored value; "
            "open the file in a spreadsheet program and save it"
        )


def _grouped(separators: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+(?:[{mark}][0-9]*)?")


_SPACERS = " \u00a0\u202f'’"
_GROUPS = {".": "," + _SPACERS, ",": "." + _SPACERS}
_GROUPED = {mark: _grouped(_GROUPS[mark], mark) for mark in _MARKS}


def _plain(text: str, mark: str) -> str | None:
    """The number with a decimal point and no groups, if it is one under this decimal mark."""
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if _GROUPED[mark].fullmatch(text):
        text = "".join(character for character in text if character not in _GROUPS[mark])
    elif _GROUPS[mark][0] in text:
        return None
    text = text.replace(mark, ".")
    return text if looks_numeric(text) and "/" not in text else None


def is_number(text: str) -> bool:
    if isinstance(text, StoredNumber | UnstoredFormula):
        return True
    return any(_plain(text, mark) for mark in _MARKS)


def decimal_mark(cells: Iterable[str], usual: str | None) -> str:
    """The mark that most cells can only be read with.

    Where every cell reads both ways and some differ, as 1,234 does, the `usual` mark for such a
    file decides if that is the one they use. Otherwise they are ambiguous.
    """
    votes = dict.fromkeys(_MARKS, 0)
    unclear = None
    for text in cells:
        if ("." in text or "," in text) and not isinstance(text, StoredNumber):
            readings = [mark for mark in _MARKS if _plain(text, mark)]
            if len(readings) == 1:
                votes[readings[0]] += 1
            elif readings and not (usual and usual in text):
                unclear = unclear or text
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if unclear:
        raise InputError(
            f"{excerpt(unclear)} may have a decimal mark or grouped thousands; "
            "name the decimal mark with --decimal"
        )
    return usual or "."


def read_number(text: str, mark: str) -> Rational:
    if not text:
        raise InputError("the cell is empty")
    if isinstance(text, UnstoredFormula):
        raise InputError(text.fault)
    if (plain := _plain(text, "." if isinstance(text, StoredNumber) else mark)) is None:
        hint = f" with {mark!r} as the decimal mark" if is_number(text) else ""
        raise InputError(f"{excerpt(text)} is not a number{hint}")
    return parse_number(plain)
