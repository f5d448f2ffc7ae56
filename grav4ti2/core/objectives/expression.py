"""Objectives given as text."""

from collections.abc import Sequence

import numpy as np

from grav4ti2.core.integers import FloatArray
from grav4ti2.core.objectives import real
from grav4ti2.core.objectives.objective import Objective, Point, Value
from grav4ti2.core.objectives.tree import TINY, Sum


class Expression(Objective):
    """A parsed expression in z1..zd that is shown convex."""

    is_explicit = True

    def __init__(self, tree: Sum, *, exact: bool = False) -> None:
        super().__init__(exact=exact)
        self.tree = tree

    def sign(self, value: real.Exact) -> int:
        sign = real.sign(value)
        if sign is None:
            self._rely_on_rounding("two values of the objective agree to thousands of digits")
        return sign or 0

    def value(self, z: Point) -> Value:
        value = self.tree.value(z, self.sign)
        is_whole = not isinstance(value, real.Irrational) and value.denominator == 1
        return value.numerator if is_whole else value  # type: ignore[union-attr]

    def leq(self, left: Value, right: Value) -> bool:
        return self.sign(left - right) <= 0

    def upper_bounds(self, z: FloatArray, error: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            points = np.vstack([z, np.ones((1, z.shape[1]))])
            high = self.tree.enclose(points, np.append(error + TINY, 0.0)[:, None])[1]
        return np.where(np.isfinite(high), high, np.inf)

    def gradient(self, z: FloatArray) -> FloatArray | None:
        if self.tree.atoms:
            return None
        with np.errstate(all="ignore"):
            return np.asarray(2 * self.tree.polynomial.matrix(len(z))[:-1] @ np.append(z, 1.0))

    def grows_along(self, ray: Point) -> bool:
        rate = self.tree.growth(ray, self.sign)
        return rate is None or self.sign(rate) > 0

    def is_invariant(self, order: Sequence[int]) -> bool:
        polynomial = self.tree.polynomial
        return not self.tree.atoms and polynomial.renamed(order) == polynomial
