"""What can still be proven of k-means where the dimension is too high for the geometric search."""

import time
from fractions import Fraction

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import FloatArray, IntArray, Rational, inner, magnitude

_CHUNK = 700
_SECONDS = 0.3


def columnwise_bound(points: IntArray, clusters: int) -> Fraction:
    """A lower bound on the SSE: each column of each chunk of rows, clustered by itself."""
    unit, end = max(1, magnitude(points)), time.monotonic() + _SECONDS
    bound = Fraction(0)
    for column in (points / unit).astype(float).T:
        for chunk in np.array_split(column, -(-len(column) // _CHUNK)):
            if time.monotonic() < end and len(chunk) > clusters:
                # The numbers are in [-1, 1], so this covers all rounding in the prefix sums.
                rounding = clusters * len(chunk) ** 2 * 2.0**-48
                bound += Fraction(max(0.0, _least_error_on_a_line(chunk, clusters) - rounding))
    return bound * unit**2


def _least_error_on_a_line(values: FloatArray, clusters: int) -> float:
    """On a line the best clusters are intervals, which dynamic programming finds."""
    ordered = np.append(0.0, np.sort(values))
    sums, squares, counts = np.cumsum(ordered), np.cumsum(ordered**2), np.arange(len(ordered))
    sizes = counts - counts[:, None]
    errors = squares - squares[:, None] - (sums - sums[:, None]) ** 2 / np.maximum(sizes, 1)
    errors[sizes < 0] = np.inf
    least = errors[0]
    for _ in range(clusters - 1):
        least = (least[:, None] + errors).min(axis=0)
    return float(least[-1])


def branch_on_points(
    points: IntArray, least: list[int], most: list[int], labels: IntArray, error: Rational
) -> IntArray:
    """Optimal labels for a few points, given some labels and their SSE.

    Points are placed one by one, the outermost first, while the SSE so far stays below the best.
    """
    rows = points.tolist()
    order = sorted(range(len(rows)), key=lambda index: -inner(rows[index], rows[index]))
    limits = list(zip(least, most, strict=True))
    sums, sizes, current = [[0] * points.shape[1] for _ in limits], [0] * len(limits), labels.copy()

    def place(done: int, so_far: Rational) -> None:
        nonlocal labels, error
        clock.check()
        missing = sum(max(0, low - size) for low, size in zip(least, sizes, strict=True))
        if so_far >= error or missing > len(rows) - done:
            return
        if done == len(rows):
            labels, error = current.copy(), so_far
            return
        row, opened = rows[order[done]], set()
        for cluster, (size, held) in enumerate(zip(sizes.copy(), sums.copy(), strict=True)):
            if size == most[cluster] or (not size and limits[cluster] in opened):
                continue
            if not size:
                opened.add(limits[cluster])  # empty clusters with equal limits are alike
            offset = [size * entry - part for entry, part in zip(row, held, strict=True)]
            sums[cluster] = [entry + part for entry, part in zip(row, held, strict=True)]
            sizes[cluster], current[order[done]] = size + 1, cluster
            place(done + 1, so_far + Fraction(inner(offset, offset), max(1, size * (size + 1))))
            sums[cluster], sizes[cluster] = held, size

    place(0, 0)
    return labels
