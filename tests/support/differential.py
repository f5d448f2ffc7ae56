"""Each check draws a random case, solves it, and compares with enumeration.

The property tests and `make soak` run the same checks. A check returns the status it saw.
"""

import math
from contextlib import nullcontext
from fractions import Fraction
from itertools import product

import numpy as np

import grav4ti2 as g
from tests.benchmarks.instances import draw
from tests.support import enumeration as brute
from tests.support.starts import poor_start

HARD = (2**31, 2**53, 2**63)


def draw_forms(rng, d, n, reach=6):
    """Often degenerate: with a zero, a repeated or a dependent form."""
    W = draw(rng, (d, n), -reach, reach)
    style = rng.randrange(8)
    if style == 0:
        W[-1] = [0] * n
    elif style == 1:
        W[-1] = [2 * a - b for a, b in zip(W[0], W[d // 2], strict=True)]
    elif style == 2:
        W[0] = [Fraction(entry, 4) for entry in W[0]]
    return W


def draw_general(rng, most=5):
    n, m = rng.randint(1, most), rng.randint(0, 3)
    lower = draw(rng, (n,), -2, 1)
    upper = [low + rng.randint(0, 4 if n < 6 else 2) for low in lower]
    A = draw(rng, (m, n), -3, 4)
    inside = [rng.randint(low, high) for low, high in zip(lower, upper, strict=True)]
    b = [brute.dot(row, inside) + rng.choice([0, 0, 0, 0, 1, -2]) for row in A]
    relations = [rng.choice(["=", "<=", ">=", "<="]) for _ in A]
    return {"A": A, "b": b, "relations": relations, "lower": lower, "upper": upper}


def hide_bounds(rng, data):
    """The same program, with one variable free and its bounds written as rows."""
    j, n = rng.randrange(len(data["lower"])), len(data["lower"])
    unit = [int(i == j) for i in range(n)]
    return {
        "A": [*data["A"], unit, unit],
        "b": [*data["b"], data["lower"][j], data["upper"][j]],
        "relations": [*data["relations"], ">=", "<="],
        "lower": [None if i == j else v for i, v in enumerate(data["lower"])],
        "upper": [None if i == j else v for i, v in enumerate(data["upper"])],
    }


def assert_optimum(result, feasible, W, c, is_compared=False):
    """`feasible` holds the flat points, and W the flat forms."""
    if not feasible:
        assert (result.status, result.x, result.value) == ("infeasible", None, None)
        return result.status
    assert result.status == "optimal"
    x = tuple(np.ravel(result.x).tolist())
    assert x in feasible
    assert result.z == brute.image(W, x)
    best = max(c(brute.image(W, point)) for point in feasible)
    if isinstance(best, float):
        assert math.isclose(c(result.z), best, rel_tol=1e-12, abs_tol=1e-12)
        assert math.isclose(result.value, best, rel_tol=1e-12, abs_tol=1e-12)
        assert 0 <= result.bound - result.value <= 1e-14 * abs(best)
    else:
        assert c(result.z) == best
        assert result.value == result.bound == (None if is_compared else best)
    return result.status


def solve_in_some_form(rng, program, W, feasible, **options):
    text, c = rng.choice(brute.objectives(len(W)))
    form = rng.randrange(8)
    objective = {0: c, 1: g.Comparison(lambda y, z: c(y) <= c(z))}.get(form, text)
    if form == 2 and all(abs(v) < 1000 for x in feasible for v in brute.image(W, x)):
        objective, c = rng.choice(brute.irrational_objectives(len(W)))
    exact = rng.random() < 0.5
    result = g.maximize(program, W, objective, exact=exact, time_limit=60, **options)
    assert result.proof == "exact" or not exact
    return assert_optimum(result, feasible, W, c, is_compared=form == 1)


def check_general(rng, method=None, oracle=None, backend=None, d=None):
    method = method or rng.choice(["prune", "prune", "hull", "zonotope"])
    oracle = oracle or rng.choice(["auto", "graver", "highs", "lattice"])
    d = d or rng.randint(1, 4)
    needs_basis = method == "zonotope" or oracle == "graver"
    data = draw_general(rng, (3 if d > 2 else 4) if needs_basis else 8)
    feasible = brute.points(**data)
    if rng.random() < 0.25 and method != "zonotope":
        data = hide_bounds(rng, data)
    W = draw_forms(rng, d, len(data["lower"]))
    backend = backend or rng.choice(["4ti2", "python"])
    options = {"method": method, "oracle": oracle, "backend": backend}
    return solve_in_some_form(rng, g.Program(**data), W, feasible, **options)


def check_hard_numbers(rng):
    """Entries, bounds or near-ties around the sizes at which machine numbers give out."""
    data, big = draw_general(rng, 7), rng.choice(HARD)
    n, d = len(data["lower"]), rng.randint(1, 3)
    W = draw(rng, (d, n), -3, 3)
    style = rng.randrange(4)
    if style in (0, 3):
        W = [[rng.randint(-1, 1) * big + entry for entry in row] for row in W]
    if style in (1, 3):
        inside = [rng.randint(*ends) for ends in zip(data["lower"], data["upper"], strict=True)]
        data["A"] = [[rng.randint(-1, 1) * big + entry for entry in row] for row in data["A"]]
        data["b"] = [brute.dot(row, inside) + rng.randint(-1, 1) for row in data["A"]]
    if style == 2:
        shift = [rng.randint(-1, 1) * big - 2 for _ in range(n)]
        data["b"] = [v + brute.dot(row, shift) for row, v in zip(data["A"], data["b"], strict=True)]
        for side in ("lower", "upper"):
            data[side] = [v + s for v, s in zip(data[side], shift, strict=True)]
    oracles = (
        ["auto", "auto"] + ["highs"] * (big < 2**40) + ["graver"] * (style in (0, 2) and n < 5)
    )
    options = {"method": rng.choice(["prune", "hull"]), "oracle": rng.choice(oracles)}
    return solve_in_some_form(rng, g.Program(**data), W, brute.points(**data), **options)


def check_unbounded(rng):
    """With open bounds, every verdict is checked by its certificate or against a large box."""
    data = draw_general(rng, 3)
    n, d = len(data["lower"]), rng.randint(1, 2)
    boxed = {**data, "lower": data["lower"].copy(), "upper": data["upper"].copy()}
    for side, end in (("lower", -9), ("upper", 9)):
        for j in range(n):
            if rng.random() < 0.4:
                data[side][j], boxed[side][j] = None, end
    W = draw(rng, (d, n), -2, 2)
    text, c = rng.choice(
        [*brute.objectives(d), (f"max(-z1, -z{d} - 2)", lambda z: max(-z[0], -z[-1] - 2))]
    )
    program, feasible = g.Program(**data), brute.points(**boxed)
    results = [
        g.maximize(program, W, text, method=method, oracle=oracle, time_limit=60)
        for oracle in ("auto", "graver", "highs")
        for method in [rng.choice(["prune", "hull", "zonotope"])]
    ]
    assert len({(result.status, result.value) for result in results}) == 1
    for result in results:
        if result.status == "infeasible":
            assert not feasible and result.x is None
        elif result.status == "unbounded":
            near, far = (
                result.x.astype(object) + t * result.ray.astype(object) for t in (10**60, 10**61)
            )
            assert program.is_feasible(near) and program.is_feasible(far)
            assert c(brute.image(W, far)) > c(brute.image(W, near))
        else:
            assert result.status == "optimal" and program.is_feasible(result.x)
            assert result.value == c(brute.image(W, result.x.tolist()))
            assert all(c(brute.image(W, x)) <= result.value for x in feasible)
    return results[0].status


def draw_nfold(rng):
    n, width = rng.randint(1, 4), rng.randint(1, 3)
    A1, A2 = (
        draw(rng, (rng.randint(0, 2), width), -1, 2),
        draw(rng, (rng.randint(0, 1), width), -1, 3),
    )
    if not A2:
        A1, n = A1 or draw(rng, (1, width), -1, 2), min(n, 6 // width)
    lower = draw(rng, (n * width,), -1, 0)
    upper = [low + rng.randint(0, 3) for low in lower]
    inside = [rng.randint(*ends) for ends in zip(lower, upper, strict=True)]
    bricks = [inside[k * width : (k + 1) * width] for k in range(n)]
    b = list(brute.image(A1, [sum(column) for column in zip(*bricks, strict=True)]))
    b += [value for brick in bricks for value in brute.image(A2, brick)]
    if rng.random() < 0.25:
        b[rng.randrange(len(b))] += rng.choice([-1, 1, 2])
    return {"A1": A1, "A2": A2, "n": n, "b": b, "lower": lower, "upper": upper}


def check_nfold(rng, oracle=None, method=None):
    data = draw_nfold(rng)
    oracle = oracle or rng.choice(["auto", "nfold", "highs", "graver"])
    W = draw_forms(rng, rng.randint(1, 2 if method == "zonotope" else 3), len(data["lower"]))
    if rng.random() < 0.1 and oracle != "highs":
        W[0] = [entry + rng.randint(-1, 1) * rng.choice(HARD) for entry in W[0]]
    options = {"oracle": oracle, "method": method or rng.choice(["prune", "hull"])}
    return solve_in_some_form(rng, g.NFoldProgram(**data), W, brute.nfold_points(**data), **options)


def solve_application(rng, build, feasible, shape):
    d = rng.randint(1, 3)
    W = draw(rng, (d, *shape), -5, 5)
    text, c = rng.choice(brute.objectives(d))
    result = build(W=W, objective=text).solve(time_limit=60)
    assert result.x is None or result.x.shape == tuple(shape)
    return assert_optimum(result, feasible, np.reshape(W, (d, -1)).tolist(), c)


def check_table(rng, shape=None):
    shape = shape or rng.choice(
        [(4,), (2, 3), (3, 2), (2, 2, 2), (2, 3, 2), (3, 2, 2), (2, 2, 2, 2)]
    )
    cells, total = math.prod(shape), rng.randint(0, 4)
    tables = np.array(brute.compositions(total, cells)).reshape(-1, *shape)
    margins, fits = [], np.ones(len(tables), dtype=bool)
    source = rng.randrange(len(tables))
    for _ in range(rng.randint(1, 3)):
        axes = rng.sample(range(len(shape)), rng.randint(0, len(shape) - 1))
        sums = np.einsum(tables, [9, *range(len(shape))], [9, *axes])
        values = sums[source if rng.random() < 0.9 else rng.randrange(len(tables))]
        margins.append({"axes": axes, "values": values.tolist()})
        fits &= (sums == values).reshape(len(tables), -1).all(axis=1)
    upper = draw(rng, shape, 1, 2) if rng.random() < 0.3 else None
    if upper:
        fits &= (tables <= np.array(upper)).reshape(len(tables), -1).all(axis=1)
    feasible = [tuple(table) for table in tables[fits].reshape(-1, cells).tolist()]
    return solve_application(
        rng, lambda **keys: g.table(shape, margins, upper=upper, **keys), feasible, shape
    )


def packings(weights, counts, capacities):
    spreads = product(*(brute.compositions(count, len(capacities)) for count in counts))
    return [
        sum(spread, ())
        for spread in spreads
        if all(
            brute.dot(weights, load) <= room
            for *load, room in zip(*spread, capacities, strict=True)
        )
    ]


def check_packing(rng):
    types, bins = rng.randint(1, 3), rng.randint(1, 4)
    weights = [Fraction(rng.randint(0, 7), rng.choice([1, 1, 2])) for _ in range(types)]
    counts, capacities = draw(rng, (types,), 0, 3), draw(rng, (bins,), 0, 12)
    feasible = packings(weights, counts, capacities)
    return solve_application(
        rng, lambda **keys: g.packing(weights, counts, capacities, **keys), feasible, (types, bins)
    )


def check_cutting_stock(rng):
    types = rng.randint(1, 3)
    widths, demands, roll = (
        draw(rng, (types,), 2, 7),
        draw(rng, (types,), 0, 5 - types),
        rng.randint(6, 12),
    )
    if rng.random() < 0.3:
        feasible = packings(widths, demands, [roll] * 3)
        return solve_application(
            rng, lambda **keys: g.cutting_stock(widths, demands, roll, **keys), feasible, (types, 3)
        )
    rolls = rng.choice([None, None, 2, 3])
    fewest = next(
        (k for k in range(1, (rolls or 6) + 1) if packings(widths, demands, [roll] * k)), None
    )
    result = g.cutting_stock(widths, demands, roll, rolls).solve(
        oracle=rng.choice(["auto", "nfold"])
    )
    if fewest is None:
        assert (result.status, result.rolls_used) == ("infeasible", None)
    else:
        assert (result.status, result.rolls_used) == ("optimal", fewest if any(demands) else 0)
        assert result.x.sum(axis=1).tolist() == demands
        assert (np.array(widths) @ result.x <= roll).all()
    return result.status


def check_partition(rng):
    players, n = rng.randint(1, 3), rng.randint(1, 6)
    k = rng.randint(1, 2)
    items = [[Fraction(v, 2) for v in item] for item in draw(rng, (n, k), -9, 9)]
    sizes = rng.choice([None, list(rng.choice(brute.compositions(n, players)))])
    feasible = [
        tuple(int(owner == h) for h in range(players) for owner in owners)
        for owners in product(range(players), repeat=n)
        if sizes in (None, [owners.count(h) for h in range(players)])
    ]
    W = [
        [item[j] * (own == h) for own in range(players) for item in items]
        for h in range(players)
        for j in range(k)
    ]
    text, c = rng.choice(brute.objectives(len(W)))
    return assert_optimum(g.partition(items, players, text, sizes).solve(), feasible, W, c)


def check_cluster(rng):
    k, columns = rng.choice([(1, 2), (2, 1), (2, 2), (2, 3), (3, 1), (3, 2), (4, 1), (3, 4)])
    n = rng.randint(k, 10 - k)
    data = [[Fraction(v, 10) for v in p] for p in draw(rng, (n, columns), 0, rng.choice([3, 99]))]
    sizes = [size + 1 for size in rng.choice(brute.compositions(n - k, k))]
    options, allows = rng.choice(
        [
            ({}, lambda found: True),
            ({"sizes": "equal"}, lambda found: max(found) - min(found) <= 1),
            ({"sizes": sizes}, lambda found: found == sizes),
            ({"size_min": min(sizes)}, lambda found: min(found) >= min(sizes)),
            ({"size_max": max(sizes)}, lambda found: max(found) <= max(sizes)),
        ]
    )

    def is_allowed(labels):
        found = [labels.count(h) for h in range(k)]
        return min(found) > 0 and allows(found)

    least = min(
        brute.sse(data, labels) for labels in product(range(k), repeat=n) if is_allowed(labels)
    )
    # From a good start the search would seldom have anything to find.
    poor = np.repeat(
        np.arange(k),
        sizes if options.get("sizes") != "equal" else [(n + i) // k for i in reversed(range(k))],
    )
    with poor_start(poor) if rng.random() < 0.7 else nullcontext():
        result = g.cluster([[float(v) for v in point] for point in data], k, **options)
    labels = result.labels.tolist()
    assert (result.status, result.proof) == ("optimal", "exact") and is_allowed(labels)
    assert result.sse == result.sse_lower_bound == brute.sse(data, labels) == least
    return result.status
