"""Gives flows a Prefect API to talk to: the configured one, or one of our own on loopback.

Prefect's own temporary server outlives a killed parent, and is stopped before it has recorded the last
tasks. Ours exits when its parent does, and starts while the parent is still importing.
"""

import atexit
import logging
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache, cached_property
from uuid import UUID

from flows.runtime.children import start_child, stop_child
from storage.errors import InputError

_RECORDING_WAIT_SECONDS = 10

log = logging.getLogger("launchcast")


def start_early() -> None:
    """Begin starting the temporary server, if one will be needed, while the caller does other work."""
    if not os.environ.get("PREFECT_API_URL"):
        _temporary_server()


@contextmanager
def prefect_api() -> Iterator[None]:
    """Flows called in this block have a server. Standard error carries our progress, not Prefect's log."""
    start_early()
    from prefect import settings

    if not logging.getLogger("prefect").isEnabledFor(logging.DEBUG):
        for handler in logging.getLogger().handlers + logging.getLogger("prefect.flow_runs").handlers:
            if type(handler).__name__ == "PrefectConsoleHandler":
                handler.setLevel(logging.CRITICAL)
    url = settings.get_current_settings().api.url
    if url is not None:
        _check_reachable(url)
        yield
        return
    with settings.temporary_settings({settings.PREFECT_API_URL: f"{_temporary_server().address}/api"}):
        yield


@contextmanager
def scheduling_api(port: int) -> Iterator[bool]:
    """Flows and deployments in this block have a server that schedules. Yields whether it is our own."""
    from prefect import settings

    if settings.get_current_settings().api.url is not None:
        with prefect_api():
            yield False
        return
    with closing(_OwnServer("full", port)) as server:
        log.info("Prefect's UI is at %s, and its API at %s/api", server.address, server.address)
        with settings.temporary_settings({settings.PREFECT_API_URL: f"{server.address}/api"}):
            yield True


def wait_until_recorded(flow_run_id: UUID, task_count: int) -> None:
    """Task states reach the server as events, a moment after the tasks end."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId

    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    deadline = time.monotonic() + _RECORDING_WAIT_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            tasks = client.read_task_runs(flow_run_filter=this_run)
            if sum(task.state is not None and task.state.is_final() for task in tasks) >= task_count:
                return
            time.sleep(0.1)


def _check_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise InputError(
                f"The Prefect server at {url.rpartition('@')[2]} does not answer. Start it, or unset "
                "PREFECT_API_URL to run with a temporary one."
            )


class _OwnServer:
    def __init__(self, kind: str, port: int = 0) -> None:
        self._kind = kind
        self._child = start_child("flows.runtime.prefect_host", str(port), kind, stdout=subprocess.PIPE)

    @cached_property
    def address(self) -> str:
        """Waits until the server is up."""
        log.info("Starting a %s Prefect server", "local" if self._kind == "full" else self._kind)
        assert self._child.stdout is not None
        line = self._child.stdout.readline().decode().strip()
        if not line.startswith("http://"):
            raise InputError(line or "The Prefect server did not start; its message is above.")
        return line

    def close(self) -> None:
        stop_child(self._child)


@cache
def _temporary_server() -> _OwnServer:
    server = _OwnServer("temporary")
    atexit.register(server.close)
    return server
