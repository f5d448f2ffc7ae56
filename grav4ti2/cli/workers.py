"""The executor that --jobs or --scheduler asks for."""

import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from grav4ti2.core import extras
from grav4ti2.core.errors import BackendError, InputError

_CONNECT_SECONDS = 10  # longer suits a slow cluster, and hides a wrong address for longer
_EXIT_SECONDS = 0.5  # for workers to end by themselves, which delays the command's exit


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both")
    if scheduler is None and jobs == 1:
        yield None
        return
    with _local(jobs) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


@contextmanager
def _local(jobs: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    pool = ProcessPoolExecutor(jobs, initializer=_prepare_worker)
    try:
        pool.submit(int)  # forks the workers now, while this process has no other threads
        yield pool
    finally:
        # A worker may be deep in an oracle call, which the pool itself would wait for.
        workers = active_children()
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(_EXIT_SECONDS / len(workers))
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    signal.signal(signal.SIGTERM, _unwind)


def _unwind(*_: object) -> None:
    """Leave by an exception, so that a running 4ti2 and its folder are cleaned up."""
    raise SystemExit


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = extras.require("distributed", "dask")
    from grav4ti2.integrations.dask import DaskExecutor

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except OSError:
        raise BackendError(f"no Dask scheduler answers at {address}") from None
    with client:
        yield DaskExecutor(client)
