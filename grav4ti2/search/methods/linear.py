"""An affine c needs no search: its own slope is the one direction to ask."""

from grav4ti2.core.integers import inner
from grav4ti2.core.objectives.expression import Expression
from grav4ti2.oracles.protocol import Question
from grav4ti2.search.methods.method import Task
from grav4ti2.search.signs import as_direction


def search(task: Task) -> None:
    probe, objective = task.probe, task.objective
    assert isinstance(objective, Expression)
    direction, length, offset = as_direction(objective.tree.polynomial, probe.forms)
    (relaxed,) = probe.ask([Question(direction, relaxed=True)])  # a bound, should time run out
    assert relaxed.bound is not None
    probe.lower_the_bound(length * relaxed.bound + offset)
    reached = inner(direction, probe.best.z) if probe.best else None
    if reached != relaxed.bound:
        probe.ask([Question(direction, accept=reached)])
