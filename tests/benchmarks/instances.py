"""Seeded, feasible problem files of six families. The objective is the squared norm of z."""

import random

import numpy as np

from tests.support.differential import draw

# Family, size and d, with the known optimum for seed 1.
SUITE = {
    ("table", 20, 2): 47471533,
    ("table", 100, 2): 802072917,
    ("table", 100, 3): 824189541,
    ("packing", 100, 2): 83094521,
    ("packing", 1000, 2): 6015459880,
    ("packing3", 100, 3): 215113421,
    ("partition", 100, 2): 367159362,
    ("partition", 1000, 2): 31823653506,
    ("partition3", 30, 2): 35795834,
    ("knapsack", 50, 2): 1526197,
    ("knapsack", 50, 4): 1893569,
}
LARGE = {
    ("table", 1000, 2): 78236011450,
    ("table", 10000, 2): 7265295864641,
    ("packing", 10000, 2): 620075117636,
    ("packing", 100000, 2): 62156365833533,
    ("packing3", 1000, 2): 16353202277,
    ("partition", 20000, 2): 12572841758501,
    ("partition3", 300, 2): 3193140812,
}


def table(rng, n, d):
    """3 x 3 x n, with all line sums given."""
    x = np.array(draw(rng, (3, 3, n), 0, 4))
    kept = {2: [0, 1], 1: [0, 2], 0: [1, 2]}
    margins = [{"axes": axes, "values": x.sum(axis).tolist()} for axis, axes in kept.items()]
    W = draw(rng, (d, 3, 3, n), -50, 50)
    return {"kind": "table", "shape": [3, 3, n], "margins": margins, "W": W}


def packing(rng, n, d, weights=(2, 3)):
    x = np.array(draw(rng, (len(weights), n), 0, 3))
    return {
        "kind": "packing",
        "weights": list(weights),
        "counts": x.sum(axis=1).tolist(),
        "capacities": [load + rng.randint(1, 4) for load in np.dot(weights, x).tolist()],
        "W": draw(rng, (d, len(weights), n), -50, 50),
    }


def partition(rng, n, k, players=2):
    items, sizes = draw(rng, (n, k), -500, 500), [n // players] * players
    return {"kind": "partition", "items": items, "players": players, "sizes": sizes}


def knapsack(rng, n, d):
    """Variables in 0..3 under three dense inequalities."""
    rows = draw(rng, (3, n), 1, 30)
    return {
        "kind": "general",
        "A": rows,
        "relations": ["<="] * 3,
        "b": [sum(row) // 2 for row in rows],
        "upper": [3] * n,
        "W": draw(rng, (d, n), -50, 50),
    }


FAMILIES = {
    "table": table,
    "packing": packing,
    "packing3": lambda rng, n, d: packing(rng, n, d, (3, 5, 7)),
    "partition": partition,
    "partition3": lambda rng, n, k: partition(rng, n, k, 3),
    "knapsack": knapsack,
}


def make(family, size, d, seed=1):
    return {**FAMILIES[family](random.Random(seed), size, d), "objective": "sqnorm"}
