"""Hosts a Prefect server on loopback.

A `temporary` server only records flows, in Prefect's own database under `PREFECT_HOME`, where
`prefect server start` finds them later. It fires no automations and trims no old events.

A full one also has the scheduler, automations and the UI: run as a child process, this module hosts one, and
prints its address or why it cannot.
"""

import asyncio
import os
import socket
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from flows.runtime.children import follow_parent

Stop = Callable[[], None]

_TEMPORARY = {
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": False,
    # Flows need no block types, and even the check for new ones imports Dask.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": False,
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": False,
    # One transaction a second rather than one an event.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": 1000,
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": 1000,
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": 1,
}


def serve(listener: socket.socket, on_start: Callable[[str, Stop], None], *, temporary: bool) -> None:
    """Serve in any thread. Once the server answers, `on_start` gets its address and a way to stop it."""
    import prefect
    import uvicorn
    from filelock import FileLock
    from prefect import settings
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    address, home = f"http://127.0.0.1:{listener.getsockname()[1]}", settings.get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # Finding that there is nothing to migrate costs Prefect half a second, so the last finding is noted.
    note = home / "launchcast-migrated.txt"
    revision = _schema_revision(settings.PREFECT_SERVER_DATABASE_CONNECTION_URL.value())
    is_migrated = revision and note.is_file() and note.read_text() == f"{prefect.__version__} {revision}"

    async def run() -> None:
        app = _create_app(temporary)
        guarded = TrustedHostMiddleware(app, allowed_hosts=["127.0.0.1", "localhost"])
        server = uvicorn.Server(
            uvicorn.Config(guarded, log_config=None, log_level="error", timeout_graceful_shutdown=1)
        )
        # Two servers starting at once would both try to create Prefect's tables.
        with FileLock(home / "launchcast-start.lock"):
            serving = asyncio.create_task(server.serve([listener]))
            while not server.started and not serving.done():
                await asyncio.sleep(0.02)
            if server.started and settings.PREFECT_SERVER_DATABASE_MIGRATE_ON_START.value():
                revision = _schema_revision(settings.PREFECT_SERVER_DATABASE_CONNECTION_URL.value())
                note.write_text(f"{prefect.__version__} {revision}")
        if server.started:
            on_start(address, lambda: setattr(server, "should_exit", True))
        await serving

    defaults: dict[str, Any] = {
        "PREFECT_SERVER_LOGGING_LEVEL": "ERROR",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": not is_migrated,
        # By default any web page could call this server from the user's browser.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
        # Prefect would copy its UI into its own package, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        # Prefect rounds this down to whole seconds, and spins at zero.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": 1,
        **(_TEMPORARY if temporary else {}),
    }
    with settings.temporary_settings(
        {settings.PREFECT_SERVER_UI_API_URL: f"{address}/api"},
        set_defaults={getattr(settings, name): value for name, value in defaults.items()},
    ):
        asyncio.run(run())


def _create_app(temporary: bool) -> Any:
    from prefect.settings import get_current_settings

    api = get_current_settings().server.api
    # Only the whole server enforces these two.
    if temporary and api.auth_string is None and not api.csrf_protection_enabled:
        from flows.runtime.prefect_recorder import create_recorder

        return create_recorder()
    from prefect.server.api.server import create_app

    return create_app(ephemeral=temporary)


def _schema_revision(url: str) -> str | None:
    """That of Prefect's database, if it is an SQLite file that has one."""
    driver, _, file = url.partition(":///")
    if not driver.startswith("sqlite") or not Path(file).is_file():
        return None
    try:
        with closing(sqlite3.connect(file)) as connection:
            return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    except sqlite3.Error:
        return None


def _host_full_server(port: int) -> None:
    def announce(address: str, stop: Stop) -> None:
        print(address, flush=True)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on

    follow_parent()
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        print(f"Cannot use port {port} for Prefect: {os.strerror(error.errno or 0)}. Choose another --port.")
        return
    serve(listener, announce, temporary=False)


if __name__ == "__main__":
    _host_full_server(int(sys.argv[1]))
