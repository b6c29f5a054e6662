"""`launchcast.serve`."""

import logging
import os
import socket
from collections.abc import Sequence
from contextlib import suppress

from launchcast.api.arguments import refuse_tables, whole_number
from launchcast.service.access import Access
from storage.errors import InputError
from storage.project.file import PROJECT_FILE, load_project, project_folder

_HIGHEST_PORT = 65_535
_SHUTDOWN_SECONDS = 5

log = logging.getLogger("launchcast")


def serve(
    folder: str | os.PathLike[str],
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    token: str | None = None,
    allow_hosts: Sequence[str] = (),
) -> None:
    """Serve the project's dashboard and HTTP API until interrupted.

    Args:
        folder: The project's folder. In one that has no project yet, the dashboard offers to start it.
        host: The address to listen on. Any but loopback needs a token.
        port: The port to listen on. 0 is any free one.
        token: What every caller must present. By default `LAUNCHCAST_TOKEN`, if that is set.
        allow_hosts: Other names by which people reach the service, such as a proxy's. They need a token.

    Returns:
        Nothing, once it is interrupted.

    Raises:
        InputError: The project or an argument cannot be used, or the port is taken.
    """
    refuse_tables(folder, "serve")
    path, names = project_folder(folder), [allow_hosts] if isinstance(allow_hosts, str) else allow_hosts
    access = Access(host, token or os.environ.get("LAUNCHCAST_TOKEN") or None, names)
    if not path.is_dir():
        raise InputError(f"There is no folder {path}. Name a project's, or make an empty one to start in.")
    if (path / PROJECT_FILE).exists():
        load_project(path)
    with _listen(host, port) as listener:
        import uvicorn

        from launchcast.service.app import create_app

        config = uvicorn.Config(
            create_app(path, access),
            log_level="warning",
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        log.info("The dashboard is at http://%s:%d (Ctrl-C stops it)", shown, listener.getsockname()[1])
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    if whole_number("port", port) > _HIGHEST_PORT:
        raise InputError(f"port can be at most {_HIGHEST_PORT}, not {port}.")
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener
