"""A child process that hosts a Prefect server on loopback, and prints its address or why it cannot.

A `temporary` server only records flows. A `full` one also has the scheduler and the UI.
"""

import asyncio
import os
import socket
import sys

from flows.runtime.children import follow_parent


def host(port: int, *, temporary: bool) -> None:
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
    os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL" if temporary else "ERROR")
    # Prefect rounds this down to whole seconds, and spins at zero.
    os.environ.setdefault("PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL", "1")
    from prefect import settings

    if settings.get_current_settings().api.url is not None:
        return  # a Prefect profile names a server, which the parent is about to find out too
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    home = settings.get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)

    async def serve() -> None:
        app = create_app(ephemeral=temporary, final=True)
        guarded = TrustedHostMiddleware(app, allowed_hosts=["127.0.0.1", "localhost"])
        server = uvicorn.Server(uvicorn.Config(guarded, log_level="error"))
        # Two servers starting at once would both try to create Prefect's tables.
        with FileLock(home / "launchcast-start.lock"):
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
    host(int(sys.argv[1]), temporary=sys.argv[2] == "temporary")
