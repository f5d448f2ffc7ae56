"""Parsing an expression in z1..zd, and showing it convex by composition rules."""

import re
from fractions import Fraction
from typing import NamedTuple, NoReturn

from grav4ti2.core import limits
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import Rational
from grav4ti2.core.numbers import parse_number
from grav4ti2.core.objectives import real
from grav4ti2.core.objectives.quadratic import ONE, Quadratic
from grav4ti2.core.objectives.tree import Atom, Sum

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z_0-9]*)|(?P<symbol>\*\*|\S)"
)
_SPELLINGS = {"**": "^", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "·": "*"}
_FUNCTIONS = ("abs", "max", "min", "norm", "sqrt", "exp")
_NUMBER_BITS = limits.DIGITS * 10 // 3
_PRODUCT_TERMS = 100_000
_COUPLED_VARIABLES = 64


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str, dimension: int) -> Sum:
    """The tree of an expression that is shown convex."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            f"objective: past the limit of {limits.EXPRESSION_CHARACTERS:,} characters"
        )
    return _Parser(text, dimension).whole()


def _constant(value: Rational) -> Sum:
    return Sum(Quadratic.constant(value))


class _Parser:
    """Recursive descent. Each rule remembers where it began, to quote the part at fault."""

    def __init__(self, text: str, dimension: int) -> None:
        self._text, self._dimension = text, dimension
        self._tokens = [
            _Token(m.lastgroup or "", _SPELLINGS.get(m[0], m[0].lower()), m.start(), m.end())
            for m in _TOKEN.finditer(text)
        ]
        self._tokens.append(_Token("end", "", len(text), len(text)))
        self._at = self._depth = self._expanded = 0
        self._culprits: dict[int, tuple[Sum, str]] = {}

    def whole(self) -> Sum:
        tree = self._sum()
        if self._next.kind != "end":
            self._unexpected("an operator")
        self._require_convex(tree, 0)
        return tree

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> str | None:
        if self._next.text not in texts:
            return None
        self._at += 1
        return self._tokens[self._at - 1].text

    def _since(self, first: int) -> str:
        return self._text[self._tokens[first].start : self._tokens[self._at - 1].end]

    def _unexpected(self, wanted: str) -> NoReturn:
        found = "the end" if self._next.kind == "end" else excerpt(self._next.text)
        raise InputError(
            f"objective: expected {wanted} at character {self._next.start + 1}, found {found}"
        )

    def _refuse(self, first: int, reason: str) -> NoReturn:
        raise InputError(f"objective: {excerpt(self._since(first), 80)} {reason}")

    def _require_convex(self, tree: Sum, first: int) -> None:
        if tree.is_convex:
            return
        if id(tree) in self._culprits:
            part = excerpt(self._culprits[id(tree)][1], 80)
            raise InputError(f"objective: the part {part} is not shown convex")
        self._refuse(first, "is not shown convex")

    def _sum(self) -> Sum:
        first = self._at
        terms, texts = [self._product()], [self._since(first)]
        while operator := self._take("+", "-"):
            start = self._at - (operator == "-")
            terms.append(self._product().scaled(1 if operator == "+" else -1))
            texts.append(self._since(start))
        tree = self._sized(Sum.of(terms), first)
        if len(terms) > 1 and not tree.is_convex:
            pairs = list(zip(terms, texts, strict=True))
            concave = [text for term, text in pairs if any(w < 0 for w, _ in term.atoms)]
            culprit = (concave or [text for term, text in pairs if not term.is_convex])[0]
            self._culprits[id(tree)] = tree, culprit
        return tree

    def _product(self) -> Sum:
        first = self._at
        tree = self._signed()
        while operator := self._take("*", "/"):
            factor = self._signed()
            if operator == "*":
                tree = self._times(tree, factor, first)
            elif factor.constant is None:
                self._refuse(first, "is not shown convex: only division by a number is allowed")
            elif not factor.constant:
                self._refuse(first, "divides by zero")
            else:
                tree = self._sized(tree.scaled(1 / Fraction(factor.constant)), first)
        return tree

    def _times(self, left: Sum, right: Sum, first: int) -> Sum:
        if right.constant is not None:
            return self._sized(left.scaled(right.constant), first)
        if left.constant is not None:
            return self._sized(right.scaled(left.constant), first)
        if not (left.is_affine and right.is_affine):
            self._refuse(first, "is not shown convex: only affine factors may be multiplied")
        self._expanded += len(left.polynomial.terms) * len(right.polynomial.terms)
        if self._expanded > _PRODUCT_TERMS:
            self._refuse(first, f"expands past the limit of {_PRODUCT_TERMS:,} terms")
        return self._sized(Sum(left.polynomial.times(right.polynomial)), first)

    def _sized(self, tree: Sum, first: int) -> Sum:
        terms = tree.polynomial.terms
        numbers = [*terms.values(), *(weight for weight, _ in tree.atoms)]
        if any(max(abs(n.numerator), n.denominator).bit_length() > _NUMBER_BITS for n in numbers):
            self._refuse(first, f"has a number past the limit of {limits.DIGITS} digits")
        if len({k for i, j in terms if ONE != i != j for k in (i, j)}) > _COUPLED_VARIABLES:
            self._refuse(first, f"couples more than the limit of {_COUPLED_VARIABLES} variables")
        return tree

    def _signed(self) -> Sum:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise InputError(f"objective: nested past the limit of {limits.NESTING} levels")
        first = self._at
        if operator := self._take("+", "-"):
            tree = self._signed().scaled(1 if operator == "+" else -1)
        else:
            tree = self._primary()
            if self._take("^"):
                tree = self._power(tree, self._signed().constant, first)
        self._depth -= 1
        return tree

    def _power(self, base: Sum, exponent: Rational | None, first: int) -> Sum:
        if exponent is None:
            self._refuse(first, "needs a number as its exponent; exp(...) takes a variable one")
        if not -limits.EXPONENT <= exponent * Fraction(base.nested_exponent) <= limits.EXPONENT:
            self._refuse(first, f"has an exponent past the limit of {limits.EXPONENT}")
        if base.constant is not None:
            return self._constant_power(base.constant, exponent, first)
        if exponent in (0, 1):
            return base if exponent else _constant(1)
        if exponent == 2 and base.is_affine:
            return self._times(base, base, first)
        if exponent == Fraction(1, 2) and not base.atoms and base.is_nonnegative:
            return _atom("root", [base])
        even = base.is_affine and exponent % 2 == 0
        if exponent < 1 or not (even or (base.is_convex and base.is_nonnegative)):
            self._refuse(first, "is not shown convex")
        return _atom("power", [base], exponent)

    def _constant_power(self, base: Rational, exponent: Rational, first: int) -> Sum:
        if (
            max(abs(base.numerator), base.denominator).bit_length() * abs(float(exponent))
            > _NUMBER_BITS
        ):
            self._refuse(first, f"is past the limit of {limits.DIGITS} digits")
        if (base == 0 and exponent < 0) or (base < 0 and exponent.denominator > 1):
            self._refuse(first, "is not defined")
        value = real.power(base, exponent)
        if isinstance(value, real.Irrational):
            self._refuse(first, "is an irrational constant; write it as a decimal")
        return _constant(value)

    def _primary(self) -> Sum:
        token, first = self._next, self._at
        if self._take("("):
            tree = self._sum()
            self._close()
            return tree
        if token.kind not in ("number", "name"):
            self._unexpected("a number, a variable or a function")
        self._at += 1
        if token.kind == "number":
            try:
                return _constant(parse_number(token.text))
            except InputError as error:
                raise InputError(f"objective: {error}") from None
        if token.text in _FUNCTIONS:
            return self._call(token.text, first)
        if token.text == "sqnorm":
            return Sum(Quadratic({(i, i): 1 for i in range(self._dimension)}))
        variable = re.fullmatch(r"z([0-9]{1,9})", token.text)
        if not variable or not 1 <= int(variable[1]) <= self._dimension:
            functions = "" if variable else f"; the functions are {', '.join(_FUNCTIONS)}"
            self._refuse(
                first, f"is unknown: the variables are z1 to z{self._dimension}{functions}"
            )
        return Sum(Quadratic({(ONE, int(variable[1]) - 1): 1}))

    def _close(self) -> None:
        if not self._take(")"):
            self._unexpected("')'")

    def _call(self, name: str, first: int) -> Sum:
        if not self._take("("):
            self._unexpected("'('")
        flip = -1 if name == "min" else 1
        arguments: list[Sum] = []
        while not arguments or self._take(","):
            start = self._at
            arguments.append(self._sum())
            if name in ("max", "exp"):
                self._require_convex(arguments[-1], start)
        self._close()
        if name in ("abs", "sqrt", "exp") and len(arguments) > 1:
            self._refuse(first, "takes one argument")
        if name == "sqrt":
            return self._power(arguments[0], Fraction(1, 2), first)
        if name in ("abs", "norm"):
            shown = all(a.is_affine or (a.is_convex and a.is_nonnegative) for a in arguments)
        else:
            arguments = [argument.scaled(flip) for argument in arguments]
            shown = all(argument.is_convex for argument in arguments)
        if not shown:
            self._refuse(first, "is not shown convex")
        return _atom({"abs": "power", "min": "max"}.get(name, name), arguments).scaled(flip)


def _atom(kind: str, arguments: list[Sum], exponent: Rational = 1) -> Sum:
    atom = Atom(kind, tuple(arguments), exponent)
    if all(argument.constant is not None for argument in arguments):
        value = atom.value((), lambda number: real.sign(number) or 0)
        if not isinstance(value, real.Irrational):
            return _constant(value)
    return Sum(Quadratic({}), ((1, atom),))
