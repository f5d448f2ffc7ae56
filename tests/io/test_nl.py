"""`.nl` files: Pyomo's against its own evaluation at every point, and some written out here."""

import gzip
import json
import math
from fractions import Fraction
from itertools import product
from pathlib import Path
from random import Random

import pyomo.environ as pyo
import pyscipopt
import pytest

import grav4ti2 as g
from grav4ti2.core import limits

# Maximize (2 + v0 - 3 v1)² + v2 with 1 <= v0 + v1 + v2 <= 4. v0 is continuous, and v2 is binary.
NL = """g3 1 1 0\t# problem small
 3 1 1 1 0
 0 1
 0 0
 0 2 0
 0 0 0 1
 1 0 0 0 1
 3 1
 0 0
 0 0 1 0 0
S0 1 priority
1 5
V3 2 0
0 1
1 -3
n2
C0
n0
O0 1
o5\t#^
v3
n2
d1
0 0
r
0 1 4
b
0 0 2.5
0 0 3.5
0 0 1
k2
1
2
J0 3
0 1
1 1
2 1
G0 1
2 1
"""
OBJECTIVE = "o5\t#^\nv3\nn2\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="m.nl"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return g.load(tmp_path / name)

    return load


def grid_model(rng, domain=pyo.Integers, most=3):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=domain, bounds=(0, most))
    m.room = pyo.Constraint(expr=(2, sum(rng.randint(1, 2) * v for v in m.x.values()), 3 * most))
    return m, [sum(rng.randint(1, 9) / 4 * v for v in m.x.values()) for _ in range(3)]


def best_by_pyomo(m, expression, sense, most=3):
    values = []
    for point in product(range(most + 1), repeat=4):
        m.x.set_values(dict(enumerate(point)))
        if m.room.lb <= m.room() <= m.room.ub:
            values.append(pyo.value(expression))
    m.x.set_values(dict.fromkeys(m.x))
    return max(values) if sense == pyo.maximize else min(values)


def solved(m, path, **options):
    m.write(str(path / "m.nl"), io_options={"symbolic_solver_labels": True})
    return g.load(path / "m.nl").solve(**options)


MAXIMIZED = {
    "squares": lambda a, b, c: (a - b) ** 2 + 0.5 * (c - 7) * (c - 7) - a,
    "norm": lambda a, b, c: pyo.sqrt((a - b) ** 2 + (c - 5) ** 2) + a / 3,
    "abs": lambda a, b, c: abs(a - 2 * b) + pyo.exp(c / 10) + (a + 1) ** 1.5,
    "inverse": lambda a, b, c: 4 * (a + 1) ** -1 - pyo.log(b + 1),
    "ratio": lambda a, b, c: (a - b + 3) / (c + 1),
    "sharpe": lambda a, b, c: 2 * a / pyo.sqrt(b + 1),
}
MINIMIZED = {
    "roots": lambda a, b, c: 3 * pyo.sqrt(a) + b**0.6 + c ** (2 / 3) - 0.4 * a,
    "logs": lambda a, b, c: pyo.log(1 + a) + pyo.sqrt(pyo.log(b + 1)) - (c / 5) ** 2,
    "product": lambda a, b, c: (a + 1) * (30 - b),
    "three factors": lambda a, b, c: 2 * (a + 1) * (30 - b) * c,
    "entropy": lambda a, b, c: -a * pyo.log(a) - 3 * pyo.log(b / 2) * b + 4 * c,
}


@pytest.mark.parametrize("way", ["direct", "named", "row", "equation"])
@pytest.mark.parametrize("name", [*MAXIMIZED, *MINIMIZED])
def test_objectives_as_pyomo_writes_them(name, way, tmp_path):
    sense = pyo.maximize if name in MAXIMIZED else pyo.minimize
    m, forms = grid_model(Random(f"{name} {way}"))
    cost = (MAXIMIZED | MINIMIZED)[name](*forms)
    best = best_by_pyomo(m, cost, sense)
    if way == "named":
        m.named = pyo.Expression(expr=cost)
    if way in ("row", "equation"):
        m.t = pyo.Var()
        gain = int(sense) * (cost - m.t)
        m.limit = pyo.Constraint(expr=gain <= 0 if way == "row" else 2 * m.t - cost * 2 == 0)
    m.goal = pyo.Objective(expr=getattr(m, "t", getattr(m, "named", cost)), sense=sense)
    result = solved(m, tmp_path)
    assert (result.status, result.proof) == ("optimal", "exact") and len(result.z) <= 4
    assert float(result.value) == pytest.approx(best, rel=1e-12)
    if "t" in result.x:
        assert float(result.x["t"]) == pytest.approx(best, rel=1e-12)


def test_an_expanded_quadratic_has_as_many_forms_as_its_rank(tmp_path):
    m, _ = grid_model(Random(1))
    w = [3, -1, 2, -5]
    cost = sum(w[i] * w[j] * m.x[i] * m.x[j] for i, j in product(range(4), repeat=2))
    m.goal = pyo.Objective(expr=cost, sense=pyo.maximize)
    result = solved(m, tmp_path)
    assert (result.value, len(result.z)) == (best_by_pyomo(m, cost, pyo.maximize), 1)


def test_the_root_of_squared_binaries_is_concave(tmp_path):
    m, (a, _, _) = grid_model(Random(2), pyo.Binary, 1)
    cost = 2 * pyo.sqrt(sum((j + 2) * m.x[j] ** 2 for j in m.x)) - a
    m.goal = pyo.Objective(expr=cost)
    assert solved(m, tmp_path).value == pytest.approx(best_by_pyomo(m, cost, pyo.minimize, 1))


def two_moved_rows(lower):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 5))
    m.y, m.t = pyo.Var(domain=pyo.Integers, bounds=(0, 1.5)), pyo.Var([0, 1], bounds=(lower, None))
    m.need = pyo.Constraint(expr=m.x[0] + m.x[1] >= 6.5)
    m.cost = pyo.Constraint([0, 1], rule=lambda m, j: m.t[j] >= (j + 1) * pyo.sqrt(m.x[j]))
    m.goal = pyo.Objective(expr=m.t[0] + 2 * m.t[1] - m.y**2)
    return m


def test_a_moved_row_holds_exactly(tmp_path):
    result = solved(two_moved_rows(0), tmp_path)
    assert result.value == pytest.approx(math.sqrt(5) + 4 * math.sqrt(2) - 1)
    assert (result.x["x[0]"], result.x["x[1]"], result.x["y"]) == (5, 2, 1)
    assert 0 < result.x["t[0]"] ** 2 - 5 < 1e-17 and 0 < result.x["t[1]"] ** 2 - 8 < 1e-17
    assert g.load(tmp_path / "m.nl").solve(start=result.x).value == result.value


def test_a_bound_that_matters_is_not_dropped(tmp_path):
    with pytest.raises(g.InputError, match=r"row cost\[0\] is nonlinear, and with the bounds of t"):
        solved(two_moved_rows(2.5), tmp_path)


def test_a_moved_row_serves_only_its_own_objective():
    problem = g.load(two_moved_rows(0))
    for call in (
        lambda: problem.solve(maximize="y"),
        lambda: problem.vertices(forms=["y"]),
        lambda: problem.program,
    ):
        with pytest.raises(g.InputError, match="only under its own objective"):
            call()


@pytest.mark.parametrize("fault", ["side", "another row", "integer", "squared"])
def test_any_other_nonlinear_row_is_refused_by_name(fault, tmp_path):
    m = two_moved_rows(0)
    if fault == "side":
        m.goal.expr = -m.t[0] + m.t[1]
    elif fault == "another row":
        m.more = pyo.Constraint(expr=m.t[0] >= m.y)
    elif fault == "integer":
        m.t[0].domain = pyo.Integers
    else:
        m.goal.expr += -(m.t[0] ** 2)
    with pytest.raises(g.InputError, match=r"the row cost\[0\] is nonlinear\. Rows must be linear"):
        solved(m, tmp_path)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda x: x[0] ** 2 + x[1], r"x\[0\]\^2.* is not shown concave"),
        (lambda x: pyo.sqrt(x[0]) + pyo.exp(x[1] - x[2]), r"exp\(x\[1\] - x\[2\]\).*maximized"),
        (lambda x: pyo.sin(x[0]), r"line \d+: the objective goal: sin is not supported"),
        (lambda x: 2 ** x[0], "variable exponent"),
        (lambda x: pyo.sqrt(x[0] - 1), r"a row such as x\[0\] - 1 >= 0"),
        (lambda x: -x[0] * pyo.log(x[1] + 1), "only affine factors"),
        (lambda x: -x[0] * pyo.log(x[0] + 1), "only affine factors"),
    ],
)
def test_an_objective_outside_the_class_is_quoted(cost, message, tmp_path):
    m, _ = grid_model(Random(0))
    m.goal = pyo.Objective(expr=cost(m.x))
    with pytest.raises(g.InputError, match=message):
        solved(m, tmp_path)


def test_the_public_files(shared):
    folder = shared / "public" / "minlplib" / "nl"
    values = {"st_e27": 2, "st_ph10": Fraction(-21, 2), "st_z": 0}
    assert {name: g.load(folder / f"{name}.nl").solve().value for name in values} == values


@pytest.mark.parametrize(
    "content",
    [
        NL,
        NL.replace("\n", "\r\n").encode("utf-16"),
        "\n" + NL.replace("\nb\n", "\n\nb # bounds\n").rstrip(),
        NL.replace("small", "caf\xe9").encode("latin-1"),
        gzip.compress(NL.encode()),
        NL.replace(OBJECTIVE, "o77\nv3\n"),
        NL.replace(OBJECTIVE, "o2\no1\nv3\ns0\no3\no16\nv3\nl-1\n"),
    ],
    ids=range(7),
)
def test_one_file_in_several_guises(content, load):
    result = load(content, "model").solve()
    assert (result.value, result.x.to_dict()) == (50, {"v0": 0, "v1": 3, "v2": 1})


@pytest.mark.parametrize(
    ("graph", "value"),
    [("o12\n3\nv0\nv1\nn1\n", 4), ("o6\nv3\nn1\n", 4.5), ("o16\no11\n2\nv3\nv0\n", 8)],
)
def test_operators_that_pyomo_does_not_write(graph, value, load):
    assert load(NL.replace(OBJECTIVE, graph)).solve().value == value


def test_names_come_from_the_files_beside_it(load, tmp_path, caplog):
    (tmp_path / "m.col").write_text("flow\r\nshifts[a b]\r\nopen\r\n\r\n")
    (tmp_path / "m.row").write_text("room\ngain\n")
    assert load(NL).solve().x.to_dict() == {"flow": 0, "shifts[a b]": 3, "open": 1}
    assert load(NL).solve(maximize="gain - 60*room").value == -51
    with pytest.raises(g.InputError, match="'gain' is quadratic"):
        load(NL).vertices(forms=["gain", "room"])
    (tmp_path / "m.col").write_text("left\nover\n")
    assert list(load(NL).solve().x.index) == ["v0", "v1", "v2"]
    assert "the .col file is ignored" in caplog.text


def test_further_objectives_are_rows(load, caplog):
    problem = load(NL.replace(" 3 1 1 1 0", " 3 1 2 1 0") + "O1 0\nn10\nG1 1\n0 2\n")
    assert (problem.solve().value, problem.solve(maximize="o1").value) == (50, 15)
    assert "of 2 objectives, the first" in caplog.text


@pytest.mark.parametrize(("start", "value"), [("x2\n0 1.5\n1 1\n", 0.25), ("x1\n0 9\n", None)])
def test_the_starting_point_is_used_if_it_is_feasible(start, value, load):
    assert load(NL + start).solve(time_limit=0).value == value
    assert load(NL + start).solve().value == 50


@pytest.mark.parametrize(
    ("counts", "order"), [("1 2 0", "rg"), ("1 1 0", "gr")], ids=["AMPL", "JuMP"]
)
def test_integers_among_the_nonlinear_variables(counts, order, load):
    """Maximize t + g² with t <= r², where only g is whole."""
    r, goal = order.index("r"), order.index("g")
    text = (
        f"g3 1 1 0\n3 1 1 0 0\n1 1\n0 0\n{counts}\n0 0 0 1\n0 0 0 0 1\n1 1\n0 0\n0 0 0 0 0\n"
        f"C0\no77\nv{r}\nO0 1\no77\nv{goal}\nr\n2 0\n"
        "b\n0 0 1.5\n0 0 1.5\n3\nJ0 1\n2 -1\nG0 1\n2 1\n"
    )
    x = load(text).solve().x.tolist()
    assert (x[r], x[goal], x[2]) == (1.5, 1, 2.25)


def test_a_file_from_scip_is_read_unless_it_is_cut_off(load, tmp_path):
    """Maximize (2 a - 3 b)² + a² + a c + c² + d, where b is continuous and c is binary."""
    m = pyscipopt.Model()
    a, b = m.addVar("a", "I", ub=2.5), m.addVar("b", ub=1.5)
    c, d, t = m.addVar("c", "B"), m.addVar("d", "I"), m.addVar("t", lb=None)
    m.addCons(a + b + c + d <= 5.5)
    m.addCons(t <= (2 * a - 3 * b) ** 2 + a * a + a * c + c * c)
    m.setObjective(t + d, "maximize")
    m.writeProblem(str(tmp_path / "m.nl"), verbose=False)
    text = (tmp_path / "m.nl").read_text()
    result = load(text).solve()
    assert (result.value, result.x[list("abcd")].tolist()) == (25, [2, 0, 1, 2])
    for segment in ("\nJ", "\nG"):
        with pytest.raises(g.InputError, match="cut off"):
            load(text.partition(segment)[0])


def test_a_long_chain_of_sums_is_not_nesting(load):
    assert (
        load(NL.replace(OBJECTIVE, "o0\no16\n" * 5000 + "v0\n" + "v1\n" * 5000)).solve().value
        == 3.5
    )


DOUBLED = "".join(f"V{k + 1} 0 0\no0\nv{k}\nv{k}\n" for k in range(3, 60))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (OBJECTIVE, "o15\n" * 65 + "v0\n", "nested past the limit of 64"),
        ("C0\n", DOUBLED + "C0\n", f"past the limit of {limits.OPERATIONS:,} nodes"),
        (OBJECTIVE, "o2\nn1e3000\n" * 2 + "v0\n", "past the limit of 4000 digits"),
        (OBJECTIVE, "o3\nv0\nn0\n", "divides by zero"),
        (OBJECTIVE, "o54\n0\n", "line 21: a list of operands is empty"),
        (OBJECTIVE, "v4\n", "line 20: the variable 4 is used before"),
        (OBJECTIVE, "o99\n", "the objective o0: the operator o99 is not"),
        (" 3 1 1 1 0", " 3000000000 1 1 1 0", "line 2: the file is too short"),
        (" 3 1 1 1 0", " 3 1 1 1 0 1", "line 2: logical constraints"),
        (" 0 1\n 0 0\n 0 2", " 0 1 1 0\n 0 0\n 0 2", "line 3: complementarity"),
        (" 0 0 0 1\n", " 0 1 0 1\n", "line 6: imported functions"),
        (" 0 2 0\n", " 0 0 0\n", "counts of variables do not fit"),
        ("priority", "sosno", "line 11: the suffix sosno: SOS"),
        ("G0 1\n2 1\n", "", "segments G hold 0 of the 1 .*cut off"),
        ("J0 3\n0 1\n", "J0 2\n", "segments J hold 2 of the 3 .*cut off"),
        ("G0 1\n2 1\n", "G0 1\n", "ends within a segment"),
        ("G0 1\n2 1\n", "G0 1\n3 1\n", "line 39: there is no variable 3"),
        ("G0 1\n2 1\n", "J0 1\n2 1\n", "line 38: the segment J0 comes twice"),
        ("r\n0 1 4\n", "", "the segment r is missing"),
        ("0 0 2.5", "0 0 2,5", "line 28: '2,5' is not a number"),
        ("g3 1 1 0", "b3 1 1 0", "binary form"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_files(old, new, message, load):
    assert old in NL
    with pytest.raises(g.InputError, match=message):
        load(NL.replace(old, new, 1)).solve()


def test_the_command(cli):
    Path("m.nl").write_text(NL)
    status, out, _ = cli("solve", "m.nl", "--json", "-o", "best.sol")
    found = json.loads(out)
    assert (status, found["x"], found["names"]) == (0, [0, 3, 1], ["v0", "v1", "v2"])
    assert Path("best.sol").read_text() == "=obj= 50\nv0 0\nv1 3\nv2 1\n"
