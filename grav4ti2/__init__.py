"""Convex integer maximization to proven optimality: max c(w1·x, ..., wd·x) over Ax = b, x in N^n.

The names in `__all__`, and those of `grav4ti2.integrations`, are the public interface. Everything
else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from grav4ti2.applications.bins import packing
    from grav4ti2.applications.cutting.problem import cutting_stock
    from grav4ti2.applications.kmeans.clustering import Clustering, cluster
    from grav4ti2.applications.partitions import partition
    from grav4ti2.applications.tables.audit import audit
    from grav4ti2.applications.tables.cell_bounds import cell_bounds
    from grav4ti2.applications.tables.problem import table
    from grav4ti2.applications.tables.universality import lift_to_table
    from grav4ti2.core.errors import BackendError, Grav4ti2Error, InputError, LimitError
    from grav4ti2.core.objectives.black_box import Comparison
    from grav4ti2.core.program import NFoldProgram, Program, nfold_matrix, nproduct
    from grav4ti2.core.result import Result
    from grav4ti2.fourti2.matrix_file import read_matrix, write_matrix
    from grav4ti2.geometry.zonotope import zonotope_vertices
    from grav4ti2.graver.backends import graver_basis
    from grav4ti2.graver.basis import GraverBasis
    from grav4ti2.graver.circuits import circuits
    from grav4ti2.graver.nfold import nfold_graver_basis
    from grav4ti2.graver.templates import graver_complexity
    from grav4ti2.io.crosscheck import crosscheck
    from grav4ti2.io.loading import load
    from grav4ti2.io.plots import plot
    from grav4ti2.oracles.protocol import LinearAnswer, LinearOracle
    from grav4ti2.search.problem import Problem, maximize, minimize, vertices

__all__ = [
    "BackendError",
    "Clustering",
    "Comparison",
    "Grav4ti2Error",
    "GraverBasis",
    "InputError",
    "LimitError",
    "LinearAnswer",
    "LinearOracle",
    "NFoldProgram",
    "Problem",
    "Program",
    "Result",
    "audit",
    "cell_bounds",
    "circuits",
    "cluster",
    "crosscheck",
    "cutting_stock",
    "graver_basis",
    "graver_complexity",
    "lift_to_table",
    "load",
    "maximize",
    "minimize",
    "nfold_graver_basis",
    "nfold_matrix",
    "nproduct",
    "packing",
    "partition",
    "plot",
    "read_matrix",
    "table",
    "vertices",
    "write_matrix",
    "zonotope_vertices",
]

# Names load on first use, so that a command starts with only the modules it needs.
_MODULES = {
    "applications.bins": ["packing"],
    "applications.tables.audit": ["audit"],
    "applications.tables.cell_bounds": ["cell_bounds"],
    "applications.kmeans.clustering": ["Clustering", "cluster"],
    "applications.cutting.problem": ["cutting_stock"],
    "applications.partitions": ["partition"],
    "applications.tables.problem": ["table"],
    "applications.tables.universality": ["lift_to_table"],
    "core.errors": ["BackendError", "Grav4ti2Error", "InputError", "LimitError"],
    "core.objectives.black_box": ["Comparison"],
    "core.program": ["NFoldProgram", "Program", "nfold_matrix", "nproduct"],
    "core.result": ["Result"],
    "fourti2.matrix_file": ["read_matrix", "write_matrix"],
    "geometry.zonotope": ["zonotope_vertices"],
    "graver.backends": ["graver_basis"],
    "graver.basis": ["GraverBasis"],
    "graver.circuits": ["circuits"],
    "io.crosscheck": ["crosscheck"],
    "graver.nfold": ["nfold_graver_basis"],
    "graver.templates": ["graver_complexity"],
    "io.plots": ["plot"],
    "io.loading": ["load"],
    "oracles.protocol": ["LinearAnswer", "LinearOracle"],
    "search.problem": ["Problem", "maximize", "minimize", "vertices"],
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
