"""The Graver basis of a program, and the route that augments over it."""

from grav4ti2.core.integers import IntArray
from grav4ti2.graver.backends import Backend
from grav4ti2.graver.nfold import NFoldBasis
from grav4ti2.graver.templates import Templates
from grav4ti2.oracles.augmentation.listed import GraverOracle
from grav4ti2.oracles.protocol import Oracle
from grav4ti2.oracles.setting import Setting
from grav4ti2.structure.structure import Structure

Basis = IntArray


def graver_basis_of(structure: Structure, backend: Backend) -> Basis:
    if nfold := structure.nfold:
        return NFoldBasis(
            Templates.compute(nfold.a1, nfold.a2, backend), nfold.bricks.count
        ).to_numpy()
    return backend.of_matrix(structure.model.with_slacks()[0])


def build(setting: Setting) -> Oracle:
    return GraverOracle(setting.model, setting.forms, setting.basis, setting.backend.name)
