import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import grav4ti2 as g
from tests.support import enumeration as brute
from tests.support.differential import draw
from tests.support.seeds import generators


def draw_program(rng):
    n = rng.randint(1, 2)
    lower = draw(rng, (n,), -1, 0)
    return {
        "A": draw(rng, (1, n), -2, 2),
        "b": draw(rng, (1,), -1, 3),
        "relations": [rng.choice(["=", "<="])],
        "lower": lower,
        "upper": [low + rng.randint(0, 2) for low in lower],
    }


def line_sums(lift):
    cells = np.arange(np.prod(lift.shape)).reshape(lift.shape)
    lines = [
        line
        for axis in (2, 1, 0)
        for line in np.moveaxis(cells, axis, -1).reshape(-1, lift.shape[axis])
    ]
    rows = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, np.concatenate(lines))))
    return matrix, np.concatenate([margin["values"].ravel() for margin in lift.margins])


def all_tables(lift):
    """Every table with the lifted margins, by splitting on a cell while two tables differ in it."""
    matrix, sums = line_sums(lift)
    size = matrix.shape[1]

    def solve(cost, low, high):
        constraints, options = LinearConstraint(matrix, sums, sums), {"mip_rel_gap": 0}
        found = milp(
            cost, constraints=constraints, bounds=Bounds(low, high), integrality=1, options=options
        )
        return np.rint(found.x).astype(int) if found.success else None

    weights = np.random.default_rng(0).integers(1, 10**4, size)
    boxes, tables = [(np.zeros(size), np.full(size, np.inf))], []
    while boxes:
        low, high = boxes.pop()
        if (first := solve(weights, low, high)) is None:
            continue
        last = solve(-weights, low, high)
        if (first == last).all():
            tables.append(first.reshape(lift.shape))
        else:
            cell = (first != last).argmax()
            level, at = min(first[cell], last[cell]), np.arange(size) == cell
            boxes += [(low, np.where(at, level, high)), (np.where(at, level + 1, low), high)]
    return tables


@settings(max_examples=25)
@given(generators)
def test_the_integer_points_are_in_bijection(rng):
    data = draw_program(rng)
    lift, feasible = g.lift_to_table(g.Program(**data)), brute.points(**data)
    tables = all_tables(lift)
    assert lift.shape[0] == 3
    assert sorted(tuple(lift.project(table)) for table in tables) == feasible
    W = draw(rng, (2, len(data["lower"])), -5, 5)
    for table in tables:
        x = lift.project(table)
        assert (lift.embed(x) == table).all()
        assert tuple((lift.lift_forms(W) * table).sum(axis=(1, 2, 3))) == brute.image(W, x)


def test_the_matrix_is_the_product_of_corollary_1_4():
    lift = g.lift_to_table(g.Program([[1, 1]], [2]))
    _, m, n = lift.shape
    product = g.nproduct(g.nproduct([[1, 1, 1]], m), n)
    sums = product @ lift.embed([1, 1]).transpose(2, 1, 0).ravel()
    assert sorted(sums) == sorted(line_sums(lift)[1])


def test_free_variables_that_the_rows_bound():
    lift = g.lift_to_table(g.Program([[1, 1], [1, -1]], [1, -3], lower=[None, None]))
    result = lift.problem.solve(W=lift.lift_forms([[1, 10]]), objective="z1")
    assert (result.value, lift.project(result.x).tolist()) == (19, [-1, 2])


def test_refusals():
    with pytest.raises(g.InputError, match=r"x\[0\] is unbounded"):
        g.lift_to_table(g.Program([[1, -1]], [1]))
    with pytest.raises(g.InputError, match=r"table is 3 x \d+ x \d+, with [\d,]+ cells: past"):
        g.lift_to_table(g.Program([[2**40 - 1, 2**41 - 1]], [2**50]))
    lift = g.lift_to_table(g.Program([[1, 1]], [2]))
    with pytest.raises(g.InputError, match="not a feasible point"):
        lift.embed([1, 2])
    with pytest.raises(g.InputError, match="does not have the lifted margins"):
        lift.project(lift.embed([1, 1]) + 1)
