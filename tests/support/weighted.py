"""Small weighted clusterings with limits, against all labellings."""

from contextlib import ExitStack
from fractions import Fraction
from itertools import product
from unittest.mock import patch

import numpy as np

import grav4ti2 as g
from tests.support.differential import draw
from tests.support.starts import poor_start


def weighted_sse(points, weights, labels):
    error = 0
    for label in set(labels):
        members = np.array(labels) == label
        x, w = points[members], weights[members]
        error += w @ (x * x).sum(axis=1) - Fraction((w @ x) @ (w @ x), w.sum() or 1)
    return error


def check_weighted_cluster(rng):
    k = rng.randint(1, 3)
    n, columns, reach = rng.randint(k, 8 - k // 2), rng.choice([1, 1, 2, 5]), rng.choice([2, 40])
    points = np.array(draw(rng, (n, columns), -reach, reach), dtype=object)
    points[: n // 2] += rng.choice([0, 0, 10**9, 10**25])
    choices = rng.choice([[1], [1, 2, 3, 7], [0, 1, 4], [Fraction(1, 3), 2], [1, 10**20]])
    weights = np.array([*rng.choices(choices, k=n - 1), 1], dtype=object)
    share = Fraction(weights.sum(), k)
    limits = {
        "size_min": rng.choice([1, 1, 1, n // k]),
        "size_max": rng.choice([n, n, n, -(-n // k)]),
        "weight_min": rng.choice([0, 0, 0, share * Fraction(3, 4)]),
        "weight_max": rng.choice([share * k, share * k, share * Fraction(5, 4)]),
    }

    def is_allowed(labels):
        groups = [weights[np.array(labels) == h] for h in range(k)]
        return all(
            limits["size_min"] <= len(group) <= limits["size_max"]
            and limits["weight_min"] <= group.sum() <= limits["weight_max"]
            for group in groups
        )

    allowed = filter(is_allowed, product([0], *[range(k)] * (n - 1)))
    least = min((weighted_sse(points, weights, labels) for labels in allowed), default=None)
    with ExitStack() as patches:
        if rng.random() < 0.6:  # so that the proof has to find the optimum by itself
            patches.enter_context(poor_start())
        if columns == 2 and rng.random() < 0.5:
            patches.enter_context(
                patch("grav4ti2.applications.kmeans.search._FEW_POINTS", n * (0 in choices))
            )
        try:
            result = g.cluster(points, k, weights=weights, **limits)
        except g.InputError as error:
            assert least is None and "weigh" in str(error)
            return "refused"
    assert (result.status, result.sse) == ("optimal", least)
    assert is_allowed(result.labels) and weighted_sse(points, weights, result.labels) == least
    return result.stats["route"].split()[0]
