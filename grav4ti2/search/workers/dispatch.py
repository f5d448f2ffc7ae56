"""Getting questions answered in this process."""

from grav4ti2.core import clock
from grav4ti2.core.integers import IntArray
from grav4ti2.oracles.chain import Chain, Usage
from grav4ti2.oracles.protocol import Answer, Question
from grav4ti2.oracles.setting import Setting

Answered = list[tuple[Question, Answer]]


class Dispatcher:
    """Answers here, one question at a time."""

    workers = 1

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self.oracle = Chain(setting)  # in this process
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

    def usage(self) -> Usage:
        return self.oracle.usage

    def incumbent(self) -> IntArray | None:
        return self.oracle.incumbent()

    def close(self) -> None:
        self._queue.clear()
