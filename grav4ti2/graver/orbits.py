"""The orbits of n-fold Graver elements under permutation of the bricks.

A template with one move in each brick is minimal. Splitting a brick of a minimal vector
conformally leaves it minimal, so merging bricks two at a time reaches every orbit.
"""

from functools import cache
from itertools import combinations

from grav4ti2.core import clock, limits
from grav4ti2.core.errors import LimitError
from grav4ti2.core.integers import Vector, inner, magnitude
from grav4ti2.graver.templates import Templates

Orbit = tuple[int, ...]  # the non-zero bricks as sorted numbers; brick -i is the negative of i


class Orbits:
    """One of each ± pair of orbits, by the number of non-zero bricks."""

    def __init__(self, templates: Templates) -> None:
        templates = templates.within_limit()
        self._bricks: dict[int, Vector] = {}
        self._numbers: dict[Vector, int] = {}
        self._images: dict[int, int] = {}
        # An A1-image is packed into one integer, in a base too large for any sum to carry.
        base = 2 * templates.complexity * magnitude(templates.images) + 1
        weights = [base**place for place in range(templates.images.shape[1])]
        self._moves = [
            self._register(tuple(move), inner(image, weights))
            for move, image in zip(templates.moves.tolist(), templates.images.tolist(), strict=True)
        ]
        self._merged = cache(self._merge)
        self._parts = cache(self._images_of_parts)
        self.by_length: dict[int, list[Orbit]] = {}
        candidates: list[set[Orbit]] = [set() for _ in range(templates.complexity + 1)]
        for counts in templates.counts.tolist():
            clock.check()
            bricks = [m for m, count in zip(self._moves, counts, strict=True) for _ in range(count)]
            candidates[len(bricks)].add(canonical(bricks))
        for length in range(templates.complexity, 0, -1):
            self.by_length[length] = self._settle(candidates.pop(), candidates[-1])

    def brick(self, number: int) -> Vector:
        return self._bricks[number]

    def number(self, brick: Vector) -> int | None:
        return self._numbers.get(brick)

    @property
    def brick_pairs(self) -> int:
        return len(self._bricks) // 2

    def _register(self, brick: Vector, image: int) -> int:
        """Number a brick and its negative. The one that starts positive is numbered so."""
        if brick not in self._numbers:
            negated = tuple(-entry for entry in brick)
            number = (self.brick_pairs + 1) * (1 if brick > negated else -1)
            for sign, vector in ((1, brick), (-1, negated)):
                self._bricks[sign * number], self._numbers[vector] = vector, sign * number
                self._images[sign * number] = sign * image
        return self._numbers[brick]

    def _settle(self, candidates: set[Orbit], shorter: set[Orbit]) -> list[Orbit]:
        """Keep the minimal candidates, and offer their mergers as the next candidates."""
        kept = []
        for index, orbit in enumerate(sorted(candidates)):
            if not index % 64:
                clock.check()
                clock.report(f"lifting: orbits of {len(orbit)} bricks")
            if not self._is_minimal(orbit):
                continue
            kept.append(orbit)
            for first, second in dict.fromkeys(combinations(orbit, 2)):
                if merged := self._merged(first, second):
                    bricks = [*orbit, merged]
                    bricks.remove(first)
                    bricks.remove(second)
                    shorter.add(canonical(bricks))
            if len(shorter) > limits.ORBITS:
                raise LimitError(f"the basis is past the limit of {limits.ORBITS:,} orbits")
        return kept

    def _merge(self, first: int, second: int) -> int:
        """The number of the sum of two bricks, or 0 if their signs conflict."""
        pairs = list(zip(self._bricks[first], self._bricks[second], strict=True))
        if any(a * b < 0 for a, b in pairs):
            return 0
        image = self._images[first] + self._images[second]
        return self._register(tuple(a + b for a, b in pairs), image)

    def _images_of_parts(self, number: int) -> frozenset[int]:
        """The images of the kernel vectors conformal to a brick, other than zero and itself."""
        images: set[int] = set()
        whole = self._bricks[number]
        for move in self._moves:
            pairs = list(zip(whole, self._bricks[move], strict=True))
            if move != number and all(0 <= b <= a or a <= b <= 0 for a, b in pairs):
                image = self._images[move]
                rest = self._register(tuple(a - b for a, b in pairs), self._images[number] - image)
                images |= {image, *(image + part for part in self._parts(rest))}
        return frozenset(images)

    def _is_minimal(self, orbit: Orbit) -> bool:
        """Whether no proper choice of parts of the bricks has A1-sum 0.

        The complement of such a choice is one too, so the first brick need never be taken whole.
        """
        if not any(map(self._parts, orbit)):
            return True  # a template
        reached = set(self._parts(orbit[0]))
        for number in orbit[1:]:
            options = [self._images[number], *self._parts(number)]
            reached.update([known + option for known in reached for option in options], options)
            if 0 in reached:
                return False
        return 0 not in reached


def canonical(bricks: list[int]) -> Orbit:
    """The representative of an orbit and its negative."""
    bricks.sort()
    return tuple(max(bricks, [-number for number in reversed(bricks)]))
