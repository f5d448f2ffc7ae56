"""How results look in a terminal, in a notebook and as JSON."""

import html
import json
import textwrap
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from grav4ti2.core.numbers import number_text

_SHOWN_ENTRIES = 200  # more would bury the rest of a result


class Summarized:
    """A result that prints as a short table of named values."""

    def _summary(self) -> Mapping[str, object]:
        raise NotImplementedError

    def _lines(self) -> dict[str, str]:
        return {key: show(value) for key, value in self._summary().items() if value is not None}

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(map(len, lines)) + 2
        return "\n".join(
            key.ljust(width) + textwrap.indent(text, " " * width).lstrip()
            for key, text in lines.items()
        )

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{key}</th><td style="text-align:left">'
            f'<pre style="margin:0">{html.escape(text)}</pre></td></tr>'
            for key, text in self._lines().items()
        )
        return f"<table>{rows}</table>"


def show(value: Any) -> str:
    """A value as people read it, with long arrays cut short."""
    if isinstance(value, int | Fraction | float | Decimal):
        return number_text(value)
    if isinstance(value, tuple):
        return "(" + ", ".join(map(show, value)) + ")"
    if isinstance(value, np.ndarray):
        return np.array2string(
            value, threshold=_SHOWN_ENTRIES, max_line_width=88, formatter={"object": show}
        )
    return str(value)


def by_name(
    names: Sequence[str], values: Any, *, zeros: bool = False, joint: str = "\n"
) -> str | None:
    """Values beside their names. The zeros are left out, unless they are wanted."""
    if values is None:
        return None
    pairs = zip(names, values.tolist() if hasattr(values, "tolist") else values, strict=True)
    shown = [(name, value) for name, value in pairs if zeros or value]
    parts = [f"{name} = {show(value)}" for name, value in shown[:_SHOWN_ENTRIES]]
    if len(shown) > _SHOWN_ENTRIES:
        parts.append(f"and {len(shown) - _SHOWN_ENTRIES:,} more that are not 0")
    elif len(shown) < len(names):
        parts.append("all others 0" if shown else "all 0")
    return joint.join(parts)


def to_json(value: Any, *, lossless: bool = False) -> str:
    """JSON with every digit kept, which the standard encoder cannot do for exact numbers.

    A fraction whose decimals never end is rounded, or if `lossless` written as "p/q".
    """
    encode = partial(to_json, lossless=lossless)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(k)}: {encode(v)}" for k, v in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return encode(value.tolist()) if value.dtype == object else json.dumps(value.tolist())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(encode, value)) + "]"
    if isinstance(value, int | Fraction | Decimal) and not isinstance(value, bool):
        text = number_text(value)
        return f'"{value}"' if lossless and Decimal(text) != value else text
    return json.dumps(value)
