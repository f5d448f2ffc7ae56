"""The ten lines that open an `.nl` file, in its text form and in its binary one."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.io.models.draft import LineError, UnsupportedError

_COUNTS = (0, 3, 2, 2, 3, 2, 5, 2, 2, 0)  # the least number of fields on each line
_LONGEST_COUNT = 18  # digits; no file has room for more, and a longer text is slow to convert
# The line and the field of each count that must be 0.
_REFUSED = {
    (1, 5): "logical constraints are",
    (2, 2): "complementarity constraints are",
    (2, 3): "complementarity constraints are",
    (5, 1): "imported functions are",
}


@dataclass(frozen=True)
class Header:
    """The variables that stand in expressions come first, in three groups: those in rows and in
    objectives, those only in rows, and those only in objectives. Each group ends in its integers.
    The linear variables follow, and end in the binaries and the other integers.
    """

    lines: int
    variables: int
    rows: int
    goals: int
    entries: tuple[int, ...]  # the numbers of non-zeros in the rows and in the objectives
    nonlinear: tuple[int, int, int]  # variables in rows, in objectives, and in both
    discrete: tuple[int, ...]  # linear binaries, linear integers, and integers in the three groups

    @property
    def binaries(self) -> range:
        end = self.variables - self.discrete[1]
        return range(end - self.discrete[0], end)

    def integers(self, last_nonlinear: int) -> Iterator[int]:
        """`last_nonlinear` is the greatest number of a variable in any expression.

        AMPL and Pyomo count the objectives' variables up to the end of the third group. JuMP counts
        only those that they use, and puts the third group second unless it is the longer one. That
        shows in a variable past both counts.
        """
        in_rows, in_goals, in_both = self.nonlinear
        ends = in_both, in_rows, in_goals
        if last_nonlinear >= max(in_rows, in_goals) and min(in_rows, in_goals) > in_both:
            last = in_rows + in_goals - in_both
            ends = (in_both, in_rows, last) if in_goals > in_rows else (in_both, last, in_goals)
        for end, count in zip(ends, self.discrete[2:], strict=True):
            if not count <= end <= self.variables:
                raise InputError("the header's counts of variables do not fit together")
            yield from range(end - count, end)
        yield from range(self.binaries.start, self.variables)


def whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= _LONGEST_COUNT):
        raise InputError(f"expected a whole number >= 0, found {excerpt(text)}")
    return int(text)


def read_header(lines: list[str]) -> Header:
    """The lines are those of the whole file, without comments."""
    filled = ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
    head, counts = list(islice(filled, len(_COUNTS))), [list[int]()]
    if not head or head[0][1][0][0] != "g":
        raise LineError(head[0][0] if head else 1, "an .nl file in text form begins with g")
    for place, (number, words) in enumerate(head[1:], 1):
        try:
            counts.append([whole(word) for word in words])
            if len(words) < _COUNTS[place]:
                raise InputError(f"this line of the header needs {_COUNTS[place]} numbers")
            for field in (field for field, count in enumerate(counts[-1]) if count):
                if (place, field) in _REFUSED:
                    raise UnsupportedError(_REFUSED[place, field])
        except InputError as error:
            raise LineError(number, error) from None
    if len(head) < len(_COUNTS):
        raise LineError(head[-1][0], "the file ends within its header")
    variables, rows, goals = counts[1][:3]
    if variables + rows + goals > len(lines):  # each has a line of its own
        raise LineError(
            head[1][0], "the file is too short for these counts; it may have been cut off"
        )
    if sum(counts[6][:5]) > variables:
        raise LineError(head[6][0], f"there are more integers than the {variables:,} variables")
    in_rows, in_goals, in_both = counts[4][:3]
    kinds = (in_rows, in_goals, in_both), tuple(counts[6][:5])
    return Header(head[-1][0], variables, rows, goals, tuple(counts[7][:2]), *kinds)
