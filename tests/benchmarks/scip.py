"""Each problem in its own terms for SCIP: maximize t <= sum of z_i², with z = Wx."""

import signal
import time
from pathlib import Path

import numpy as np
from pyscipopt import Model, quicksum

CAP_SECONDS = 120
HUNG_SECONDS = 2 * CAP_SECONDS


def linear(coefficients, variables):
    pairs = zip(np.ravel(coefficients).tolist(), np.ravel(variables), strict=True)
    return quicksum(coefficient * variable for coefficient, variable in pairs if coefficient)


def add_variables(model, shape, upper=None):
    """Brick after brick, along the last axis. SCIP is slower on packing in the other order."""
    flat = [model.addVar(vtype="I", lb=0, ub=upper) for _ in range(np.prod(shape))]
    return np.moveaxis(np.array(flat, dtype=object).reshape(shape[-1], *shape[:-1]), 0, -1)


def require_sums(model, x, axis, values):
    lines = np.moveaxis(x, axis, -1).reshape(-1, x.shape[axis])
    for line, value in zip(lines, np.ravel(values).tolist(), strict=True):
        model.addCons(quicksum(line) == value)


def build(model, record):
    """Add the variables and constraints. Returns x and the forms."""
    if record["kind"] == "partition":
        items = np.array(record["items"])
        x = add_variables(model, (record["players"], len(items)), upper=1)
        require_sums(model, x, 0, [1] * len(items))
        require_sums(model, x, 1, record["sizes"])
        return x, np.kron(np.eye(record["players"], dtype=int), items.T)
    W = np.array(record["W"])
    x = add_variables(model, W.shape[1:], upper=record.get("upper", [None])[0])
    for margin in record.get("margins", []):
        require_sums(model, x, 3 - sum(margin["axes"]), margin["values"])
    for row, limit in zip(record.get("A", []), record.get("b", []), strict=True):
        model.addCons(linear(row, x) <= limit)
    if record["kind"] == "packing":
        require_sums(model, x, 1, record["counts"])
        for column, capacity in zip(x.T, record["capacities"], strict=True):
            model.addCons(linear(record["weights"], column) <= capacity)
    return x, W.reshape(len(W), -1)


def solve(record, z_type):
    """Only `optimize` is timed. The value is that of SCIP's x, computed exactly."""
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", CAP_SECONDS)
    model.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    x, W = build(model, record)
    z, t = [model.addVar(vtype=z_type, lb=None) for _ in W], model.addVar(lb=None)
    for form, entry in zip(W, z, strict=True):
        model.addCons(linear(form, x) == entry)
    model.addCons(t <= quicksum(entry * entry for entry in z))
    model.setObjective(t, "maximize")
    signal.alarm(HUNG_SECONDS)  # ends this process, even from a deadlock in native code
    start = time.perf_counter()
    model.optimize()
    seconds, value = time.perf_counter() - start, None
    signal.alarm(0)
    if model.getNSols():
        point = [round(model.getVal(variable)) for variable in x.ravel()]
        value = sum(entry**2 for entry in (W @ point).tolist())
    capped = model.getStatus() == "timelimit"
    assert capped or model.getStatus() == "optimal", model.getStatus()
    return {"seconds": CAP_SECONDS if capped else seconds, "capped": capped, "value": value}
