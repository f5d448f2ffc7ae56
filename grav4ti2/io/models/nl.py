"""The text form of AMPL's `.nl` format, which Pyomo and JuMP write too.

The description is D. M. Gay, "Writing .nl Files" (2005). A header of ten lines gives the counts.
Segments follow in any order, each opened by a letter. Expressions are in prefix notation.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from grav4ti2.core import notices
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import Rational
from grav4ti2.io.models import graph
from grav4ti2.io.models.draft import OBJECTIVE, Draft, LineError, UnsupportedError
from grav4ti2.io.models.graph import Operation
from grav4ti2.io.models.nl_header import Header, read_header, whole

_Build = Callable[..., Operation]


def _plain(kind: str) -> _Build:
    return lambda *operands: graph.operation(kind, *operands)


def _difference(left: Operation, right: Operation) -> Operation:
    return graph.operation("sum", left, graph.scaled(-1, right))


# For each code, the number of operands (None if the next line gives it), and what builds the node.
_OPERATORS: dict[int, tuple[int | None, _Build]] = {
    0: (2, _plain("sum")),
    1: (2, _difference),
    2: (2, _plain("times")),
    3: (2, _plain("ratio")),
    5: (2, _plain("power")),
    6: (2, lambda a, b: graph.operation("max", _difference(a, b), graph.number(0))),  # `less`
    11: (None, _plain("min")),
    12: (None, _plain("max")),
    15: (1, _plain("abs")),
    16: (1, lambda operand: graph.scaled(-1, operand)),
    39: (1, _plain("sqrt")),
    43: (1, _plain("log")),
    44: (1, _plain("exp")),
    54: (None, _plain("sum")),
    76: (2, _plain("power")),
    77: (1, lambda base: graph.operation("power", base, graph.number(2))),
    78: (2, _plain("power")),
}
_REFUSED = {
    4: "mod",
    13: "floor",
    14: "ceil",
    35: "if",
    55: "div",
    57: "round",
    58: "trunc",
    37: "tanh",
    38: "tan",
    40: "sinh",
    41: "sin",
    45: "cosh",
    46: "cos",
    47: "atanh",
    48: "atan2",
    49: "atan",
    50: "asinh",
    51: "asin",
    52: "acosh",
    53: "acos",
    42: "log10, which is log divided by about 2.302585,",
    64: "a piecewise-linear term, which can be written with min or max,",
}
_SOS_SUFFIXES = ("sos", "sosno")
_SIDES = {"0": (-1, 1), "1": (1,), "2": (-1,), "3": (), "4": (0,)}  # that each kind of bound gives


@dataclass(frozen=True)
class NlNames:
    """As in the files `.col` and `.row`. The rows are followed by the objectives."""

    columns: Sequence[str] | None = None
    rows: Sequence[str] | None = None


def read_nl(text: str, names: NlNames, draft: Draft | None = None) -> Draft:
    """A draft that is passed in already has columns, and so decides their order."""
    lines = (re.sub("#.*", "", text) if "#" in text else text).split("\n")
    return _NlReader(lines, read_header(lines), names, draft or Draft()).read()


class _NlReader:
    def __init__(self, lines: list[str], header: Header, names: NlNames, draft: Draft) -> None:
        self._header, self._draft, self._line = header, draft, header.lines
        self._lines = self._split(lines)
        defaults = [f"v{j}" for j in range(header.variables)]
        self._columns = [draft.column(name) for name in _fitting(names.columns, defaults, ".col")]
        defaults = [f"c{i}" for i in range(header.rows)] + [f"o{i}" for i in range(header.goals)]
        titles = _fitting(names.rows, defaults, ".row")
        self._rows = [draft.new_row(title) for title in titles[: header.rows]]
        self._goals = [OBJECTIVE, *map(draft.new_row, titles[header.rows + 1 :])][: header.goals]
        self._titles = dict(zip(self._rows + self._goals, titles, strict=True))
        if header.goals:
            draft.rows[self._titles[OBJECTIVE]] = OBJECTIVE
        self._defined: dict[int, Operation] = {}
        self._seen: set[str] = set()
        self._last_nonlinear = -1  # the greatest number of a variable in any expression
        self._where, self._entry_counts = "", {"J": 0, "G": 0}
        self._mentions = 0  # occurrences of variables in all expressions read so far

    def _split(self, lines: list[str]) -> Iterator[list[str]]:
        first = self._line
        for self._line, line in enumerate(lines[first:], first + 1):
            if words := line.split():
                yield words

    def _next(self, least: int = 1, most: int = 1) -> list[str]:
        if (words := next(self._lines, None)) is None:
            raise InputError("the file ends within a segment; it may have been cut off")
        return _counted(words, least, most)

    def read(self) -> Draft:
        segments: dict[str, tuple[int, Callable[..., None]]] = {
            "C": (1, self._row_expression),
            "O": (2, self._goal_expression),
            "V": (3, self._defined_variable),
            "J": (2, lambda i, n: self._entries("J", _pick(self._rows, i, "row"), n)),
            "G": (2, lambda i, n: self._entries("G", _pick(self._goals, i, "objective"), n)),
            "r": (0, self._sides),
            "b": (0, self._bounds),
            "x": (1, self._start),
            "d": (1, self._skip),  # the duals to start from
            "k": (1, self._skip),  # the lengths of the columns
            "S": (3, self._suffix),
        }
        if not self._columns:  # Pyomo then writes segments of length -1
            return self._draft
        try:
            for words in self._lines:
                letter, fields = words[0][0], [words[0][1:], *words[1:]]
                if letter not in segments:
                    raise InputError(f"{excerpt(words[0])} opens no segment of an .nl file")
                if words[0] in self._seen and letter != "S":
                    raise InputError(f"the segment {words[0]} comes twice")
                self._seen.add(words[0])
                count, take = segments[letter]
                take(*_counted(fields if fields[0] else fields[1:], count, count))
            return self._finished()
        except InputError as error:
            raise LineError(self._line, error) from None

    def _skip(self, count: str) -> None:
        for _ in range(whole(count)):
            self._next(1, 2)

    def _suffix(self, kind: str, count: str, name: str) -> None:
        if name in _SOS_SUFFIXES and whole(count):  # to skip these would change the model
            raise UnsupportedError(f"the suffix {name}: SOS constraints are")
        self._skip(count)

    def _start(self, count: str) -> None:
        names = list(self._draft.columns)
        for _ in range(whole(count)):
            index, text = self._next(2, 2)
            self._draft.start[names[_pick(self._columns, index, "variable")]] = text

    def _limits(self) -> tuple[Rational | None, Rational | None]:
        kind, *texts = self._next(1, 3)
        if kind not in _SIDES:
            raise InputError(f"the kind of a bound must be 0 to 4, not {excerpt(kind)}")
        _counted(texts, len(_SIDES[kind]), len(_SIDES[kind]))
        ends = {s: self._draft.limit(t, s) for s, t in zip(_SIDES[kind], texts, strict=True)}
        return (ends[0], ends[0]) if kind == "4" else (ends.get(-1), ends.get(1))

    def _sides(self) -> None:
        for row in self._rows:
            self._draft.least[row], self._draft.most[row] = self._limits()

    def _bounds(self) -> None:
        for column in self._columns:
            self._draft.lower[column], self._draft.upper[column] = self._limits()

    def _entries(self, letter: str, row: int, count: str) -> None:
        extend, place, columns = self._draft.entries.extend, self._draft.place, self._columns
        self._entry_counts[letter] += whole(count)
        for _ in range(whole(count)):
            index, text = self._next(2, 2)
            extend((row, _pick(columns, index, "variable"), place(text)))

    def _row_expression(self, index: str) -> None:
        self._attach(_pick(self._rows, index, "row"), "row")

    def _goal_expression(self, index: str, sense: str) -> None:
        if sense not in ("0", "1"):
            raise InputError(
                f"the sense must be 0 (minimize) or 1 (maximize), not {excerpt(sense)}"
            )
        if (row := _pick(self._goals, index, "objective")) == OBJECTIVE:
            self._draft.sense = 1 if sense == "1" else -1
        self._attach(row, "objective")

    def _attach(self, row: int, kind: str) -> None:
        self._where = f"the {kind} {self._titles[row]}"
        root = self._expression()
        offset, form, curved = graph.summands(root)
        if curved:
            self._draft.graphs[row] = root
            return
        if offset:
            self._draft.constants[row] = offset
        for column, value in form.items():
            self._draft.entries.extend((row, column, self._draft.place_of(value)))

    def _defined_variable(self, index: str, count: str, users: str) -> None:
        if (number := whole(index)) < len(self._columns):
            raise InputError(f"V{number} is the number of an ordinary variable")
        self._where, terms = f"the defined variable V{number}", []
        for _ in range(whole(count)):
            index, text = self._next(2, 2)
            terms.append(graph.scaled(self._draft.number(text), self._variable(whole(index))))
        self._defined[number] = graph.operation("sum", *terms, self._expression())

    def _variable(self, number: int) -> Operation:
        if number < len(self._columns):
            return graph.column(self._columns[number])
        if number not in self._defined:
            raise InputError(f"the variable {number} is used before it is defined")
        return self._defined[number]

    def _expression(self) -> Operation:
        """Open operators wait on a stack for their operands, so a long chain needs no recursion."""
        waiting: list[tuple[_Build, int, list[Operation]]] = []
        while True:
            (word,) = self._next()
            if word[0] == "o":
                waiting.append((*self._operator(whole(word[1:])), []))
                continue
            if word[0] in "nsl":
                node = graph.number(self._draft.number(word[1:]))
            elif word[0] == "v":
                node = self._variable(number := whole(word[1:]))
                self._mentions += 1
                if node.kind == "variable":
                    self._last_nonlinear = max(self._last_nonlinear, number)
            else:
                raise InputError(f"expected a part of an expression, found {excerpt(word)}")
            while waiting and len(waiting[-1][2]) + 1 == waiting[-1][1]:
                build, _, operands = waiting.pop()
                node = build(*operands, node)
            if not waiting:
                return node
            waiting[-1][2].append(node)

    def _operator(self, code: int) -> tuple[_Build, int]:
        if code not in _OPERATORS:
            raise UnsupportedError(
                f"{self._where}: {_REFUSED.get(code, f'the operator o{code}')} is"
            )
        count, build = _OPERATORS[code]
        if not (count := count or whole(self._next()[0])):
            raise InputError("a list of operands is empty")
        return build, count

    def _check_entries(self) -> None:
        """Refuse a file with fewer coefficients than its header announces, as probably truncated.

        Segments J hold the rows' coefficients, and segments G the objectives'. SCIP's header also
        counts the variables inside nonlinear rows, but SCIP writes no J entries for them. We allow
        that shortfall only if segment k is absent, since SCIP omits it and other tools write it.
        """
        has_segment_k = any(segment[0] == "k" for segment in self._seen)
        excused = {"J": 0 if has_segment_k else self._mentions, "G": 0}
        for letter, promised in zip("JG", self._header.entries, strict=True):
            if (found := self._entry_counts[letter]) + excused[letter] < promised:
                raise InputError(
                    f"the segments {letter} hold {found:,} of the {promised:,} entries that the "
                    "header promises; the file may have been cut off"
                )

    def _finished(self) -> Draft:
        draft, header = self._draft, self._header
        wanted = ["b"] * bool(header.variables) + ["r"] * bool(header.rows)
        wanted += [f"O{i}" for i in range(header.goals)]
        if missing := [segment for segment in wanted if segment not in self._seen]:
            raise InputError(f"the segment {missing[0]} is missing; the file may have been cut off")
        self._check_entries()
        for number in header.integers(self._last_nonlinear):
            draft.is_integer[self._columns[number]] = True
        for column in (self._columns[number] for number in header.binaries):
            low, high = draft.lower[column], draft.upper[column]
            draft.lower[column] = 0 if low is None else max(low, 0)
            draft.upper[column] = 1 if high is None else min(high, 1)
        for row in self._goals[1:]:
            if draft.graphs.pop(row, None):  # its name must not stand for the linear part alone
                del draft.rows[self._titles[row]]
        if header.goals > 1:
            first = self._titles[OBJECTIVE]
            notices.guess(f"of {header.goals} objectives, the first is the model's own: {first}")
        return draft


def _counted(words: list[str], least: int, most: int) -> list[str]:
    if not least <= len(words) <= most:
        wanted = f"{least}" if least == most else f"{least} to {most}"
        raise InputError(f"expected {wanted} fields, found {excerpt(' '.join(words))}")
    return words


def _pick(numbers: list[int], text: str, kind: str) -> int:
    if (index := whole(text)) >= len(numbers):
        raise InputError(f"there is no {kind} {index}: the header counts {len(numbers):,}")
    return numbers[index]


def _fitting(names: Sequence[str] | None, defaults: list[str], ending: str) -> Sequence[str]:
    if names is not None and not len(names) == len(set(names)) == len(defaults):
        notices.warn(
            f"the {ending} file is ignored: it has {len(set(names)):,} different names, and the "
            f"model needs {len(defaults):,}"
        )
        return defaults
    return defaults if names is None else names
