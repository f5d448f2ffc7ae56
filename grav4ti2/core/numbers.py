"""Single exact numbers: from the user's values and text, and back to text."""

import math
import numbers
import re
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpz

from grav4ti2.core import limits
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.integers import Rational

Number = int | Fraction | float | Decimal

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
_RATIO = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")


def simplest(value: Rational) -> Rational:
    """An int where the value is whole."""
    return value.numerator if value.denominator == 1 else value


def looks_numeric(text: str) -> bool:
    """Whether `parse_number` understands the form of this text."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return bool(_DECIMAL.fullmatch(text) or _RATIO.fullmatch(text))


def parse_number(text: str) -> Rational:
    """Read `12`, `-0.5`, `1e3` or `2/3` exactly."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    decimal = _DECIMAL.fullmatch(text)
    if not decimal and not _RATIO.fullmatch(text):
        raise InputError(f"{excerpt(text)} is not a number")
    if len(text) > limits.DIGITS or (
        decimal and len(text) + abs(int(decimal[1] or 0)) > limits.DIGITS
    ):
        raise InputError(f"{excerpt(text)} is past the limit of {limits.DIGITS} digits")
    return simplest(Fraction(*Decimal(text).as_integer_ratio()) if decimal else Fraction(text))


def exact_number(value: object) -> Rational:
    """The exact value of a number of any usual type. A float is its shortest decimal form."""
    if isinstance(value, float) and math.isfinite(value):  # the common case, kept quick
        return simplest(Fraction(*Decimal(str(value)).as_integer_ratio()))
    if isinstance(value, numbers.Integral | fmpz) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Fraction):
        return simplest(Fraction(value))
    if isinstance(value, fmpq):
        return simplest(Fraction(int(value.p), int(value.q)))
    if isinstance(value, float | np.floating | Decimal | str):
        return parse_number(str(value))
    if value is None:
        raise InputError("the value is missing")
    raise InputError(f"{excerpt(value)} is not a number")


def whole_number(value: object, name: str, least: int = 0) -> int:
    """A count, such as a number of bricks or clusters."""
    try:
        number = exact_number(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(number, int) or number < least:
        raise InputError(f"{name} must be a whole number >= {least}, not {excerpt(value)}")
    return number


def number_text(value: Number, rounding: str = ROUND_HALF_EVEN) -> str:
    """A JSON number: exact where the decimal expansion ends, else 17 significant digits."""
    if isinstance(value, float | Decimal):
        return str(value)
    if value.denominator == 1:
        return str(fmpz(value.numerator))  # str(int) refuses long numbers
    places = value.denominator.bit_length()
    ends = pow(10, places, value.denominator) == 0
    digits = math.ceil(value.numerator.bit_length() / 3) + places if ends else 17
    context = Context(prec=digits, rounding=rounding, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return str(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
