"""Lemma 1.1 of the paper: one oracle call for each vertex of a zonotope that refines Q."""

from grav4ti2.core.integers import IntArray, int_array, matmul
from grav4ti2.core.model import Model
from grav4ti2.geometry.zonotope import cell_normals
from grav4ti2.oracles.protocol import Question
from grav4ti2.search.methods.method import Task


def search(task: Task) -> None:
    probe, task.backend = task.probe, task.setting.backend.name
    probe.zonotope = matmul(
        graver_directions(probe.model, task.setting.basis), probe.forms.matrix.T
    )
    normals = cell_normals(probe.zonotope)
    for _ in probe.stream(Question(tuple(normal.tolist())) for normal in normals):
        pass  # the probe keeps the best point


def graver_directions(model: Model, basis: IntArray) -> IntArray:
    """The Graver elements that fit within the bounds, without their slack entries."""
    box, steps = model.box, basis[:, : model.size]
    fits = (abs(steps) <= int_array(box.upper - box.lower)) | ~(box.has_lower & box.has_upper)
    return int_array(steps[fits.all(axis=1)])
