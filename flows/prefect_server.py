"""Gives flows a Prefect API to talk to: the configured one, or a temporary one on loopback.

Prefect's own temporary server outlives a killed parent, and is stopped before it has recorded the last
tasks. This one exits when its parent does, and starts while the parent is still importing.
"""

import asyncio
import atexit
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from uuid import UUID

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
    with settings.temporary_settings({settings.PREFECT_API_URL: _temporary_server().url()}):
        yield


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


class _TemporaryServer:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._url = ""
        atexit.register(self._process.communicate)  # closes its standard input, and waits

    def url(self) -> str:
        if not self._url:
            log.info("Starting a temporary Prefect server")
            assert self._process.stdout is not None
            self._url = next(
                (line.strip() for line in self._process.stdout if line.startswith("http://")), ""
            )
        if not self._url:
            raise RuntimeError("The temporary Prefect server did not start; its message is above.")
        return self._url


@cache
def _temporary_server() -> _TemporaryServer:
    return _TemporaryServer()


def _serve_until_parent_exits() -> None:
    def watch_parent() -> None:
        sys.stdin.read()
        os._exit(0)  # SQLite rolls back whatever was under way

    threading.Thread(target=watch_parent, daemon=True).start()
    os.environ.update(PREFECT_UI_ENABLED="0", PREFECT_SERVER_LOGGING_LEVEL="CRITICAL")
    # Prefect rounds this down to whole seconds, and spins at zero.
    os.environ.setdefault("PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL", "1")
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url is not None:
        return  # a Prefect profile names a server, which the parent is about to find out too
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    server = uvicorn.Server(uvicorn.Config(app, host="127.0.0.1", port=0, log_level="error"))
    settings.home.mkdir(parents=True, exist_ok=True)

    async def serve() -> None:
        # Two servers starting at once would both try to create Prefect's tables.
        with FileLock(settings.home / "launchcast-start.lock"):
            serving = asyncio.create_task(server.serve())
            while not server.started and not serving.done():
                await asyncio.sleep(0.02)
        if server.started:
            print(f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}/api", flush=True)
        await serving

    asyncio.run(serve())


if __name__ == "__main__":
    _serve_until_parent_exits()
