"""The `oracle` option. Each oracle is imported when it is built, which keeps start-up short."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray
from grav4ti2.core.model import Model, NFoldModel
from grav4ti2.graver.backends import Backend
from grav4ti2.oracles.general import general_oracle, highs_oracle
from grav4ti2.oracles.lattice import LatticeOracle
from grav4ti2.oracles.protocol import LinearOracle, Oracle, UserOracle

ORACLES = ("auto", "graver", "nfold", "highs", "lattice")


@dataclass
class OracleRecipe:
    """All that it takes to build an oracle, here or in a worker."""

    model: Model
    forms: Forms
    choice: str | LinearOracle
    backend: Backend
    exact: bool
    sizes: tuple[list[int], list[int]] | None = None  # if the model is known to be an assignment

    def __post_init__(self) -> None:
        is_own = isinstance(self.choice, LinearOracle)
        if not is_own and not (isinstance(self.choice, str) and self.choice in ORACLES):
            raise InputError(
                f"oracle must be one of {', '.join(ORACLES)} or have a method maximize(cost), "
                f"not {excerpt(self.choice)}"
            )
        if self.choice == "nfold" and not (isinstance(self.model, NFoldModel) or self.sizes):
            raise InputError('oracle "nfold" cannot be honoured: this is not an n-fold program')

    @cached_property
    def basis(self) -> IntArray:
        from grav4ti2.oracles.graver import model_basis

        return model_basis(self.model, self.backend)

    def build(self) -> Oracle:
        model, forms, choice = self.model, self.forms, self.choice
        if not isinstance(choice, str):
            return UserOracle(model, forms, choice, exact=self.exact)
        if choice == "graver":
            from grav4ti2.oracles.graver import GraverOracle

            return GraverOracle(model, forms, self.basis, self.backend.name)
        if choice == "highs":
            return highs_oracle(model, forms, exact=self.exact)
        if choice == "lattice":
            return LatticeOracle(model, forms)
        if not (self.sizes or isinstance(model, NFoldModel)):
            return general_oracle(model, forms, exact=self.exact)
        from grav4ti2.oracles.nfold.assignment import AssignmentOracle, player_sizes
        from grav4ti2.oracles.nfold.oracle import NFoldOracle

        blocks = cast(NFoldModel, model)
        if sizes := self.sizes or player_sizes(blocks):
            return AssignmentOracle(model, forms, *sizes)
        return NFoldOracle(blocks, forms, self.backend, insist=choice == "nfold", exact=self.exact)
