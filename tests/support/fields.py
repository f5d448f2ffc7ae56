"""Cut lists with several stocks, and audits of published tables, against enumeration."""

from collections import Counter
from contextlib import ExitStack
from fractions import Fraction
from functools import cache
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd

import grav4ti2 as g
from tests.support.differential import draw


def least_cost(widths, demands, lengths, available, costs, kerf):
    @cache
    def rest(left, supply):
        if not any(left):
            return 0
        first, options = next(j for j, count in enumerate(left) if count), [float("inf")]
        for cut in product(*(range(j == first, count + 1) for j, count in enumerate(left))):
            needed = np.dot(cut, widths) + kerf * (sum(cut) - 1)
            for stock, bars in enumerate(supply):
                if bars != 0 and needed <= lengths[stock]:
                    fewer = tuple(n and n - (s == stock) for s, n in enumerate(supply))
                    options.append(
                        costs[stock] + rest(tuple(np.subtract(left, cut).tolist()), fewer)
                    )
        return min(options)

    return rest(tuple(demands), tuple(available))


def check_stocks(rng):
    types, stocks, fine = (
        rng.randint(1, 4),
        rng.randint(1, 3),
        rng.choice([1, 1, 10, 10**9, 10**25]),
    )
    widths = [
        v + Fraction(rng.randint(-1, 1), 2 * fine) * (fine > 1) for v in draw(rng, (types,), 3, 14)
    ]
    demands, lengths = draw(rng, (types,), 0, 7 - types), draw(rng, (stocks,), 10, 30)
    available, kerf = (
        rng.choices([None, None, 0, 1, 2, 3], k=stocks),
        rng.choice([0, 0, 1, Fraction(3, 10)]),
    )
    costs = rng.choice([None, [Fraction(v, 4) for v in draw(rng, (stocks,), 0, 40)]])
    expected = least_cost(widths, demands, lengths, available, costs or lengths, kerf)
    problem = g.cutting_stock(widths, demands, lengths, available=available, costs=costs, kerf=kerf)
    with ExitStack() as patches:
        if rng.random() < 0.4:  # so that the integer program has something to find
            patches.enter_context(
                patch("grav4ti2.applications.cutting.cheapest.dive", return_value=False)
            )
        result = problem.solve(exact=True, time_limit=20)
    if expected == float("inf"):
        assert (result.status, result.plan) == ("infeasible", None)
        return "infeasible"
    assert (result.status, result.proof, result.value, result.bound) == (
        "optimal",
        "exact",
        -expected,
        -expected,
    )
    cut, wanted = Counter(), Counter()
    for pattern in result.plan:
        pieces = pattern["pieces"]
        assert pattern["waste"] == pattern["stock"] - sum(pieces) - kerf * (len(pieces) - 1) >= 0
        cut.update(pieces * pattern["count"])
    for width, count in zip(widths, demands, strict=True):
        wanted[width] += count
    assert cut == wanted and result.x.sum(axis=1).tolist() == demands
    return result.stats["route"]


def check_audit(rng):
    shape, least = rng.choice([(4,), (2, 3), (3, 3), (2, 2, 2), (2, 2, 3)]), rng.choice([0, 0, 1])
    table = np.array(draw(rng, shape, 0, 3))
    inner = rng.sample(list(np.ndindex(shape)), 4)
    places = [
        p
        for p in product(*([*range(n), "Total"] for n in shape))
        if "Total" not in p or rng.random() < 0.7
    ]

    def value(tables, place):
        chosen = tables[(..., *(slice(None) if i == "Total" else slice(i, i + 1) for i in place))]
        return chosen.sum(axis=tuple(range(-len(shape), 0)))

    # The grand total is published, so no hidden cell is above 12.
    tables = np.repeat(table[None], 13**4, axis=0)
    for cell, values in zip(inner, np.indices([13] * 4).reshape(4, -1), strict=True):
        tables[(slice(None), *cell)] = values
    rows, hidden, fits = [], [], np.ones(len(tables), dtype=bool)
    for place in [*(p for p in places if set(p) != {"Total"}), ("Total",) * len(shape)]:
        count, found = int(value(table, place)), value(tables, place)
        if place in inner or ("Total" in place and len(set(place)) > 1 and rng.random() < 0.3):
            entry, low, high = rng.choice(
                [(None, 0, 99), ("X", 0, 99), ("<3", 0, 2), (">= 2", 2, 99), ("1-9", 1, 9)]
            )
            low = max(low, least * (place in inner))
            hidden.append(found)
        else:
            entry = low = high = count + (
                "Total" in place and len(set(place)) > 1 and rng.random() < 0.03
            )
        rows.append((*place, entry))
        fits &= (low <= found) & (found <= high)
    frame = pd.DataFrame(rows, columns=[*"abc"[: len(shape)], "n"], dtype=object)
    try:
        result = g.audit(frame, "n", least=least)
    except g.InputError as error:
        assert not fits.any() and "contradict" in str(error)
        return "contradictory"
    assert result["lower"].tolist() == [found[fits].min() for found in hidden]
    assert result["upper"].tolist() == [found[fits].max() for found in hidden]
    return "bounded"
