"""The commands that keep running: the dashboard, and a schedule."""

from typing import Annotated

import typer

import launchcast
from flows.runtime.deadline import TIMEOUT_MINUTES
from launchcast.cli.common import Folder, Seed


def serve(
    folder: Folder,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="0 is any free port.")] = 8000,
    token: Annotated[
        str | None,
        typer.Option(metavar="SECRET", help="What callers must present. Safer: set LAUNCHCAST_TOKEN."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Another name that people reach it by, such as a proxy's. Repeatable."
        ),
    ] = None,
) -> None:
    """Serve the dashboard and the HTTP API."""
    launchcast.serve(folder, host=host, port=port, token=token, allow_hosts=allow_host or ())


def schedule(
    folder: Folder,
    cron: Annotated[str, typer.Option(metavar="EXPR", help='When to run: "0 6 * * *" is 06:00 each day.')],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/Berlin.")] = "UTC",
    now: Annotated[bool, typer.Option("--now", help="Also run once straight away.")] = False,
    retries: Annotated[int, typer.Option(metavar="N", help="Further tries of a failed run.")] = 2,
    timeout: Annotated[
        float, typer.Option(metavar="MINUTES", help="A run that takes longer fails, and alerts.")
    ] = TIMEOUT_MINUTES,
    offline: Annotated[
        bool, typer.Option("--offline", help="Fetch nothing; use the stored comments.")
    ] = False,
    port: Annotated[
        int,
        typer.Option(
            metavar="N", help="For the local Prefect server, if one is started. 0 is any free port."
        ),
    ] = 0,
    seed: Seed = 0,
) -> None:
    """Run the project on a schedule, as a Prefect deployment."""
    launchcast.schedule(
        folder,
        cron,
        timezone=timezone,
        now=now,
        retries=retries,
        timeout=timeout,
        offline=offline,
        port=port,
        seed=seed,
    )


COMMANDS = [serve, schedule]
