"""Runs independent calls here, or on a Dask cluster. The calls are pure, so the results are the same.

Samplers round differently on different processors, so mixed hardware agrees with one machine only to within
sampling noise. Calls carry comment text, and Dask has no authentication by default.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar
from uuid import uuid4

from storage.errors import Unavailable

Value = TypeVar("Value")

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 60
_CHECK_SECONDS = 2


class Cluster:
    """Workers need the same version of Launchcast, but neither the project's files nor its store."""

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._client: Any = None

    @property
    def is_remote(self) -> bool:
        return self._address is not None

    def map(self, function: Callable[..., Value], calls: Sequence[tuple[Any, ...]]) -> list[Value]:
        return list(self.each(function, calls))

    def each(self, function: Callable[..., Value], calls: Sequence[tuple[Any, ...]]) -> Iterator[Value]:
        """`function(*call)` for each call, in order, as the results come in.

        Arguments travel with their call and are not scattered, so the scheduler can repeat the work of a
        worker that dies.
        """
        if not self.is_remote or not calls:
            return (function(*call) for call in calls)
        client = self._connect()
        futures = [client.submit(_Call(function, call), key=_key(function), pure=False) for call in calls]
        return (self._result(future) for future in futures)

    def _result(self, future: Any) -> Any:
        """Dask itself would wait for ever for a new worker."""
        from distributed import KilledWorker

        last_seen = time.monotonic()
        try:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_CHECK_SECONDS)
                if future.done() or self._has_workers():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _WORKER_SECONDS:
                    raise self._lost(f"has had no worker for {_WORKER_SECONDS} seconds")
            return future.result()
        except KilledWorker as error:
            raise self._lost("lost each worker that took up one fit, perhaps for lack of memory") from error
        except CancelledError as error:
            raise self._lost("no longer answers") from error

    def _has_workers(self) -> bool:
        with suppress(OSError, AttributeError):  # a client has no `scheduler` while it reconnects
            return bool(self._client.nthreads(callback_timeout=_CONNECT_SECONDS))
        return False

    def _lost(self, cause: str) -> Unavailable:
        return Unavailable(
            f"The Dask cluster at {self._address} {cause}. Start it again. Finished fits are kept."
        )

    def close(self) -> None:
        if self._client is not None:
            with suppress(OSError):
                self._client.close()
            self._client = None

    def _connect(self) -> Any:
        if self._client is None:
            from prefect_dask.client import PrefectDaskClient

            try:
                self._client = PrefectDaskClient(
                    self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except (OSError, ValueError) as error:
                self.close()
                raise Unavailable(
                    f"No Dask scheduler with a worker answers at {self._address} ({error}). Start them, or "
                    "remove cluster.address and LAUNCHCAST_DASK_ADDRESS to work on this machine."
                ) from error
        return self._client


class _Call:
    """Hides the arguments from Dask, which would walk every list and read tuples as tasks."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)


def _key(function: Callable[..., Any]) -> str:
    return f"{getattr(function, '__name__', 'call')}-{uuid4().hex}"
