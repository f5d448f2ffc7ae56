"""Parallel directions on a Dask cluster. It needs the `dask` extra."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from grav4ti2.core import extras
from grav4ti2.search.workers import parallel

extras.require("distributed", "dask")

from distributed import WorkerPlugin  # noqa: E402
from distributed.cfexecutor import ClientExecutor  # noqa: E402

__all__ = ["DaskExecutor"]


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin to each worker once, and to every worker that joins later."""

    def __init__(self, token: str, payload: bytes) -> None:
        self._token, self._payload = token, payload

    def setup(self, worker: Any) -> None:
        parallel.delivered[self._token] = self._payload

    def teardown(self, worker: Any) -> None:
        parallel.delivered.pop(self._token, None)


class DaskExecutor(ClientExecutor):  # type: ignore[misc]
    """An executor for `maximize` on a `distributed.Client`. The workers need grav4ti2 installed."""

    def __init__(self, client: Any) -> None:
        super().__init__(client, pure=False)
        self.workers = max(1, sum(client.nthreads().values()))

    def _broadcast(self, token: str, payload: bytes) -> Callable[[], None]:
        name = f"grav4ti2-{token}"

        def take_back() -> None:
            with suppress(OSError, ValueError):  # the cluster or a worker may be gone
                self._client.unregister_worker_plugin(name)

        self._client.register_plugin(_Delivery(token, payload), name=name)
        return take_back
