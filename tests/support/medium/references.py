"""Answers at medium size that share no code with the package.

They come from reachable states in a bitset, from dynamic programming with a walk round a planar
hull, or from one MILP for each linear piece.
"""

import math
import os
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

FAR = 3000  # stands in for a missing bound in a reference MILP


def draw(rng, shape, low, high):
    return np.array([rng.randint(low, high) for _ in range(math.prod(shape))], int).reshape(shape)


def exact(array):
    return np.array(array, dtype=object)


@dataclass
class Base:
    """Bricks under a2, linked by rows. A general program has bricks of one variable."""

    link: np.ndarray
    link_rhs: np.ndarray
    relations: list
    a2: np.ndarray
    brick_rhs: np.ndarray
    lower: np.ndarray  # bricks by width, in floats, so that a bound may be infinite
    upper: np.ndarray
    planted: np.ndarray
    is_nfold: bool
    box: tuple = None  # finite bounds that the equations imply, where they are known

    def contains(self, x):
        bricks = x.reshape(self.lower.shape)
        bounds = zip(
            self.lower.ravel().tolist(), x.tolist(), self.upper.ravel().tolist(), strict=False
        )
        return (
            all(low <= value <= high for low, value, high in bounds)
            and (bricks @ exact(self.a2).T == self.brick_rhs).all()
            and self.ends_well((exact(self.link) @ x)[None])[0]
        )

    def row_limits(self):
        relations = np.array(self.relations, dtype=str)
        return (
            np.where(relations == "<=", -np.inf, self.link_rhs),
            np.where(relations == ">=", np.inf, self.link_rhs),
        )

    def ends_well(self, sums):
        low, high = self.row_limits()
        return ((sums >= low) & (sums <= high)).all(axis=1)

    def choices(self):
        """Each brick's feasible values and its columns, or None if they are too many."""
        lower, upper = self.box or (self.lower, self.upper)
        if not (upper - lower + 1).prod(axis=1).sum() < 1e6:
            return None
        width, found = lower.shape[1], []
        for k, (low, high) in enumerate(zip(lower.astype(int), upper.astype(int), strict=False)):
            grid = np.indices(high - low + 1).reshape(width, -1).T + low
            grid = grid[(grid @ self.a2.T == self.brick_rhs[k]).all(axis=1)]
            found.append((grid, slice(k * width, (k + 1) * width)))
        return found


def layered_graph(base, choices, most=250_000):
    """The paths through the partial sums of the linking rows, or None if there are too many."""
    images = [grid @ base.link[:, columns].T for grid, columns in choices]
    least = np.cumsum([i.min(axis=0) for i in images][::-1], axis=0)[::-1]
    greatest = np.cumsum([i.max(axis=0) for i in images][::-1], axis=0)[::-1]
    radix = np.cumprod([1, *(greatest[0] - least[0] + 1)], dtype=float)
    if radix[-1] > 1e17:
        return None
    (low, high), states, layers = base.row_limits(), np.zeros((1, len(base.link)), int), []
    for k, image in enumerate(images):
        if (most := most - len(states) * len(image)) < 0:
            return None
        source, choice = np.indices((len(states), len(image))).reshape(2, -1)
        sums = states[source] + image[choice]
        rest = (least[k + 1], greatest[k + 1]) if k + 1 < len(images) else (0, 0)
        kept = np.flatnonzero(((sums + rest[0] <= high) & (sums + rest[1] >= low)).all(axis=1))
        if not len(kept):
            return []
        keys = sums[kept] @ radix[:-1].astype(int)
        kept = kept[np.argsort(keys)]
        starts = np.unique(np.sort(keys), return_index=True)[1]
        layers.append((source[kept], choice[kept], np.append(starts, len(kept))))
        states = sums[kept[starts]]
    return layers


def longest_path(layers, choices, cost):
    dtype = int if sum(map(abs, cost.tolist())) < 2**50 else object
    values, seen = np.zeros(1, dtype), []
    for (source, choice, starts), (grid, columns) in zip(layers, choices, strict=False):
        seen.append(values[source] + (grid.astype(dtype) @ cost[columns].astype(dtype))[choice])
        values = np.maximum.reduceat(seen[-1], starts[:-1])
    state, x = values.argmax(), []
    for (source, choice, starts), (grid, _), gains in zip(
        layers[::-1], choices[::-1], seen[::-1], strict=False
    ):
        edge = starts[state] + gains[starts[state] : starts[state + 1]].argmax()
        x.append(grid[choice[edge]])
        state = source[edge]
    return exact(np.concatenate(x[::-1]))


def planar_hull(best, forms):
    """All vertices of the image of one or two forms."""

    def reach(direction):
        return tuple(forms @ best(exact(direction) @ forms))

    if len(forms) == 1:
        return {reach([1]), reach([-1])}
    left, right = reach([-(10**9), -1]), reach([10**9, 1])
    found, edges = {left, right}, [(left, right), (right, left)]
    while edges:
        p, q = edges.pop()
        normal = (q[1] - p[1], p[0] - q[0])
        r = reach(normal)
        if normal[0] * (r[0] - p[0]) + normal[1] * (r[1] - p[1]) > 0:
            found.add(r)
            edges += [(p, r), (r, q)]
    return found


def reachable(base, choices, forms, most=3e7):
    """The reachable W x that are no midpoints along an axis, or None if the states are too many."""
    rows = np.vstack([base.link, forms])
    images = [np.unique(grid @ rows[:, columns].T, axis=0) for grid, columns in choices]
    origin = sum(image.min(axis=0) for image in images)
    sizes = (sum(np.ptp(image, axis=0) for image in images) + 1).tolist()
    if math.prod(sizes) > most:
        return None
    strides, bits = [math.prod(sizes[i + 1 :]) for i in range(len(sizes))], 1
    for image in images:
        grown = 0
        for shift in ((image - image.min(axis=0)) @ strides).tolist():
            grown |= bits << shift
        bits = grown
    flat = np.frombuffer(bits.to_bytes(math.prod(sizes) // 8 + 1, "little"), np.uint8)
    links = len(base.link)
    grid = np.unpackbits(flat, bitorder="little")[: math.prod(sizes)].reshape(-1, *sizes[links:])
    sums = (
        np.array(list(np.ndindex(*sizes[:links])), int).reshape(len(grid), links) + origin[:links]
    )
    grid = grid[base.ends_well(sums)].any(axis=0)
    kept = grid.copy()
    for axis in range(grid.ndim):
        count = grid.cumsum(axis)
        kept &= (count == 1) | (count == count.max(axis, keepdims=True))
    return {tuple(point) for point in (np.argwhere(kept) + origin[links:]).tolist()}


@contextmanager
def silenced():
    """SciPy's HiGHS prints stray lines."""
    kept = os.dup(1)
    with Path(os.devnull).open("w") as null:
        os.dup2(null.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def by_milp(base, cost):
    """A point that is checked exactly, or None, and whether the solver finished."""
    matrix = np.vstack([base.link, np.kron(np.eye(len(base.lower), dtype=int), base.a2)])
    low, high = (np.append(end, base.brick_rhs.ravel()) for end in base.row_limits())
    ends = (np.nan_to_num(end.ravel(), posinf=FAR, neginf=-FAR) for end in (base.lower, base.upper))
    with silenced():
        found = milp(
            -cost.astype(float),
            constraints=LinearConstraint(csr_array(matrix), low, high) if len(matrix) else None,
            bounds=Bounds(*ends),
            integrality=1,
            options={"mip_rel_gap": 0, "time_limit": 0.7},
        )
    if found.x is None:
        return None, found.status == 2
    x = exact(np.rint(found.x).astype(int))
    return (x, found.status == 0) if base.contains(x) else (None, False)
