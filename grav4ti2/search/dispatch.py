"""Getting questions answered in this process."""

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray
from grav4ti2.oracles.choice import OracleRecipe
from grav4ti2.oracles.protocol import Answer, Oracle, Question

Answered = list[tuple[Question, Answer]]


class Dispatcher:
    """Answers here, one question at a time."""

    workers = 1

    def __init__(self, recipe: OracleRecipe) -> None:
        self._recipe = recipe
        self._oracle: Oracle | None = None
        self._queue: list[Question] = []

    def wanted(self) -> int:
        """How many questions the next `submit` should bring. 0 means none until `collect`."""
        return 0 if self._queue else 1

    @property
    def is_busy(self) -> bool:
        return bool(self._queue)

    def submit(self, questions: list[Question]) -> None:
        self._queue += questions

    def collect(self) -> Answered:
        """Wait for at least one answer."""
        clock.check()
        question = self._queue.pop(0)
        return [(question, self.oracle.ask(question))]

    @property
    def oracle(self) -> Oracle:
        """The oracle in this process."""
        self._oracle = self._oracle or self._recipe.build()
        return self._oracle

    def describe(self) -> tuple[str | None, str | None]:
        """The oracle and the back end that ran."""
        return (self._oracle.name, self._oracle.backend) if self._oracle else (None, None)

    def incumbent(self) -> IntArray | None:
        return self._oracle.incumbent() if self._oracle else None

    def close(self) -> None:
        self._queue.clear()
