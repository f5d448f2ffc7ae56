"""The greatest ratio and the least product. Neither is convex, but both peak at a vertex of Q.

Their sets {c <= t} are convex (Avriel and others, 1988), which is all that the searches rely on.
That holds where some affine forms keep their signs, and a solve proves those signs first.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from grav4ti2.core.integers import Rational
from grav4ti2.core.numbers import simplest
from grav4ti2.core.objectives import real
from grav4ti2.core.objectives.expression import Expression
from grav4ti2.core.objectives.objective import Objective, Point, Value
from grav4ti2.core.objectives.quadratic import Quadratic
from grav4ti2.core.objectives.tree import Sum


@dataclass
class Condition:
    """An affine form that must be positive, or if not `is_strict` never negative."""

    form: Quadratic
    text: str
    is_strict: bool
    least: Rational | None = None  # a proven bound. Outside Q, the form is held at it.

    def value(self, z: Point) -> Rational:
        assert self.least is not None
        return max(self.form.value(z), self.least)


class Quasiconvex(Objective):
    is_explicit = True
    is_convex_everywhere = False
    conditions: list[Condition]

    def ray_limit(self, ray: Point) -> Value | None:
        """What c tends to along a ray on which it does not grow for ever, if that can matter."""
        return None


class Ratio(Quasiconvex):
    def __init__(self, tree: Sum, *, exact: bool) -> None:
        super().__init__(exact=exact)
        ((weight, atom),) = tree.atoms
        top, bottom = atom.arguments
        self._top = Expression(top.scaled(weight), exact=exact)
        self._shift = tree.polynomial.value(())
        self.conditions = [Condition(bottom.polynomial, atom.texts[1], is_strict=True)]

    def value(self, z: Point) -> Value:
        return self._quotient(self._top.value(z), self.conditions[0].value(z))

    def _quotient(self, top: real.Exact, bottom: Rational) -> real.Exact:
        value = top * (1 / Fraction(bottom)) + self._shift
        return value if isinstance(value, real.Irrational) else simplest(value)

    def leq(self, left: Value, right: Value) -> bool:
        answer = self._top.leq(left, right)
        self.is_numerical = self._top.is_numerical
        return answer

    def grows_along(self, ray: Point) -> bool:
        if self.conditions[0].form.along(ray)[1]:
            return self._top.tree.growth(ray, self._top.sign) is None
        return self._top.grows_along(ray)

    def ray_limit(self, ray: Point) -> Value | None:
        top = self._top.tree.growth(ray, self._top.sign)
        bottom = self.conditions[0].form.along(ray)[1]
        return self._quotient(top, bottom) if bottom and top is not None else None


class Product(Quasiconvex):
    """A constant less a positive multiple of a product."""

    def __init__(self, tree: Sum, *, exact: bool) -> None:
        super().__init__(exact=exact)
        ((self._weight, atom),) = tree.atoms
        self._shift = tree.polynomial.value(())
        self.conditions = [
            Condition(factor.polynomial, text, is_strict=False)
            for factor, text in zip(atom.arguments, atom.texts, strict=True)
        ]

    def value(self, z: Point) -> Value:
        product = math.prod(condition.value(z) for condition in self.conditions)
        return simplest(self._shift + self._weight * product)

    def grows_along(self, ray: Point) -> bool:
        return False


def objective_of(tree: Sum, *, exact: bool = False) -> Objective:
    if tree.is_convex:
        return Expression(tree, exact=exact)
    return (Ratio if tree.atoms[0][1].kind == "ratio" else Product)(tree, exact=exact)
