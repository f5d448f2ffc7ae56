"""The oracle for a program without block structure. It never waits for a Graver basis."""

from grav4ti2.core.errors import InputError
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import DOUBLE_BOUND
from grav4ti2.core.model import Model
from grav4ti2.oracles.lattice import FEW_DIMENSIONS, LatticeOracle
from grav4ti2.oracles.protocol import Oracle

_TINY_DIMENSION = 4
_TINY_SIZE = 30
_FLOAT_RANGE = 2**400
_MODEST_VALUE = 2**31


def general_oracle(model: Model, forms: Forms, *, exact: bool) -> Oracle:
    """Rational arithmetic for tiny programs and for numbers past doubles, otherwise HiGHS."""
    dimension = model.freedom
    is_tiny = dimension <= _TINY_DIMENSION and model.size <= _TINY_SIZE
    # HiGHS only proposes duals, so it may see rounded coefficients. It must see exact points.
    is_roundable = model.magnitude < DOUBLE_BOUND or (
        dimension > FEW_DIMENSIONS
        and model.magnitude < _FLOAT_RANGE
        and model.tight_box.is_finite
        and model.tight_box.magnitude < _MODEST_VALUE
    )
    return (
        _highs(model, forms, exact) if is_roundable and not is_tiny else LatticeOracle(model, forms)
    )


def highs_oracle(model: Model, forms: Forms, *, exact: bool) -> Oracle:
    if max(model.magnitude, forms.magnitude) >= DOUBLE_BOUND:
        raise InputError(
            'oracle "highs" cannot be honoured: scaled to integers, the data has numbers '
            "past 2^53, which HiGHS cannot hold"
        )
    return _highs(model, forms, exact)


def _highs(model: Model, forms: Forms, exact: bool) -> Oracle:
    from grav4ti2.oracles.highs.oracle import HighsOracle  # HiGHS is loaded only if it runs

    return HighsOracle(model, forms, exact=exact)
