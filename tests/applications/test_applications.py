import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import grav4ti2 as g
from tests.support import differential
from tests.support import enumeration as brute
from tests.support.seeds import generators


@pytest.mark.parametrize("shape", [(4,), (2, 3), (3, 2, 2), (2, 3, 2), (2, 2, 2, 2)], ids=str)
@given(rng=generators)
def test_tables_equal_enumeration(shape, rng):
    differential.check_table(rng, shape)


@given(generators)
def test_packing_equals_enumeration(rng):
    differential.check_packing(rng)


@given(generators)
def test_cutting_stock_equals_enumeration(rng):
    differential.check_cutting_stock(rng)


@given(generators)
def test_partition_equals_enumeration(rng):
    differential.check_partition(rng)


@given(generators)
def test_cell_bounds_equal_enumeration(rng):
    shape, total = (2, 2, rng.randint(1, 3)), rng.randint(1, 5)
    tables = np.array(brute.compositions(total, np.prod(shape))).reshape(-1, *shape)
    observed, dropped = tables[rng.randrange(len(tables))], rng.sample(range(3), rng.randint(1, 3))
    for axis in dropped:
        tables = tables[(tables.sum(axis + 1) == observed.sum(axis)).all(axis=(1, 2))]
    cells = pd.MultiIndex.from_product(map(range, shape), names=list("abc")).to_frame(index=False)
    margins = [[name for name in "abc" if name != "abc"[axis]] for axis in dropped]
    found = g.cell_bounds(cells.assign(n=observed.ravel()), "n", margins)
    assert found["lower"].tolist() == tables.min(axis=0).ravel().tolist()
    assert found["upper"].tolist() == tables.max(axis=0).ravel().tolist()


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_long_axis_may_stand_anywhere(axis):
    random = np.random.default_rng(0)
    x, W = random.integers(0, 4, (60, 2, 3)), random.integers(-9, 9, (2, 60, 2, 3))

    def problem(x, W):
        margins = [{"axes": [a for a in range(3) if a != k], "values": x.sum(k)} for k in range(3)]
        return g.table(x.shape, margins, W, "sqnorm")

    moved = problem(np.moveaxis(x, 0, axis), np.moveaxis(W, 1, axis + 1))
    assert moved._model.bricks == 60
    assert moved.solve().value == problem(x, W).solve(oracle="highs").value


def test_margins_that_disagree_are_named():
    margins = [{"axes": [0], "values": [1, 2]}, {"axes": [1, 0], "values": [[1, 0], [0, 3]]}]
    result = g.table([2, 2], margins, [np.eye(2)], "z1").solve()
    assert result.status == "infeasible"
    assert (
        result.message
        == "margins[0] (axes [0]) and margins[1] (axes [0, 1]) disagree at axis 0 = 1: 2 against 3"
    )


def test_tables_match_and_keep_labels():
    rows, columns = pd.Series({"r": 1, "s": 5}), pd.Series({"a": 2, "b": 4})
    form = pd.DataFrame({"b": [0, 0], "a": [0, 1]}, index=["s", "r"])
    margins = [{"axes": [0], "values": rows}, {"axes": [1], "values": columns}]
    result = g.table([2, 2], margins, [form], "z1").solve()
    assert result.x.to_dict("index") == {"r": {"a": 1, "b": 0}, "s": {"a": 1, "b": 4}}
    assert '"x": [[1, 0], [1, 4]]' in result.to_json()
    with pytest.raises(g.InputError, match="differ in the label 't'"):
        g.table([2, 2], margins, [form.rename({"r": "t"})], "z1")


def test_a_three_way_table_with_labels():
    index = pd.MultiIndex.from_product([["x", "y"], ["p", "q"], [2020, 2021]], names=list("abc"))
    counts = pd.Series([3, 1, 0, 2, 1, 1, 4, 2], index)
    margins = [
        {"axes": axes, "values": counts.groupby(level=axes).sum()}
        for axes in ([0, 1], [2, 0], [1, 2])
    ]
    form = pd.Series([1] + [0] * 7, index).iloc[::-1]
    result = g.table([2, 2, 2], margins, [form], "-z1").solve()
    assert result.x["x", "p", 2020] == 2 and result.x.index.equals(index)


def test_packing_and_partition_keep_labels():
    weights, counts = pd.Series({"keg": 3, "box": 2}), pd.Series({"box": 2, "keg": 1})
    result = g.packing(
        weights, counts, pd.Series({"van": 4, "cart": 3}), [np.ones((2, 2))], "z1"
    ).solve()
    assert result.x.to_dict() == {"van": {"keg": 0, "box": 2}, "cart": {"keg": 1, "box": 0}}
    items = pd.DataFrame({"v": [5, -1, 2]}, index=list("pqr"))
    assert g.partition(items, 2, "z1").solve().x.loc[0].to_dict() == {"p": 1, "q": 0, "r": 1}


def test_cutting_stock_past_its_bound_by_width():
    widths, demands = [45, 36, 31, 14], [97, 610, 395, 211]
    # Prices 1/2, 1/2, 1/4 and 0 fit within 1 on any roll, and add up to 452.25 rolls.
    result = g.cutting_stock(widths, demands, 100).solve()
    assert (result.rolls_used, result.proof) == (453, "exact")
    assert result.x.sum(axis=1).tolist() == demands and (widths @ result.x).max() <= 100


def test_symmetry_cuts_save_oracle_calls():
    items = np.random.default_rng(0).integers(-99, 99, (30, 2))
    problem = g.partition(items, 3, "sqnorm", [10] * 3)
    with_cuts, without = problem.solve(), problem.solve(objective=lambda z: z @ z)
    assert with_cuts.value == without.value
    assert with_cuts.stats["oracle_calls"] < without.stats["oracle_calls"]
