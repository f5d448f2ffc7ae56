"""The paper's route on random small blocks, against enumeration and against the listed zonotope."""

import numpy as np

import grav4ti2 as g
from tests.support import enumeration as brute
from tests.support.differential import draw, draw_forms, draw_nfold, solve_in_some_form

ROUTE = {"method": "zonotope", "oracle": "graver"}


def corners(points, normals):
    """The points that are the only maximizer in one of these directions."""
    points = np.array(sorted(points), dtype=object)
    heights = points @ np.array(normals, dtype=object).T
    is_top = heights == heights.max(axis=0)
    return sorted(set(map(tuple, points[is_top[:, is_top.sum(axis=0) == 1].any(axis=1)].tolist())))


def check_walk(rng, backend=None):
    """Small forms make ties, and parallel and zero projections. Some make Q flat."""
    data, d = draw_nfold(rng), rng.randint(2, 4)
    W = draw_forms(rng, d, len(data["lower"]), rng.choice([1, 1, 2, 9]))
    program, feasible = g.NFoldProgram(**data), brute.nfold_points(**data)
    options = ROUTE | {"backend": backend or rng.choice(["4ti2", "python"])}
    found = g.vertices(program, W, **options)
    assert all(
        tuple(v.x.tolist()) in feasible and brute.image(W, v.x.tolist()) == v.z for v in found
    )
    assert [v.z for v in found] == [v.z for v in g.vertices(program, W, oracle="lattice")]
    span = np.subtract(data["upper"], data["lower"])
    basis = g.nfold_graver_basis(data["A1"], data["A2"], data["n"], "python").within(-span, span)
    if feasible and 0 < len(basis) <= (400, 40, 14)[d - 2]:
        normals = [normal for _, normal in g.zonotope_vertices([brute.image(W, e) for e in basis])]
        assert [v.z for v in found] == corners({brute.image(W, x) for x in feasible}, normals)
    return solve_in_some_form(rng, program, W, feasible, **options)


def check_open_bricks(rng):
    """With missing bounds, the verdict and the vertices are those of the lattice oracle."""
    data = draw_nfold(rng)
    for side in ("lower", "upper"):
        data[side] = [None if rng.random() < 0.25 else end for end in data[side]]
    program, W = g.NFoldProgram(**data), draw(rng, (2, len(data["lower"])), -2, 2)
    text = rng.choice(["sqnorm", "max(-z1, z2 - z1)"])
    ours, theirs = (g.maximize(program, W, text, **o) for o in (ROUTE, {"oracle": "lattice"}))
    assert (ours.status, ours.value) == (theirs.status, theirs.value)
    return ours.status
