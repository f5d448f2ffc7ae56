"""Families of programs that are large enough to reach the fast routes."""

import numpy as np

import grav4ti2 as g
from grav4ti2.core import clock
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import int_array
from grav4ti2.oracles.chain import Chain
from grav4ti2.oracles.protocol import Question
from grav4ti2.oracles.setting import Setting
from tests.support.medium.judging import LIMIT, check_program, disguised, require
from tests.support.medium.references import Base, draw, exact, layered_graph, longest_path


def planted_nfold(rng, a1, a2, lower, upper, planted, box=None):
    link = np.tile(a1, len(lower))
    link_rhs, brick_rhs = link @ planted.ravel(), planted @ a2.T
    if len(link) and rng.random() < 0.15:
        link_rhs[0] += rng.choice([1, -1, len(lower) // 2, 2 * len(lower)])
    lower, upper = lower.astype(float), upper.astype(float)
    return Base(link, link_rhs, ["="] * len(link), a2, brick_rhs, lower, upper, planted, True, box)


def draw_box(rng, shape, room):
    lower = draw(rng, shape, -2, 1) * rng.randint(0, 1)
    upper = lower + draw(rng, shape, rng.randint(0, 1), room)
    share = rng.choice([0.5, 0.5, 0.1, 0.9])
    steps = np.random.default_rng(rng.getrandbits(32)).binomial(upper - lower, share)
    return lower, upper, lower + steps


def boxed_bricks(rng):
    """Boxed bricks with few values."""
    n, width = rng.choice([20, 20, 30, 50, 100, 200, 400]), rng.randint(1, 4)
    links, reach = rng.choice([0, 1, 1, 1, 2, 2, 3]), rng.choice([1, 2, 3, 9])
    a1, a2 = (
        draw(rng, (links, width), -reach, reach),
        draw(rng, (rng.randint(not links, max(1, width - 2)), width), -2, 3),
    )
    return planted_nfold(rng, a1, a2, *draw_box(rng, (n, width), rng.choice([1, 2, 3, 5])))


def patterns(rng, record):
    check_program(rng, boxed_bricks(rng), record, ["auto"] * 4 + ["nfold", "highs"])


def basic_bricks(rng):
    """Bricks with lower bounds only, which are known by their basic solutions."""
    blocks = [[[1, 1, 1]], [[-1, -1]], [[1, 1, 1, 1]], [[1, 1, 1, 0], [0, 1, 1, 1]]]
    blocks += [
        np.vstack([np.kron(np.eye(p), np.ones(q)), np.kron(np.ones(p), np.eye(q))])
        for p, q in ((2, 2), (2, 3), (3, 3))
    ]
    a2, n = np.array(rng.choice(blocks), int), rng.choice([20, 70, 70, 100, 150])
    width = a2.shape[1]
    a1 = (
        np.eye(width, dtype=int)
        if rng.random() < 0.4
        else draw(rng, (rng.randint(1, 2), width), -3, 3)
    )
    lower = draw(rng, (n, width), -2, 2)
    planted = lower + draw(rng, lower.shape, 0, rng.choice([1, 2, 4, 30]))
    box = lower.astype(float), (lower + (planted - lower).sum(axis=1)[:, None]).astype(float)
    return planted_nfold(rng, a1, a2, lower, np.full(lower.shape, np.inf), planted, box)


def unimodular(rng, record):
    check_program(rng, basic_bricks(rng), record, ["auto"] * 4 + ["nfold"])


def templates(rng, record):
    """Wide or missing bounds, which leave the work to templates."""
    n, width = rng.choice([20, 40, 110, 160]), rng.randint(2, 3)
    a1, a2 = (
        draw(rng, (rng.randint(1, 2), width), -1, 2),
        draw(rng, (rng.randint(0, 1), width), -2, 2),
    )
    lower, upper, planted = draw_box(rng, (n, width), rng.choice([3, 200, 1000]))
    lower, upper, style = lower.astype(float), upper.astype(float), rng.randrange(4)
    if style == 1:
        lower[:, 0], upper[:, 0] = -np.inf, np.inf
    for _ in range(rng.randint(1, 4) * (style > 1)):
        k, j = rng.randrange(n), rng.randrange(width)
        lower[k, j], upper[k, j] = rng.choice([-np.inf, lower[k, j]]), np.inf
    check_program(
        rng, planted_nfold(rng, a1, a2, lower, upper, planted), record, ["auto", "nfold", "nfold"]
    )


def dense_rows(rng):
    """No blocks: a few dense rows or many sparse ones, sometimes with open bounds."""
    n, rows = rng.choice([20, 20, 25, 30, 50, 100, 400]), rng.choice([1, 1, 1, 2, 2, 3, 14])
    reach = rng.choice([1, 2, 5, 20])
    A = draw(rng, (rows, n), -reach * rng.randint(0, 1), reach)
    if rows > 3:
        A *= draw(rng, A.shape, 0, n // 5) == 0
    lower, upper, planted = draw_box(rng, (n, 1), rng.choice([1, 1, 2, 4, 30, 900]))
    relations = [rng.choice(["=", "<=", ">="][i > 1 :]) for i in range(rows)]
    b = A @ planted.ravel() + (rng.random() < 0.2) * draw(rng, (rows,), -n, n)
    lower, upper = lower.astype(float), upper.astype(float)
    for j in rng.sample(range(n), rng.choice([0, 0, 0, 1, 2])):
        lower[j], upper[j] = rng.choice([-np.inf, lower[j, 0]]), np.inf
    return Base(
        A, b, relations, np.zeros((0, 1), int), np.zeros((n, 0), int), lower, upper, planted, False
    )


def general(rng, record):
    base = dense_rows(rng)
    check_program(rng, base, record, ["auto"] * 7 + ["lattice"] * (len(base.lower) <= 25))


def questions(rng, record):
    """The oracles alone, through their internal interface, with thresholds close to the optimum."""

    layers = None
    while not layers:
        base = rng.choice([boxed_bricks, boxed_bricks, basic_bricks, dense_rows])(rng)
        choices = base.choices() if len(base.lower) <= 100 else None
        layers = (
            choices
            and all(len(grid) for grid, _ in choices)
            and layered_graph(base, choices, 150_000)
        )
    reach, record["near"] = (
        rng.choice([1, 2, 9, 1000]),
        rng.choice([0, 0, 0, 2**10, 2**25, 2**40, 2**55]),
    )
    forms = exact(draw(rng, (2, base.lower.size), -reach, reach))
    if rng.random() < 0.3:  # close to the row space, so that reduced costs nearly tie
        forms += draw(rng, (2, len(base.link)), -50, 50) @ base.link
    forms += exact(draw(rng, forms.shape, -1, 1)) * record["near"]
    program, shift = disguised(rng, base, record, plain=True)
    model, scaled = program._model, Forms(int_array(forms), (1, 1))
    oracle = Chain(Setting(model, scaled, exact=rng.random() < 0.7))
    record |= {
        "shape": base.lower.shape,
        "links": len(base.link),
        "reach": reach,
        "reference": "dp",
    }
    record |= {"status": "optimal", "limit": LIMIT, "cuts": 0}
    try:
        with clock.time_limit(LIMIT):
            for _ in range(8):
                direction = tuple(
                    draw(rng, (2,), -(top := rng.choice([1, 3, 2**10, 2**22])), top).tolist()
                )
                cost = exact(direction) @ forms
                best = cost @ (longest_path(layers, choices, cost) + shift)
                cutoff = rng.choice([None, best - 1, best - 1, best, best - top, best + top])
                answer = oracle.ask(
                    Question(direction, cutoff and cutoff - rng.randint(0, 1), cutoff)
                )
                record["cuts"] += 1
                require(
                    answer.bound is not None and answer.bound >= best,
                    f"bound {answer.bound} below {best}, exact={answer.exact}",
                )
                if cutoff is None or answer.bound > cutoff:
                    require(base.contains(exact(answer.x) - shift), "x is not feasible")
                    require(cost @ exact(answer.x) == answer.bound, "x does not reach the bound")
    except g.LimitError:
        record["status"] = "limit"
    record["route"] = "+".join(oracle.usage.oracles)
