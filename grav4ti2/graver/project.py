"""A 4ti2 project: a matrix or a lattice, with optional signs and bounds, in files of one name."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grav4ti2.core.box import Box
from grav4ti2.core.errors import InputError
from grav4ti2.core.files import PathLike, read_text
from grav4ti2.core.integers import IntArray, Mask, canonical_rows, int_array, matmul
from grav4ti2.core.lattice import echelon, kernel
from grav4ti2.fourti2.matrix_file import parse_bounds, read_matrix
from grav4ti2.graver.adapter import in_lattice
from grav4ti2.graver.backends import Backend, require_width

_FREE, _BOTH = 0, 2  # in a .sign file, besides 1 and -1


@dataclass(frozen=True)
class Project:
    """`box` restricts the basis, and only the `ordered` columns count in the conformal order."""

    name: str
    rows: IntArray
    is_lattice: bool
    box: Box
    ordered: Mask

    @classmethod
    def of_matrix(cls, name: str, matrix: IntArray) -> "Project":
        width = matrix.shape[1]
        return cls(name, matrix, False, Box.read(None, None, width), np.ones(width, dtype=bool))

    @classmethod
    def read(cls, path: PathLike) -> "Project":
        name = os.fspath(path)
        if name.endswith((".mat", ".lat")) and not _present(name, ".mat", ".lat"):
            name = name[:-4]
        sources = _present(name, ".mat", ".lat")
        if len(sources) != 1:
            both = f"both {name}.mat and {name}.lat exist; keep one"
            raise InputError(both if sources else f"neither {name}.mat nor {name}.lat exists")
        for extra in _present(name, ".rel", ".rhs"):
            raise InputError(f"{extra} cannot be honoured: a Graver basis is for A x = 0")
        rows = read_matrix(sources[0])
        require_width(rows)
        width = rows.shape[1]
        signs, is_number = _read_row(f"{name}.sign", width, _BOTH)
        if not np.isin(signs, (-1, _FREE, 1, _BOTH)).all() or (
            _present(name, ".sign") and not is_number.all()
        ):
            raise InputError(f"{name}.sign may hold only -1, 0, 1 and 2")
        (lower, has_lower), (upper, has_upper) = (
            _read_row(name + e, width, 0) for e in (".lb", ".ub")
        )
        for ending, wrong in ((".lb", lower > 0), (".ub", upper < 0)):
            if wrong.any() or (_present(name, ending) and (signs == _FREE).any()):
                reason = "its bounds must admit 0" if wrong.any() else ".sign has a free column"
                raise InputError(f"{name}{ending} cannot be honoured: {reason}")
        box = Box(
            np.where(signs == 1, 0, lower),
            np.where(signs == -1, 0, upper),
            has_lower | (signs == 1),
            has_upper | (signs == -1),
        )
        return cls(name, rows, sources[0].endswith(".lat"), box, signs != _FREE)

    def contains(self, vectors: IntArray) -> Mask:
        """Which vectors lie in the kernel or the lattice."""
        if self.is_lattice:
            return in_lattice(vectors, self.rows)
        return np.asarray(~(matmul(vectors, self.rows.T) != 0).any(axis=1))

    def basis(self, backend: Backend) -> IntArray:
        """The rows of the `.gra` file. Each is turned the way that keeps the signs and bounds."""
        if not self.ordered.all():
            rows = self._with_free_columns(backend)
        else:
            rows = (backend.of_lattice if self.is_lattice else backend.of_matrix)(self.rows)
        fits, fits_negated = self.box.admits(rows).all(axis=1), self.box.admits(-rows).all(axis=1)
        return np.asarray(np.where(np.expand_dims(fits, 1), rows, -rows)[fits | fits_negated])

    def _with_free_columns(self, backend: Backend) -> IntArray:
        lattice = self.rows if self.is_lattice else kernel(self.rows)
        order = np.argsort(~self.ordered, kind="stable")
        reduced, denominator, pivots = echelon(lattice[:, order])
        if any(pivot >= self.ordered.sum() for pivot in pivots):
            raise InputError(
                f"{self.name}.sign cannot be honoured: some solution lives on its free columns "
                "alone, so the basis is not unique"
            )
        visible = backend.of_lattice(lattice[:, self.ordered])
        whole = matmul(visible[:, pivots], reduced) // int_array([denominator])
        return canonical_rows(whole[:, np.argsort(order)])


def _present(name: str, *endings: str) -> list[str]:
    return [name + ending for ending in endings if os.path.exists(name + ending)]  # noqa: PTH110


def _read_row(path: str, width: int, default: int) -> tuple[IntArray, Mask]:
    if not Path(path).exists():
        return np.full(width, default), np.zeros(width, dtype=bool)
    values, present = parse_bounds(read_text(path), path)
    if values.shape != (1, width):
        raise InputError(f"{path} must be 1 x {width}, not {values.shape[0]} x {values.shape[1]}")
    return values[0], present[0]
