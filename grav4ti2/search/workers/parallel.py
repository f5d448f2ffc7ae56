"""Getting questions answered by the workers of an executor."""

import math
import os
import pickle
import secrets
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, suppress
from contextvars import Context
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

from grav4ti2.core import clock
from grav4ti2.core.errors import BackendError, InputError, LimitError
from grav4ti2.core.integers import IntArray
from grav4ti2.oracles.chain import Chain, Usage
from grav4ti2.oracles.protocol import Answer, Question
from grav4ti2.oracles.setting import Setting
from grav4ti2.search.workers.dispatch import Answered, Dispatcher

_TASK_SECONDS = 0.04  # long enough to hide the cost of sending a task
_LARGEST_TASK = 64
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.5
_KEPT_ORACLES = 2

delivered: dict[str, bytes] = {}  # in a worker: pickled settings, by token
_thread_state = threading.local()


@runtime_checkable
class Broadcasting(Protocol):
    """An executor that can put an entry into `delivered` on all its workers, now and later."""

    workers: int

    def _broadcast(self, token: str, payload: bytes) -> Callable[[], None]:
        """Returns the function that takes the entry back."""


@dataclass(frozen=True)
class _Task:
    token: str
    source: Setting | Path | bytes | None  # where a worker that lacks the program finds it
    questions: list[Question]
    seconds: float


@dataclass(frozen=True)
class _Report:
    answers: list[Answer]  # fewer than asked if time ran out
    usage: Usage
    seconds: float
    incumbent: IntArray | None = None
    error: Exception | None = None


class ParallelDispatcher(Dispatcher):
    """Tasks carry only directions. Each worker loads the program once and keeps its oracle."""

    def __init__(self, setting: Setting, executor: Executor) -> None:
        super().__init__(setting)
        self._executor = executor
        own = executor.workers if isinstance(executor, Broadcasting) else None
        self.workers = own or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._token = secrets.token_hex(16)
        self._running: dict[Future[_Report | None], _Task] = {}
        self._cleanup = ExitStack()
        self._last: _Report | None = None
        self._usage = Usage()
        self._task_size = 1
        self._source: Setting | Path | None = None
        self._payload = b""
        self._is_shared = False

    def _share(self) -> None:
        if self._setting.choice == "graver":
            _ = self._setting.basis  # computed once, here
        self._is_shared = True
        if isinstance(self._executor, ThreadPoolExecutor):
            self._source = self._setting
            return
        try:
            self._payload = pickle.dumps(self._setting)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"the oracle cannot be sent to other processes: {error}") from None
        if isinstance(self._executor, Broadcasting):
            self._cleanup.callback(self._executor._broadcast(self._token, self._payload))
        else:
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="grav4ti2-"))
            self._source = Path(folder, self._token)
            self._source.write_bytes(self._payload)

    def wanted(self) -> int:
        # More tasks than workers, so that none of them idles while its answer travels.
        return self._task_size if len(self._running) <= self.workers + 1 else 0

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    def submit(self, questions: list[Question]) -> None:
        if not self._is_shared:
            self._share()
        self._start(_Task(self._token, self._source, questions, clock.remaining()))

    def _start(self, task: _Task) -> None:
        try:
            self._running[self._executor.submit(_work, task)] = task
        except Exception as error:  # each executor has its own kinds
            raise BackendError(f"the executor takes no work: {error}") from None

    def collect(self) -> Answered:
        answered: Answered = []
        while not answered:
            clock.check()
            for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
                task = self._running.pop(future)
                try:
                    report = future.result()
                except Exception as error:  # the task's own errors arrive in its report
                    raise BackendError(f"a worker was lost: {error!r}") from None
                if report is None:  # a worker on another machine, which cannot see our file
                    self._start(replace(task, source=self._payload))
                    continue
                self._last, self._usage = report, self._usage | report.usage
                if report.error:
                    raise report.error
                each = max(report.seconds / len(task.questions), 1e-6)
                self._task_size = min(_LARGEST_TASK, math.ceil(_TASK_SECONDS / each))
                answered += zip(task.questions, report.answers, strict=True)
        return answered

    def usage(self) -> Usage:
        return self._usage | super().usage()

    def incumbent(self) -> IntArray | None:
        # The workers reach the deadline when we do, and then report what they have.
        finished = wait(self._running, _GRACE_SECONDS).done
        reports = [f.result() for f in finished if not (f.cancelled() or f.exception())]
        found = (report.incumbent for report in (*reports, self._last) if report)
        return next((x for x in found if x is not None), None)

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        self._running.clear()
        self._cleanup.close()


def _work(task: _Task) -> _Report | None:
    """Runs in a worker. None means that the worker does not have the program."""
    # A forked worker inherits the deadline and the listener of the moment it was forked.
    try:
        return Context().run(_answer, task)
    except Exception as error:
        return _Report([], Usage(), 0.0, None, error)


def _answer(task: _Task) -> _Report | None:
    oracles: dict[str, Chain] = vars(_thread_state).setdefault("oracles", {})
    with clock.time_limit(max(task.seconds, 0.0)):
        if task.token not in oracles:
            if (setting := _load(task)) is None:
                return None
            for stale in list(oracles)[: 1 - _KEPT_ORACLES]:
                del oracles[stale]
            oracles[task.token] = Chain(setting)
        oracle, start = oracles[task.token], time.perf_counter()
        try:
            answers = [oracle.ask(question) for question in task.questions]
        except LimitError as limit:
            return _Report([], oracle.usage, 0.0, oracle.incumbent(), limit)
    return _Report(answers, oracle.usage, time.perf_counter() - start)


def _load(task: _Task) -> Setting | None:
    if isinstance(task.source, Setting):
        return task.source
    payload = task.source if isinstance(task.source, bytes) else delivered.get(task.token)
    if isinstance(task.source, Path):
        with suppress(OSError):
            payload = task.source.read_bytes()
    return None if payload is None else pickle.loads(payload)
