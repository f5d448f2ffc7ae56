"""An upper bound on the optimum, for a search that was stopped."""

import math
from fractions import Fraction
from itertools import product

import numpy as np

from grav4ti2.core.integers import to_float
from grav4ti2.core.objectives.objective import Objective, Value
from grav4ti2.geometry.chart import unit
from grav4ti2.search.probe import Probe

_MOST_CORNERS = 256


def proven_bound(probe: Probe, objective: Objective) -> Value | None:
    """The search's own bound, or else a bound on c over a box around Q."""
    bound = _over_a_box(probe, objective) if probe.bound is None else probe.bound
    if bound is None or probe.best is None:
        return bound
    exact = Fraction(bound) if isinstance(bound, float) else bound
    return bound if objective.leq(probe.best.value, exact) else probe.best.value


def _over_a_box(probe: Probe, objective: Objective) -> Value | None:
    if not (objective.is_explicit and objective.is_convex_everywhere):
        return None  # c may only be asked about feasible points
    forms, corners = probe.forms, []
    for sign in (-1, 1):
        corner = []
        for axis, form in enumerate(forms.matrix):
            reach = probe.cuts.get(unit(axis, len(forms), sign))
            if reach is None and (reach := probe.model.tight_box.support(sign * form)) is None:
                return None
            corner.append(sign * reach)
        corners.append(forms.unscale(corner))
    if 2 ** len(forms) <= _MOST_CORNERS:
        return objective.greatest(map(objective.value, product(*zip(*corners, strict=True))))
    low, high = (np.array(list(map(to_float, corner))) for corner in corners)
    with np.errstate(all="ignore"):
        radius = np.abs(high - low) / 2 + (np.abs(low) + np.abs(high)) * 2.0**-50
        ceilings = objective.ceilings(((low + high) / 2)[:, None], radius)
    return float(ceilings[0]) if ceilings is not None and math.isfinite(ceilings[0]) else None
