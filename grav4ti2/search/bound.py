"""An upper bound on the optimum, for a search that was stopped."""

from fractions import Fraction
from itertools import product

import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.integers import to_float
from grav4ti2.core.objectives.objective import Objective, Value
from grav4ti2.geometry.chart import unit
from grav4ti2.search.probe import Probe

_MOST_CORNERS = 256  # more corners give a closer bound than one interval, but take longer
_EXACT_SECONDS = 0.1  # past the time limit, for exact values in place of floats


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
    low, high = (np.array(list(map(to_float, corner))) for corner in corners)
    has_few_corners = 2 ** len(forms) <= _MOST_CORNERS
    if has_few_corners:
        values = map(objective.value, product(*zip(*corners, strict=True)))
        if (exact := clock.attempt(lambda: objective.greatest(values), _EXACT_SECONDS)) is not None:
            return exact
    with np.errstate(all="ignore"):
        centres, radius = ((low + high) / 2)[:, None], np.abs(high - low) / 2
        if has_few_corners:
            centres, radius = np.array(list(product(*zip(low, high, strict=True)))).T, 0 * radius
        upper_bounds = objective.upper_bounds(
            centres, radius + (np.abs(low) + np.abs(high)) * 2.0**-50
        )
    return (
        float(upper_bounds.max())
        if upper_bounds is not None and np.isfinite(upper_bounds).all()
        else None
    )
