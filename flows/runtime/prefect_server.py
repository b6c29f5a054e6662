"""Gives flows a Prefect API to talk to: the configured one, or one of our own on loopback.

Prefect's own temporary server outlives a killed parent, and is stopped before it has recorded the last
tasks. Ours is a thread, so it ends with the process, and shares the seconds that Prefect takes to import.
"""

import atexit
import logging
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any
from uuid import UUID

from flows.runtime.children import start_child, stop_child
from flows.runtime.prefect_host import Stop, serve
from flows.runtime.proxies import adjust_proxies
from storage.errors import InputError, Unavailable

_RECORDING_WAIT_SECONDS = 10
_DID_NOT_START = "The Prefect server did not start; its message is above."
_STARTING = threading.Lock()
_finished_tasks: ContextVar[list[UUID]] = ContextVar("finished_tasks")

log = logging.getLogger("launchcast")


@contextmanager
def prefect_api() -> Iterator[None]:
    """Flows called in this block have a server. Standard error carries our progress, not Prefect's log."""
    from prefect import settings

    adjust_proxies()
    if not logging.getLogger("prefect").isEnabledFor(logging.DEBUG):
        for handler in logging.getLogger().handlers + logging.getLogger("prefect.flow_runs").handlers:
            if type(handler).__name__ == "PrefectConsoleHandler":
                handler.setLevel(logging.CRITICAL)
    url = settings.get_current_settings().api.url
    if url is not None:
        _check_reachable(url)
        yield
        return
    with _STARTING:
        address = _temporary_server()
    own: dict[Any, object] = {
        settings.PREFECT_API_URL: f"{address}/api",
        settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False,
    }
    with settings.temporary_settings(own):
        yield


@contextmanager
def scheduling_api(port: int) -> Iterator[bool]:
    """Flows and deployments in this block have a server that schedules. Yields whether it is our own."""
    from prefect import settings

    adjust_proxies()
    if settings.get_current_settings().api.url is not None:
        with prefect_api():
            yield False
        return
    with _full_server(port) as address:
        log.info("Prefect's UI is at %s, and its API at %s/api", address, address)
        with settings.temporary_settings({settings.PREFECT_API_URL: f"{address}/api"}):
            yield True


@contextmanager
def tasks_recorded() -> Iterator[None]:
    """Leaves the block once the server has the end of each task that ran in it with `note_finished`.

    Task states reach the server as events, a moment after the tasks end.
    """
    finished: list[UUID] = []
    token = _finished_tasks.set(finished)
    try:
        yield
    except Exception:
        with suppress(Exception):  # the first error is the one to report
            _wait_until_recorded(finished)
        raise
    else:
        _wait_until_recorded(finished)
    finally:
        _finished_tasks.reset(token)


def note_finished(task: Any, task_run: Any, state: Any) -> None:
    """A task's `on_completion` and `on_failure` hook."""
    _finished_tasks.get([]).append(task_run.id)


def _wait_until_recorded(finished: list[UUID]) -> None:
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId

    deadline = time.monotonic() + _RECORDING_WAIT_SECONDS
    with get_client(sync_client=True) as client:
        while finished and time.monotonic() < deadline:
            time.sleep(0.25)
            # Events arrive in order, so the last task speaks for all.
            last = client.read_task_runs(
                task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=finished[-1:]))
            )
            if last and last[0].state is not None and last[0].state.is_final():
                return


def _check_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise Unavailable(
                f"The Prefect server at {url.rpartition('@')[2]} does not answer. Start it, or unset "
                "PREFECT_API_URL to run with a temporary one."
            )


@cache
def _temporary_server() -> str:
    """Its address, once it is up."""
    log.info("Starting a temporary Prefect server")
    address: Future[str] = Future()

    def started(at: str, stop: Stop) -> None:
        # The last is called first. A thread that is still in compiled code can crash Python as it exits.
        atexit.register(thread.join, _RECORDING_WAIT_SECONDS)
        atexit.register(stop)
        address.set_result(at)

    def host() -> None:
        try:
            with socket.create_server(("127.0.0.1", 0)) as listener:
                serve(listener, started, temporary=True)
        finally:
            if not address.done():
                address.set_exception(InputError(_DID_NOT_START))

    thread = threading.Thread(target=host, name="prefect-server", daemon=True)
    thread.start()
    return address.result()


@contextmanager
def _full_server(port: int) -> Iterator[str]:
    log.info("Starting a local Prefect server")
    child = start_child("flows.runtime.prefect_host", str(port), stdout=subprocess.PIPE)
    try:
        assert child.stdout is not None
        line = child.stdout.readline().decode().strip()
        if not line.startswith("http://"):
            raise InputError(line or _DID_NOT_START)
        yield line
    finally:
        stop_child(child)
