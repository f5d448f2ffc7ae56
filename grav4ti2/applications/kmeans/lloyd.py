"""A good clustering without a proof, from which the exact search starts."""

import time

import numpy as np

from grav4ti2.core.integers import FloatArray, IntArray
from grav4ti2.search.linear import nearly_best_assignment

_MOST_RESTARTS = 20
_RESTART_SECONDS = 0.25
_ROUNDS = 50


def lloyd(points: FloatArray, least: list[int], most: list[int]) -> IntArray:
    """Labels within the size limits, by Lloyd's algorithm from k-means++ seeds."""
    random, end = np.random.default_rng(0), time.monotonic() + _RESTART_SECONDS
    clusters = np.arange(len(least))[:, None]
    found: list[tuple[float, IntArray]] = []
    while not found or (len(found) < _MOST_RESTARTS and time.monotonic() < end):
        centres, labels = _seeds(points, len(least), random), np.zeros(0, dtype=np.intp)
        for _ in range(_ROUNDS):
            gains = 2 * points @ centres.T - (centres**2).sum(axis=1)
            previous, labels = labels, nearly_best_assignment(gains, least, most)
            members = labels == clusters
            centres = members @ points / members.sum(axis=1)[:, None]
            if np.array_equal(previous, labels) or time.monotonic() > end + 2 * _RESTART_SECONDS:
                break
        found.append((float(((points - centres[labels]) ** 2).sum()), labels))
    return min(found, key=lambda pair: pair[0])[1]


def _seeds(points: FloatArray, count: int, random: np.random.Generator) -> FloatArray:
    seeds = [points[random.integers(len(points))]]
    distance = np.full(len(points), np.inf)
    while len(seeds) < count:
        distance = np.minimum(distance, ((points - seeds[-1]) ** 2).sum(axis=1) + 1e-300)
        seeds.append(points[random.choice(len(points), p=distance / distance.sum())])
    return np.array(seeds)
