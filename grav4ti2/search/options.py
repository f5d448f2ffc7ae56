"""The options of a solve."""

import time
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from typing import Any

from grav4ti2.core import clock
from grav4ti2.core.errors import InputError, excerpt
from grav4ti2.oracles.protocol import LinearOracle

METHODS = ("auto", "zonotope", "hull", "prune")


@dataclass(frozen=True)
class Options:
    """The keywords of `maximize`."""

    method: str = "auto"
    oracle: str | LinearOracle = "auto"
    backend: str = "auto"
    exact: bool = False
    time_limit: float | None = None
    executor: Executor | None = None
    edge_directions: Any = None
    started: float = field(default_factory=time.monotonic)  # the clock runs from the call

    def __post_init__(self) -> None:
        clock.require_seconds(self.time_limit)
        if self.method not in METHODS:
            raise InputError(
                f"method must be one of {', '.join(METHODS)}, not {excerpt(self.method)}"
            )
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {excerpt(self.executor)}"
            )
        if self.edge_directions is not None and self.method not in ("auto", "zonotope"):
            raise InputError('edge_directions can only be honoured by method "zonotope"')

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def deadline(self) -> AbstractContextManager[None]:
        limit = self.time_limit
        return clock.time_limit(None if limit is None else max(0.0, limit - self.elapsed))


def read_options(options: dict[str, Any]) -> Options:
    known = [option.name for option in fields(Options) if option.name != "started"]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"unknown option {excerpt(unknown[0])}; there are {', '.join(known)}")
    return Options(**options)
