"""The oracle that a search sees: it passes each question down the routes until one answers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from grav4ti2.core.errors import BackendError
from grav4ti2.core.integers import IntArray
from grav4ti2.oracles.protocol import FLOAT_FAILURES, Answer, Declined, Oracle, Question, Unanswered
from grav4ti2.oracles.routes import Route, routes_for
from grav4ti2.oracles.setting import Setting


@dataclass(frozen=True)
class Usage:
    """The routes that were asked, their names in stats["oracle"], and what was noted of them."""

    routes: tuple[str, ...] = ()
    oracles: tuple[str, ...] = ()
    backend: str | None = None
    notes: tuple[str, ...] = ()

    def __or__(self, other: "Usage") -> "Usage":
        return Usage(
            _distinct(self.routes + other.routes),
            _distinct(self.oracles + other.oracles),
            self.backend or other.backend,
            _distinct(self.notes + other.notes),
        )


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


class Chain(Oracle):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting.model, setting.forms)
        self._setting, self._routes = setting, routes_for(setting)
        self._built: dict[str, Oracle | None] = {}
        self._asked: dict[str, Oracle] = {}
        self.usage = Usage()

    def solve(self, cost: IntArray) -> Answer:
        return self._first_answer(lambda oracle: oracle.solve(cost))

    def relax(self, cost: IntArray) -> Answer:
        return self._first_answer(lambda oracle: oracle.relax(cost))

    def ask(self, question: Question) -> Answer:
        return self._first_answer(lambda oracle: oracle.ask(question))

    def incumbent(self) -> IntArray | None:
        points = (oracle.incumbent() for oracle in reversed(self._asked.values()))
        return next((x for x in points if x is not None), self._incumbent)

    def _first_answer(self, call: Callable[[Oracle], Answer]) -> Answer:
        found = None
        for route, oracle in self._willing():
            if route.name not in self._asked:
                self._asked[route.name] = oracle
                self.usage |= Usage((route.name,), (route.oracle,), oracle.backend)
                self._note(f"route {route.name} is asked")
            if found is not None:
                oracle.start_from(found)
            try:
                return call(oracle)
            except Unanswered as left:
                self._note(f"route {route.name} passes a question on: {left}")
                if left.x is not None:
                    found = self._incumbent = left.x
            except FLOAT_FAILURES:
                if not route.choices:
                    raise  # the user's own
                self._note(f"route {route.name} passes a question on: floating point failed")
        raise BackendError("no route could answer a question")

    def _willing(self) -> Iterator[tuple[Route, Oracle]]:
        for route in self._routes:
            if route.name not in self._built:
                try:
                    self._built[route.name] = route.build(self._setting)
                except (Declined, Unanswered, *FLOAT_FAILURES) as reason:
                    self._built[route.name] = None
                    self._note(f"route {route.name} declines: {reason}")
            if oracle := self._built[route.name]:
                yield route, oracle

    def _note(self, line: str) -> None:
        if line not in self.usage.notes:
            self.usage |= Usage(notes=(line,))
