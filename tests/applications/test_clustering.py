from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment, linprog
from scipy.spatial import HalfspaceIntersection

import grav4ti2 as g
from grav4ti2.applications.kmeans import search as kmeans_search
from grav4ti2.applications.kmeans.columnwise import columnwise_bound
from grav4ti2.applications.kmeans.points import Points
from grav4ti2.oracles.assignment import best_assignment
from tests.support import differential
from tests.support import enumeration as brute
from tests.support.seeds import generators
from tests.support.starts import poor_start


def read(shared, name):
    frame = pd.read_csv(shared / "data" / f"{name}.csv")
    return frame.select_dtypes("number").drop(columns="rownames", errors="ignore")


@settings(max_examples=100)
@given(generators)
def test_equals_enumeration(rng):
    differential.check_cluster(rng)


@given(generators)
def test_assignments_equal_the_hungarian_method(rng):
    sizes = differential.draw(rng, (rng.randint(2, 5),), 1, 12)
    gains = np.array(differential.draw(rng, (sum(sizes), len(sizes)), 0, rng.choice([2, 999])))
    owners, seats = best_assignment(gains, sizes, sizes), np.repeat(gains, sizes, axis=1)
    assert np.bincount(owners).tolist() == sizes
    assert gains[np.arange(len(gains)), owners].sum() == seats[linear_sum_assignment(-seats)].sum()


@pytest.mark.parametrize(
    ("name", "k", "sizes", "sse", "route"),
    [
        ("ruspini", 3, None, 51063.4750, "prune"),
        ("gr666", 3, None, 772707.4586, "prune"),
        ("iris", 3, [50] * 3, 81.2778, "prune"),
        ("ruspini", 4, None, 12881.0512, "branching"),
        ("ruspini", 5, None, 10126.7198, "branching"),
        ("iris", 3, None, 78.8514, "branching"),
    ],
)
def test_published_optima_from_a_useless_start(shared, monkeypatch, name, k, sizes, sse, route):
    monkeypatch.setattr(kmeans_search, "_TRYING_SECONDS", 20 * (route == "branching"))
    with poor_start():
        result = g.cluster(read(shared, name), k, sizes, time_limit=100)
    assert result.status == "optimal" and float(result.sse) == pytest.approx(sse, abs=1e-4)
    assert result.stats["route"].startswith(route)


def test_qhull_confirms_the_proof_for_iris(shared):
    """The cuts of the search, each rechecked by SciPy, leave no better vertex."""
    points = read(shared, "iris").to_numpy()
    points = np.rint(10 * points) - np.rint(10 * points.mean(axis=0))
    points = points[:, [2, 0, 1, 3]].astype(int)
    result = g.partition(points, 3, "sqnorm", [50] * 3).solve(oracle="nfold")
    lift = np.vstack([np.eye(8), -np.tile(np.eye(4), 2)])  # the third sum is what is left
    offset = np.append(np.zeros(8), points.sum(axis=0))
    ordered = {(1, 0, 0, 0, -1, *[0] * 7): 0, (0, 0, 0, 0, 1, 0, 0, 0, -1, 0, 0, 0): 0}
    for normal, bound in result._trace.cuts.items():
        seats = np.repeat(points @ np.reshape(normal, (3, 4)).T, 50, axis=1)
        assert seats[linear_sum_assignment(-seats)].sum() == bound
    cuts = result._trace.cuts | ordered
    rows = np.array([[*(np.array(n) @ lift), np.dot(n, offset) - b] for n, b in cuts.items()])
    rows = rows[rows[:, :-1].any(axis=1)]
    rows /= np.linalg.norm(rows[:, :-1], axis=1)[:, None]
    ball = np.c_[rows[:, :-1], np.ones(len(rows))]
    inside = linprog([0] * 8 + [-1], ball, -rows[:, -1], bounds=(None, None)).x[:-1]
    corners = (
        HalfspaceIntersection(rows, inside, qhull_options="QJ").intersections @ lift.T + offset
    )
    assert (corners**2).sum(axis=1).max() == pytest.approx(result.value, rel=1e-5)
    assert ((points**2).sum() - result.value / 50) / 100 == pytest.approx(81.2778)


def test_what_is_reported():
    frame = pd.DataFrame({"v": [0, 0.1, 10, 10.3]}, index=list("abcd"))
    result = g.cluster(frame, 2, "equal")
    assert result.labels.to_dict() == {"a": 0, "b": 0, "c": 1, "d": 1}
    assert result.centres["v"].tolist() == [0.05, 10.15] and result.columns == ("v",)
    assert (result.sse, result.sum_of_variances) == (Fraction(1, 20), Fraction(1, 40))


@pytest.mark.parametrize("sizes", [None, "equal"])
def test_a_time_limit_gives_a_clustering_with_its_gap(sizes):
    points = np.random.default_rng(0).normal(size=(200, 2))
    quick, whole = g.cluster(points, 3, sizes, time_limit=0), g.cluster(points, 3, sizes)
    assert quick.status == "limit" and 0 < quick.sse_lower_bound <= whole.sse <= quick.sse
    assert quick.sse < 1.05 * whole.sse


def test_a_dimension_beyond_reach_is_announced(caplog):
    result = g.cluster(np.random.default_rng(0).normal(size=(60, 8)), 4)
    assert "dimension 27, which is beyond reach" in caplog.text
    assert result.status == "limit" and 0 < result.gap < 1


@given(generators)
def test_the_bound_by_columns_is_a_bound(rng):
    data = differential.draw(rng, (6, rng.randint(1, 3)), -9, 9)
    least = min(brute.sse(data, labels) for labels in product(range(2), repeat=6))
    bound = columnwise_bound(Points.of(np.array(data), np.ones(6, int)), 2)
    assert bound <= least and (len(data[0]) > 1 or bound > least - 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 5}, "only 4 points"),
        ({"k": 0}, "k must be a whole number >= 1"),
        ({"k": 2, "sizes": [1, 2]}, "add up to 3"),
        ({"k": 2, "sizes": "same"}, "sizes must be"),
        ({"k": 2, "size_max": 1}, "allow 2 to 2 points"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(g.InputError, match=message):
        g.cluster([1, 2, 3, 4], **options)
