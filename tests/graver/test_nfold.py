import math
from itertools import islice

import numpy as np
import pytest
from hypothesis import given

import grav4ti2 as g
from tests.support.differential import draw
from tests.support.seeds import generators


def layer(p, q):
    return g.nproduct([[1] * p], q)


@pytest.mark.parametrize("backend", ["4ti2", "python"])
@given(rng=generators)
def test_lifting_equals_4ti2_on_the_full_matrix(backend, rng):
    width, n = rng.randint(1, 3), rng.randint(1, 4)
    A1 = draw(rng, (rng.randint(0, 2), width), -1, 1)
    A2 = draw(rng, (rng.randint(0 if A1 else 1, 1), width), -1, 2)
    lifted, full = (
        g.nfold_graver_basis(A1, A2, n, backend),
        g.graver_basis(g.nfold_matrix(A1, A2, n), "4ti2"),
    )
    assert sorted(lifted) == list(full) and lifted.count == len(full)
    assert list(map(tuple, lifted.to_numpy().tolist())) == list(lifted)
    rows = full.to_numpy()
    for vector in [*rows[:20], *-rows[:5], *(rows[:20] + rows[::-1][:20])]:
        assert (vector in lifted) == (vector in full)


@pytest.mark.parametrize(
    ("A2", "n", "size"),
    [
        (layer(3, 3), 3, 795),
        (layer(3, 3), 4, 19722),
        (layer(3, 3), 5, 263610),
        (layer(2, 3), 12, 1518),
        ([[2, 3, 1]], 6, 5415),
        ([[2, 3, 1]], 8, 32564),
    ],
)
def test_published_sizes(A2, n, size):
    basis = g.nfold_graver_basis(np.eye(len(A2[0])), A2, n)
    rows = basis.to_numpy()
    assert len(basis) == len({row.tobytes() for row in rows}) == size
    assert not (rows @ g.nproduct(A2, n).T).any()


@pytest.mark.parametrize(
    ("A2", "complexity"),
    [
        (layer(2, 3), 3),
        (layer(2, 4), 4),
        (layer(3, 3), 9),
        ([[2, 3, 1]], 6),
        ([[3, 5, 1]], 9),
        ([[2, 3, 4, 1]], 24),
    ],
)
def test_published_complexities(A2, complexity):
    assert g.graver_complexity(np.eye(len(A2[0])), A2, "python") == complexity


def test_a_basis_too_large_to_list_is_counted_and_iterated():
    n = 100_000
    cycles = g.nfold_graver_basis(np.eye(3), [[1, 1, 1]], n)
    assert cycles.count == 3 * math.comb(n, 2) + 6 * math.comb(n, 3)  # those of K(3, n)
    assert all(vector in cycles for vector in islice(cycles, 3))
    with pytest.raises(g.InputError, match="past the limit"):
        cycles.to_numpy()
    with pytest.raises(g.LimitError, match="count"):
        len(g.nfold_graver_basis(np.eye(3), [[2, 3, 1]], n))
