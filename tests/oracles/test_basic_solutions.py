import numpy as np
from hypothesis import given

from grav4ti2.core.lattice import rank
from grav4ti2.oracles.pricing.basic_solutions import vertices
from tests.support import enumeration as brute
from tests.support.differential import draw
from tests.support.linear import UNIMODULAR
from tests.support.seeds import generators


@given(generators)
def test_vertices_are_the_points_with_independent_support(rng):
    a2 = np.array(rng.choice(UNIMODULAR[:4]))
    lower = np.array(draw(rng, (a2.shape[1], 3), -1, 1))
    rhs = a2 @ (lower + np.array(draw(rng, lower.shape, 0, 1)))
    rhs[-1, 0] -= rng.randint(0, 1)  # which may leave no solution
    found = vertices(a2, rhs, lower, 1000)
    listed = np.split(found.values.T, found.counts.cumsum()[:-1])
    for mine, b, low in zip(listed, rhs.T, lower.T, strict=True):
        points = np.array(brute.points(a2, b, "=" * len(b), low, low + 3)).reshape(-1, len(low))
        corners = [x.tolist() for x in points if rank(a2[:, x > low]) == (x > low).sum()]
        assert sorted(mine.tolist()) == corners


def test_a_block_with_a_fractional_vertex_is_left_to_listing():
    assert vertices(np.array([[2, 3, 1]]), np.array([[7]]), np.zeros((3, 1), dtype=int), 9) is None
