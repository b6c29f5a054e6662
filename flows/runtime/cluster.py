"""Runs independent calls here, or on a Dask cluster. The calls are pure, so the results are the same."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar
from uuid import uuid4

from storage.errors import InputError

Value = TypeVar("Value")

_CONNECT_SECONDS = 15


class Cluster:
    """Workers need Launchcast installed, but neither the project's files nor its store."""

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
        return (future.result() for future in futures)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def _connect(self) -> Any:
        if self._client is None:
            from prefect_dask.client import PrefectDaskClient

            try:
                self._client = PrefectDaskClient(
                    self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                self._client.wait_for_workers(1, timeout=4 * _CONNECT_SECONDS)
            except (OSError, ValueError) as error:
                self.close()
                raise InputError(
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
