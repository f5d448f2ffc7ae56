"""Cuts that keep one of the copies of an optimum that interchangeable players make."""

from collections.abc import Sequence
from itertools import pairwise

from grav4ti2.core.objectives.objective import Objective
from grav4ti2.search.outer import Halfspace

Block = Sequence[int]  # one player's axes of z; players are ordered by the first


def symmetry_cuts(
    objective: Objective, dimension: int, groups: Sequence[Sequence[Block]]
) -> list[Halfspace]:
    """Order each two neighbours in a group, if c is shown not to tell them apart."""
    cuts = []
    for left, right in (pair for group in groups for pair in pairwise(group)):
        order = list(range(dimension))
        for mine, theirs in zip(left, right, strict=True):
            order[mine], order[theirs] = theirs, mine
        if objective.is_invariant(order):
            normal = tuple((axis == left[0]) - (axis == right[0]) for axis in range(dimension))
            cuts.append((normal, 0))
    return cuts
