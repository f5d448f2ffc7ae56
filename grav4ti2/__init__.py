"""Convex integer maximization to proven optimality: max c(w1·x, ..., wd·x) over Ax = b, x in N^n.

The names in `__all__`, and those of `grav4ti2.integrations`, are the public interface. Everything
else is internal and may change.
"""

from grav4ti2.applications.bins import packing
from grav4ti2.applications.cell_bounds import cell_bounds
from grav4ti2.applications.clustering import Clustering, cluster
from grav4ti2.applications.cutting import cutting_stock
from grav4ti2.applications.partitions import partition
from grav4ti2.applications.tables import table
from grav4ti2.applications.universality import lift_to_table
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
from grav4ti2.io.problem_file import load
from grav4ti2.oracles.protocol import LinearAnswer, LinearOracle
from grav4ti2.search.problem import Problem, maximize, vertices
