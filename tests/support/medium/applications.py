"""The applications at medium size."""

import itertools
import math
from contextlib import nullcontext
from fractions import Fraction

import numpy as np
import pandas as pd

import grav4ti2 as g
from tests.support.medium.judging import (
    LIMIT,
    draw_limit,
    judge,
    require,
    timed,
)
from tests.support.medium.references import (
    Base,
    by_milp,
    draw,
    exact,
    reachable,
)
from tests.support.starts import poor_start


def partition(rng, record):
    """Symmetric, partly symmetric and lopsided quadratics, against all reachable sums."""
    players, k, n = rng.choice(
        [(2, 1, 200), (2, 2, 60), (2, 3, 30), (3, 1, 50), (3, 2, 20), (4, 1, 20), (5, 1, 12)]
    )
    reach = 1 if (players - 1) * k > 3 else rng.choice([1, 2, 3])
    items = draw(rng, (n, k), -reach, reach)
    sizes = None
    if rng.random() < 0.6 and players < 4:
        sizes = [n // players] * players
        sizes[rng.randrange(players)] += n % players
    counts = np.tile(np.eye(players, dtype=int)[: 0 if sizes is None else -1], n)
    forms = np.vstack([np.kron(items.T, np.eye(players, dtype=int)[h]) for h in range(players - 1)])
    base = Base(counts, np.array((sizes or [0])[:-1], int), ["="] * len(counts), *[None] * 5, True)
    choices = [
        (np.eye(players, dtype=int), slice(i * players, (i + 1) * players)) for i in range(n)
    ]
    points = np.array(list(reachable(base, choices, forms, 3e8)))
    points = np.hstack([points, items.sum(axis=0) - points.reshape(len(points), -1, k).sum(axis=1)])
    weights = [rng.choice([1, 1, 1, 2]) for _ in range(players)]
    slopes, pull = draw(rng, (k, k + 1), -3, 3), rng.randint(0, 1)
    terms = [
        (weights[h], {h * k + j: a for j, a in enumerate(s[:-1])}, 3 * s[-1])
        for h in range(players)
        for s in slopes.tolist()
    ]
    terms += [(pull, {h * k: 1, (h + 1) % players * k + k - 1: -1}, 0) for h in range(players)]
    text = " + ".join(
        f"{w}*({' + '.join(f'({a})*z{j + 1}' for j, a in s.items())} + ({b}))^2"
        for w, s, b in terms
    )

    def c(z):
        return sum(w * (sum(a * z[j] for j, a in s.items()) + b) ** 2 for w, s, b in terms)

    limit = draw_limit(rng)
    record |= {"shape": (n, players), "d": players * k, "reference": "states"}
    result = timed(
        record, limit, lambda: g.partition(items, players, text, sizes).solve(time_limit=limit)
    )
    got = None
    if result.x is not None:
        require(
            (result.x.sum(axis=0) == 1).all() and sizes in (None, result.x.sum(axis=1).tolist()),
            "x is not feasible",
        )
        got = int(c((result.x @ items).ravel()))
    judge(result, got, int(c(points.T).max()), True)


def squared_error(points):
    return sum(
        sum(v * v for v in column) - Fraction(sum(column) ** 2, len(column))
        for column in zip(*points, strict=False)
    )


def least_error(points, least, most):
    """By recursion over all subsets."""
    n, unit = len(points), math.lcm(*range(1, len(points) + 1))
    sums, gain = [[0] * len(points[0])], [0]
    for mask in range(1, 1 << n):
        sums.append(
            [
                a + b
                for a, b in zip(
                    sums[mask & mask - 1], points[(mask & -mask).bit_length() - 1], strict=False
                )
            ]
        )
        gain.append(sum(v * v for v in sums[-1]) * unit // mask.bit_count())
    best = {(1 << n) - 1: 0}
    for turn, (low, high) in enumerate(zip(least, most, strict=False), 1):
        grown = {}
        for left, value in best.items():
            part = left
            while part:
                if low <= part.bit_count() <= high and value + gain[part] > grown.get(
                    left ^ part, -1
                ):
                    grown[left ^ part] = value + gain[part]
                part = 0 if turn == len(least) else part - 1 & left
        best = grown
    return sum(v * v for point in points for v in point) - Fraction(best[0], unit)


def least_error_on_a_line(values, k):
    sums = [0, *itertools.accumulate(sorted(values))]
    best = {0: Fraction(0)}
    for _ in range(k):
        best = {
            j: max(
                value + Fraction((sums[j] - sums[i]) ** 2, j - i)
                for i, value in best.items()
                if i < j
            )
            for j in range(min(best) + 1, len(sums))
        }
    return sum(v * v for v in values) - best[len(values)]


def kmeans(rng, record):
    """Duplicates, collinear points, outliers and size limits, mostly from a useless start."""
    k, columns = rng.choice(
        [(2, 1), (2, 2), (2, 3), (2, 4), (3, 1), (3, 2), (3, 2), (4, 1), (4, 2), (3, 3)]
    )
    style = rng.choice(["plain", "grid", "line", "outlier", "long line"])
    n = rng.randint(41, 70) if style == "long line" else rng.randint(8, 12 if k == 2 else 10)
    points = exact(draw(rng, (n, columns), 0, 2 if style == "grid" else rng.choice([9, 1000])))
    if "line" in style:
        along, direction = points[:, 0].copy(), exact(draw(rng, (columns,), 1, 3))
        points = along[:, None] * direction + exact(draw(rng, (columns,), -9, 9))
    if style == "outlier":
        points[: rng.randint(1, 3), 0] += 10 ** rng.choice([3, 6, 9, 15, 25])
    least, most, options = [1] * k, [n] * k, {}
    sizes = np.bincount([*range(k), *draw(rng, (n - k,), 0, k - 1)]).tolist()
    if style != "long line" and (limits := rng.randrange(4)):
        least, most = [rng.randint(1, s) for s in sizes], [rng.randint(s, n) for s in sizes]
        least, most = [(sizes, sizes), (least, most), ([min(sizes)] * k, [max(sizes)] * k)][
            limits - 1
        ]
        options = {"size_min": least, "size_max": most}
    if style == "long line":
        expected = least_error_on_a_line(along.tolist(), k) * (direction @ direction)
    else:
        expected = least_error(points.tolist(), least, most)
    scale, limit = (
        Fraction(rng.choice([1, 1, Fraction(1, 10), 10**12, Fraction(1, 10**12)])),
        draw_limit(rng),
    )
    record |= {
        "shape": (n, columns),
        "k": k,
        "style": style,
        "limits": bool(options),
        "reference": "subsets",
    }
    poor = poor_start(np.repeat(np.arange(k), sizes))
    with poor if rng.random() < 0.7 else nullcontext():
        result = timed(
            record,
            limit,
            lambda: g.cluster((points * scale).tolist(), k, time_limit=limit, **options),
        )
    groups = [points[result.labels == h].tolist() for h in range(k)]
    require(
        all(a <= len(group) <= b for a, group, b in zip(least, groups, most, strict=False)),
        "a size is off its limits",
    )
    require(
        result.sse == sum(map(squared_error, groups)) * scale**2, "sse is not that of the labels"
    )
    require(
        result.sse_lower_bound <= expected * scale**2,
        f"bound {result.sse_lower_bound} above {expected * scale**2}",
    )
    require(
        result.status == "limit" or result.sse == expected * scale**2,
        f"got {result.sse}, expected {expected * scale**2}",
    )


def cutting(rng, record):
    """The fewest rolls, against a breadth-first search over the demands that are met."""
    types, roll = rng.randint(2, 4), rng.randint(10, 60)
    widths = draw(rng, (types,), roll // 7 + 1, roll * 2 // 3)
    demands = draw(rng, (types,), 0, {2: 150, 3: 40, 4: 14}[types])
    cuts = [
        p
        for p in itertools.product(
            *(range(min(n, roll // w) + 1) for w, n in zip(widths, demands, strict=False))
        )
        if widths @ p <= roll
    ]
    met, fewest = np.zeros(demands + 1, bool), 0
    met.flat[0] = True
    while not met.flat[-1]:
        before, fewest = met.copy(), fewest + 1
        for cut in cuts:
            met[tuple(slice(c, None) for c in cut)] |= before[
                tuple(slice(n + 1 - c) for n, c in zip(demands, cut, strict=False))
            ]
    rolls, limit = rng.choice([None, None, max(1, fewest), max(1, fewest - 1)]), draw_limit(rng)
    record |= {
        "shape": (fewest, types),
        "oracle": rng.choice(["auto", "auto", "nfold"]),
        "reference": "dp",
    }
    problem = g.cutting_stock(widths, demands, roll, rolls)
    result = timed(record, limit, lambda: problem.solve(oracle=record["oracle"], time_limit=limit))
    if result.x is not None:
        require(
            (result.x.sum(axis=1) == demands).all() and (widths @ result.x <= roll).all(),
            "x is not feasible",
        )
    judge(result, -(result.rolls_used or 0), -fewest if fewest <= (rolls or fewest) else None, True)


def cells(rng, record):
    """Cell bounds of sparse tables, of which a sample is solved as MILPs."""

    shape = rng.choice([(3, 3, 3), (2, 3, 5), (3, 3, 4), (2, 2, 2, 3), (2, 2, 2, 2, 2), (3, 4, 4)])
    counts = np.maximum(draw(rng, shape, -2, rng.choice([2, 4, 40])), 0).ravel()
    index = np.indices(shape).reshape(len(shape), -1)
    margins = [
        list(m) for m in itertools.combinations(range(len(shape)), rng.randint(2, len(shape) - 1))
    ]
    keys = [np.ravel_multi_index(index[m], [shape[a] for a in m]) for m in margins]
    A = np.vstack([key == np.arange(key.max() + 1)[:, None] for key in keys]).astype(int)
    lower, none = np.zeros((len(counts), 1)), np.zeros((len(counts), 0), int)
    base = Base(
        A,
        A @ counts,
        ["="] * len(A),
        np.zeros((0, 1), int),
        none,
        lower,
        lower + counts.sum(),
        None,
        False,
    )
    frame = pd.DataFrame(index.T).assign(count=counts)
    record |= {"shape": shape, "reference": "milp"}
    try:
        result = timed(
            record, LIMIT, lambda: g.cell_bounds(frame, "count", margins, time_limit=LIMIT)
        )
    except g.LimitError:
        record |= {"status": "limit", "route": "none", "limit": LIMIT}
        return
    for cell in rng.sample(range(len(counts)), 5):
        for sign, name in ((-1, "lower"), (1, "upper")):
            x, finished = by_milp(base, sign * (np.arange(len(counts)) == cell))
            require(
                not finished or x[cell] == result[name][cell],
                f"{name} of cell {cell}: got {result[name][cell]}",
            )
