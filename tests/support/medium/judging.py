"""Solving one program in disguise, and judging the answer and the cuts of its proof."""

import itertools
import math
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np

import grav4ti2 as g
from tests.support.medium.references import (
    by_milp,
    draw,
    exact,
    layered_graph,
    longest_path,
    planar_hull,
    reachable,
)

LIMIT = 2.0  # seconds for each solve; one that is stopped is judged by its bound


def require(condition, message):
    assert condition, message


def decimal(value):
    return value if isinstance(value, Decimal) else Decimal(value.numerator) / value.denominator


def draw_objective(rng, centre, spread, polyhedral):
    """Text, a function, and the slopes of its pieces if it is polyhedral."""
    d = len(centre)

    def affine(slope):
        shift = rng.randint(-2, 2) * spread / 4 - sum(
            a * c for a, c in zip(slope, centre, strict=False)
        )
        text = " + ".join(f"({a})*z{i + 1}" for i, a in enumerate(slope))
        return (
            f"({text} + ({shift}))",
            lambda z: sum(a * v for a, v in zip(slope, z, strict=False)) + shift,
        )

    kind = rng.choice(
        ["max", "abs"] if polyhedral else ["square", "square", "norm", "exp", "mixed", "max"]
    )
    count = {"max": rng.randint(1, 3) if polyhedral else 9, "abs": rng.randint(1, 2)}.get(
        kind, d + 1
    )
    slopes = draw(rng, (count, d), -3, 3).tolist()
    texts, parts = zip(*map(affine, slopes), strict=False)
    if kind == "max":
        return f"max({', '.join(texts)})", lambda z: max(f(z) for f in parts), slopes
    if kind == "abs":
        signs = itertools.product((-1, 1), repeat=count)
        pieces = [np.dot(sign, slopes).tolist() for sign in signs]
        return " + ".join(f"abs{t}" for t in texts), lambda z: sum(abs(f(z)) for f in parts), pieces
    if kind == "square":
        return " + ".join(f"{t}^2" for t in texts), lambda z: sum(f(z) ** 2 for f in parts), None
    if kind == "mixed":
        text = f"max({texts[0]}, 0)^3/({spread}) + " + " + ".join(
            f"{t}^4/({spread})^2" for t in texts[1:]
        )
        return (
            text,
            lambda z: (
                max(parts[0](z), 0) ** 3 / spread + sum(f(z) ** 4 for f in parts[1:]) / spread**2
            ),
            None,
        )
    if kind == "norm":
        text = f"norm({', '.join(texts[1:])}) + {texts[0]}/7"
        return (
            text,
            lambda z: decimal(sum(f(z) ** 2 for f in parts[1:])).sqrt() + decimal(parts[0](z) / 7),
            None,
        )
    text = " + ".join(f"exp({t}/({20 * spread}))" for t in texts)
    return text, lambda z: sum(decimal(f(z) / (20 * spread)).exp() for f in parts), None


def exceeds(left, right):
    if isinstance(left, Decimal) or isinstance(right, Decimal):
        return decimal(left) - decimal(right) > abs(decimal(left)) * Decimal("1e-100")
    return left > right


def timed(record, limit, solve):
    start = time.perf_counter()
    result = solve()
    record["seconds"] = round(time.perf_counter() - start, 3)
    stats = getattr(result, "stats", {})
    record |= {"route": stats.get("oracle") or "none", "limit": limit}
    record |= {
        key: str(getattr(result, key, "optimal" if key == "status" else "exact"))
        for key in ("status", "proof")
    }
    record["message"] = getattr(result, "message", None)
    return result


def draw_limit(rng):
    """Sometimes very short, to test the bound of a search that was stopped."""
    return rng.choice([0.01, 0.03]) if rng.random() < 0.12 else LIMIT


def judge(result, got, expected, is_complete):
    """`expected` belongs to a feasible point, or is None if none was found."""
    if result.status == "infeasible":
        require(expected is None, f"infeasible, but a point has the value {expected}")
    elif result.status == "limit":
        if result.bound is not None and expected is not None:
            bound = result.bound if isinstance(result.bound, Decimal) else Fraction(result.bound)
            require(not exceeds(expected, bound), f"bound {result.bound} is below {expected}")
    elif result.status == "optimal":
        require(expected is None or not exceeds(expected, got), f"got {got}, expected {expected}")
        require(
            not is_complete or not (expected is None or exceeds(got, expected)),
            f"REFERENCE {expected} < {got}",
        )
    else:
        require(not is_complete, f"{result.status}, but the program is bounded")


def disguised(rng, base, record, plain=False):
    """The program as grav4ti2 sees it: moved, and with rows that are mixed or repeated."""
    record["shift"] = far = rng.choice(
        [0, 0, 0, 0, 100, 10**4, 10**7, 10**12, 10**20][: 6 if plain else None]
    )
    bricks, width = base.lower.shape
    shift = exact(draw(rng, (rng.choice([1, bricks]), width), -1, 1)) * far + np.zeros(
        (bricks, 1), int
    )
    link, a2, relations = exact(base.link), exact(base.a2), list(base.relations)
    link_rhs, brick_rhs = base.link_rhs + link @ shift.ravel(), base.brick_rhs + shift @ a2.T
    equal = [i for i, relation in enumerate(relations) if relation == "="]
    record["mix"] = factor = (
        rng.choice([0, 0, 0, 1, -3, 10**4, 10**6, 10**17][: 6 if plain else None]) if equal else 0
    )
    if factor and len(link) > 1:
        other = (equal[0] + 1) % len(link)
        link[other], link_rhs[other] = (
            link[other] + factor * link[equal[0]],
            link_rhs[other] + factor * link_rhs[equal[0]],
        )
    elif factor:
        link, link_rhs, relations = (
            np.vstack([link, factor * link]),
            np.append(link_rhs, factor * link_rhs),
            relations * 2,
        )
    if len(a2) and rng.random() < 0.2:
        a2, brick_rhs = np.vstack([-2 * a2[:1], a2]), np.hstack([-2 * brick_rhs[:, :1], brick_rhs])
    lower, upper = (
        [
            int(v) + s if math.isfinite(v) else None
            for v, s in zip(end.ravel(), shift.ravel(), strict=False)
        ]
        for end in (base.lower, base.upper)
    )
    if base.is_nfold:
        b = [*link_rhs, *brick_rhs.ravel()]
        return g.NFoldProgram(
            link[:, :width].tolist(), a2.tolist(), bricks, b, lower, upper
        ), shift.ravel()
    return g.Program(link.tolist(), link_rhs.tolist(), relations, lower, upper), shift.ravel()


def check_program(rng, base, record, oracles):
    size, choices = base.lower.size, base.choices()
    is_empty = bool(choices) and not all(len(grid) for grid, _ in choices)
    layers = [] if is_empty else layered_graph(base, choices) if choices else None
    rank, reach = rng.randint(1, 4), rng.choice([1, 1, 2, 5, 50, 1000])
    forms, points, is_complete = draw(rng, (rank, size), -reach, reach), None, True
    if rng.random() < 0.15:  # alike bricks
        forms = np.tile(forms[:, : 3 * base.lower.shape[1]], size)[:, :size]
    if layers == []:
        points, record["reference"] = set(), "dp"
    elif choices and rank > 2 and (points := reachable(base, choices, forms)) is not None:
        record["reference"] = "states"
    elif layers and rank <= 2 and sum(len(layer[0]) + 600 for layer in layers) * len(layers) < 4e6:
        points = planar_hull(lambda cost: longest_path(layers, choices, cost), exact(forms))
        record["reference"] = "hull"
    forms = exact(forms)
    if points is None and layers and rng.random() < 0.4:  # ties that only the last digits break
        record["near"] = rng.choice([2**20, 2**31, 2**45, 2**53, 2**63, 10**30])
        forms = forms * record["near"] + exact(draw(rng, forms.shape, -2, 2))
    d = rank if rng.random() < 0.7 else rng.randint(rank, 4)
    mixer = exact(np.vstack([np.eye(rank, dtype=int), draw(rng, (d - rank, rank), -2, 2)]))
    scale = Fraction(
        rng.choice([1, 1, 1, 1, Fraction(1, 7), 10**6, 2**40, 10**25, Fraction(1, 10**25)])
    )
    program, shift = disguised(rng, base, record)
    W = mixer @ forms * scale
    offset = W @ shift
    spread = scale * (math.isqrt(int(((mixer @ forms) ** 2).sum())) + 1)
    centre = (W @ exact(base.planted.ravel()) + offset).tolist()
    text, c, pieces = draw_objective(rng, centre, spread, polyhedral=points is None)
    has_all_vertices = points is not None
    if points is None:
        record["reference"], points = "dp" if layers else "milp", set()
        for piece in pieces:
            cost = exact(piece) @ mixer @ forms
            x, finished = (
                (longest_path(layers, choices, cost), True) if layers else by_milp(base, cost)
            )
            is_complete &= finished
            points |= set() if x is None else {tuple(forms @ x)}
    expected = max((c(mixer @ exact(p) * scale + offset) for p in points), default=None)

    is_rational = not isinstance(c(centre), Decimal)
    form = rng.choice(["text"] * 4 + ["callable", "comparison"] * is_rational)
    objective = {
        "text": text,
        "callable": c,
        "comparison": g.Comparison(lambda y, z: c(y) <= c(z)),
    }[form]
    options = {
        "method": "hull" if rank <= 2 and rng.random() < 0.15 else "prune",
        "oracle": rng.choice(oracles),
        "exact": rng.random() < 0.4,
    }
    limit = draw_limit(rng)
    record |= options | {"shape": base.lower.shape, "links": len(base.link), "d": d, "rank": rank}
    record |= {
        "reach": reach,
        "scale": float(scale),
        "form": form,
        "objective": text[:4],
        "complete": is_complete,
    }
    try:
        result = timed(
            record,
            limit,
            lambda: g.maximize(program, W.tolist(), objective, time_limit=limit, **options),
        )
    except g.InputError as error:
        if "past 2^53" not in str(error):
            raise
        record |= {"status": "refused", "route": "highs"}
        return
    require(result.proof == "exact" or not options["exact"], "exact=True gave a numerical proof")
    got = None
    if result.x is not None:
        x = exact(result.x)
        require(base.contains(x - shift), "x is not feasible")
        require(tuple(W @ x) == result.z, "z is not W x")
        got = c(result.z)
        if result.ray is not None:
            near, far = (x + 10**power * exact(result.ray) for power in (80, 81))
            require(base.contains(far - shift), "the ray is not feasible")
            require(
                result.status != "unbounded" or c(W @ far) > c(W @ near),
                "c does not grow on the ray",
            )
        elif form != "comparison":
            slack = 0 if is_rational else abs(Fraction(got)) / 10**14
            require(abs(Fraction(result.value) - Fraction(got)) <= slack, "value is not c(z)")
    judge(result, got, expected, is_complete=record["reference"] != "milp")
    # A false cut seldom changes the answer, so the steps of the proof are tested too.
    cuts = list(result._trace.cuts.items()) if points else []
    cuts = cuts if has_all_vertices else cuts[-6:]
    for normal, bound in cuts:
        direction, rivals = exact(normal) * exact(result._trace.scales), list(points)
        if layers and not has_all_vertices:
            rivals = [forms @ longest_path(layers, choices, direction @ mixer @ forms)]
        top = (exact(rivals) @ (direction @ mixer)).max() * scale + direction @ offset
        require(
            top <= bound, f"the {result.proof} cut {normal}·z <= {bound} is false: z reaches {top}"
        )
    record["cuts"] = len(cuts)
    record["agrees"] = got is not None and expected is not None and not exceeds(got, expected)
