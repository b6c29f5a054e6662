"""A full Prefect server on loopback, with the scheduler and UI that the temporary one lacks."""

import asyncio
import logging
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from flows.children import follow_parent, start_child, stop_child
from flows.prefect_server import prefect_api
from storage.errors import InputError

log = logging.getLogger("launchcast")


@contextmanager
def scheduling_api(port: int) -> Iterator[bool]:
    """Flows and deployments in this block have a server that schedules. Yields whether it is our own."""
    from prefect import settings

    if settings.get_current_settings().api.url is not None:
        with prefect_api():
            yield False
        return
    log.info("Starting a local Prefect server")
    child = start_child(__name__, str(port), stdout=subprocess.PIPE)
    try:
        assert child.stdout is not None
        address = child.stdout.readline().decode().strip()
        if not address.startswith("http://"):
            raise InputError(address or "The Prefect server did not start; its message is above.")
        log.info("Prefect's UI is at %s, and its API at %s/api", address, address)
        with settings.temporary_settings({settings.PREFECT_API_URL: f"{address}/api"}):
            yield True
    finally:
        stop_child(child)


def _serve(port: int) -> None:
    follow_parent()
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        print(f"Cannot use port {port} for Prefect: {os.strerror(error.errno or 0)}. Choose another --port.")
        return
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ["PREFECT_UI_API_URL"] = f"{address}/api"
    # By default any web page could call this server from the user's browser.
    os.environ.setdefault("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", address)
    os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "ERROR")
    import uvicorn
    from filelock import FileLock
    from prefect import settings
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    home = settings.get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)

    async def serve() -> None:
        # Two servers starting at once would both try to create Prefect's tables.
        with FileLock(home / "launchcast-start.lock"):
            app = TrustedHostMiddleware(create_app(final=True), allowed_hosts=["127.0.0.1", "localhost"])
            server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
            serving = asyncio.create_task(server.serve([listener]))
            while not server.started and not serving.done():
                await asyncio.sleep(0.02)
        if server.started:
            print(address, flush=True)
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on
        await serving

    # Prefect would copy its UI into its own package, which may be read-only.
    with settings.temporary_settings(set_defaults={settings.PREFECT_UI_STATIC_DIRECTORY: str(home / "ui")}):
        asyncio.run(serve())


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
