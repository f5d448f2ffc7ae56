"""Answers by brute force, in plain Python and independent of the package."""

import math
from fractions import Fraction
from itertools import product
from operator import eq, ge, le

RELATIONS = {"=": eq, "<=": le, ">=": ge}


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def image(W, x):
    return tuple(dot(form, x) for form in W)


def points(A, b, relations, lower, upper):
    rows = list(zip(A, relations, b, strict=True))
    ranges = [range(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    return [x for x in product(*ranges) if all(RELATIONS[r](dot(a, x), v) for a, r, v in rows)]


def nfold_points(A1, A2, n, b, lower, upper):
    width, top, height = len(lower) // n, len(A1), len(A2)
    bricks = [
        points(
            A2,
            b[top + k * height : top + (k + 1) * height],
            ["="] * height,
            lower[k * width : (k + 1) * width],
            upper[k * width : (k + 1) * width],
        )
        for k in range(n)
    ]
    return [
        sum(choice, ())
        for choice in product(*bricks)
        if list(image(A1, [sum(column) for column in zip(*choice, strict=True)])) == b[:top]
    ]


def compositions(total, parts):
    """All ways to write a number as an ordered sum of `parts` numbers >= 0."""
    if parts == 1:
        return [(total,)]
    return [(a, *rest) for a in range(total + 1) for rest in compositions(total - a, parts - 1)]


def sse(data, labels):
    error = Fraction(0)
    for label in set(labels):
        members = [p for p, own in zip(data, labels, strict=True) if own == label]
        for column in zip(*members, strict=True):
            error += sum(v * v for v in column) - Fraction(sum(column) ** 2, len(members))
    return error


def graver(A, reach):
    """The minimal kernel vectors with entries up to `reach`, one of each pair."""
    width = len(A[0])
    kernel = points(A, [0] * len(A), ["="] * len(A), [-reach] * width, [reach] * width)
    minimal = []
    for v in sorted(filter(any, kernel), key=lambda v: sum(map(abs, v))):
        pairs = (zip(g, v, strict=True) for g in minimal)
        if not any(all(a * b >= 0 and abs(a) <= abs(b) for a, b in pair) for pair in pairs):
            minimal.append(v)
    return {v for v in minimal if v > (0,) * width}


def objectives(d):
    """Expressions, each with the same function written in Python."""
    last = f"z{d}"
    return [
        ("sqnorm", lambda z: dot(z, z)),
        ("sqnorm", lambda z: dot(z, z)),
        (f"-z1 + 2*{last}", lambda z: -z[0] + 2 * z[-1]),
        (
            f"max(z1, -{last}) + abs(z1 - 2*{last})",
            lambda z: max(z[0], -z[-1]) + abs(z[0] - 2 * z[-1]),
        ),
        (
            f"(z1 - 3)^2 + (z1 + {last})^2/3 - {last}",
            lambda z: (z[0] - 3) ** 2 + Fraction((z[0] + z[-1]) ** 2, 3) - z[-1],
        ),
        (
            " + ".join(f"abs(z{i + 1} - {i})" for i in range(d)),
            lambda z: sum(abs(v - i) for i, v in enumerate(z)),
        ),
        (f"z1^4 + max({last}, 0)^3", lambda z: z[0] ** 4 + max(z[-1], 0) ** 3),
    ]


def irrational_objectives(d):
    return [
        (f"norm(z1, z{d} - 1) + z1/4", lambda z: math.hypot(z[0], z[-1] - 1) + z[0] / 4),
        (f"exp(z1/50) + abs(z{d})^1.5", lambda z: math.exp(z[0] / 50) + abs(z[-1]) ** 1.5),
    ]
