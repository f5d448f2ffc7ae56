"""A problem for SCIP: maximize t <= c(z), with z = Wx declared integral."""

import re
import time
from pathlib import Path

import numpy as np
from pyscipopt import Model, quicksum
from scipy import sparse

from tests.benchmarks import public
from tests.benchmarks.instances import make


def linear(coefficients, variables):
    entries, variables = np.ravel(coefficients), np.ravel(variables)
    return quicksum(entries[j].item() * variables[j] for j in np.flatnonzero(entries))


def add_variables(model, shape, upper=None):
    """Brick after brick, along the last axis. SCIP is slower on packing in the other order."""
    flat = [model.addVar(vtype="I", lb=0, ub=upper) for _ in range(np.prod(shape))]
    return np.moveaxis(np.array(flat, dtype=object).reshape(shape[-1], *shape[:-1]), 0, -1)


def require_sums(model, x, kept, values):
    lines = np.moveaxis(x, kept, range(len(kept))).reshape(np.size(values), -1)
    for line, value in zip(lines, np.ravel(values).tolist(), strict=True):
        model.addCons(quicksum(line) == value)


def general(model, A, b, relations, upper, lower=0, **_):
    A = sparse.csr_array(A)
    ends = (np.broadcast_to(end, A.shape[1]).tolist() for end in (lower, upper))
    x = np.array(
        [model.addVar(vtype="I", lb=low, ub=high) for low, high in zip(*ends, strict=True)]
    )
    for row, (relation, side) in enumerate(zip(relations, np.ravel(b).tolist(), strict=True)):
        part = slice(*A.indptr[row : row + 2])
        left = linear(A.data[part], x[A.indices[part]])
        model.addCons({"<=": left.__le__, ">=": left.__ge__, "=": left.__eq__}[relation](side))
    return x


def build(model, record):
    """Add the variables and constraints. Returns x and the forms."""
    if record["kind"] == "partition":
        items = np.array(record["items"])
        x = add_variables(model, (record["players"], len(items)), upper=1)
        require_sums(model, x, [1], [1] * len(items))
        require_sums(model, x, [0], record["sizes"])
        return x, np.kron(np.eye(record["players"], dtype=int), items.T)
    W = np.array(record["W"])
    if record["kind"] == "general":
        return general(model, **record), W
    x = add_variables(model, W.shape[1:])
    for margin in record.get("margins", []):
        require_sums(model, x, margin["axes"], margin["values"])
    if record["kind"] == "packing":
        require_sums(model, x, [0], record["counts"])
        for column, capacity in zip(x.T, record["capacities"], strict=True):
            model.addCons(linear(record["weights"], column) <= capacity)
    return x, W.reshape(len(W), -1)


def optimize(cap, record):
    """c is |z|², or a sum of max(z_i + a_i, 0)². Only `optimize` is timed, and c is recomputed."""
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", cap)
    model.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    x, W = build(model, record)
    shifts = [
        int(a.replace(" ", "") or 0) for a in re.findall(r"max\(z\d+([^,]*),", record["objective"])
    ]
    assert record["objective"] == "sqnorm" or len(shifts) == len(W)
    z, t = [model.addVar(vtype="I", lb=None) for _ in W], model.addVar(lb=None)
    for form, entry in zip(W, z, strict=True):
        model.addCons(linear(form, x) == entry)
    parts = [(v + a + abs(v + a)) / 2 for v, a in zip(z, shifts, strict=True)] if shifts else z
    model.addCons(t <= quicksum(part**2 for part in parts))
    model.setObjective(t, "maximize")
    start = time.perf_counter()
    model.optimize()
    seconds, value = time.perf_counter() - start, None
    if model.getNSols():
        point = W @ [round(model.getVal(variable)) for variable in x.ravel()]
        value = sum(v**2 for v in (np.maximum(point + shifts, 0) if shifts else point).tolist())
    assert model.getStatus() in ("optimal", "timelimit"), model.getStatus()
    return {"seconds": seconds, "capped": model.getStatus() == "timelimit", "value": value}


def generated(cap, instance):
    record = make(*instance)
    return lambda: optimize(cap, record)


def published(cap, group, name):
    program, W, objective = public.program_of(group, name)
    return lambda: optimize(cap, {"kind": "general", **program, "W": W, "objective": objective})
