"""`launchcast.schedule`."""

import os
from numbers import Real

from flows.runtime.deadline import TIMEOUT_MINUTES
from launchcast.api.arguments import refuse_tables, whole_number
from storage.errors import InputError
from storage.project.file import load_project, project_folder
from storage.project.template import refuse_examples

_MOST_RETRIES = 10
_MOST_MINUTES = 43_200


def schedule(
    folder: str | os.PathLike[str],
    cron: str,
    *,
    timezone: str = "UTC",
    now: bool = False,
    retries: int = 2,
    timeout: float = TIMEOUT_MINUTES,
    offline: bool = False,
    port: int = 0,
    seed: int = 0,
) -> None:
    """Run the project on a schedule, as a Prefect deployment, until interrupted.

    A run whose input looks damaged is held back, and the last good forecast stays up.

    Args:
        folder: The project's folder.
        cron: When to run, such as `"0 6 * * *"` for 06:00 each day.
        timezone: The zone that `cron` is read in, such as `Europe/Berlin`.
        now: Also run once straight away.
        retries: How often to try a failed run again. Bad input is never tried again.
        timeout: The minutes that a run may take, its retries included. It then fails, and alerts.
        offline: Fetch nothing; use the stored comments and the files.
        port: That of the local Prefect server, which is started if none is configured. 0 is any free one.
        seed: Fixes all randomness.

    Returns:
        Nothing, once it is interrupted.

    Raises:
        InputError: The project or an argument cannot be used, or the Prefect server has stopped answering.
    """
    refuse_tables(folder, "schedule")
    path = project_folder(folder)
    project = load_project(path)
    refuse_examples(path, project)
    for name, value, most in (("retries", retries, _MOST_RETRIES), ("port", port, 65_535)):
        if whole_number(name, value) > most:
            raise InputError(f"{name} can be at most {most}, not {value}.")
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not 0 < float(timeout) <= _MOST_MINUTES:
        raise InputError(f"timeout must be minutes, above 0 and at most {_MOST_MINUTES:,}, not {timeout!r}.")
    parameters = {
        "folder": str(path),
        "seed": whole_number("seed", seed),
        "offline": offline,
        "retries": retries,
        "timeout": float(timeout),
    }
    from flows.runtime.prefect_server import scheduling_api
    from flows.runtime.schedules import cron_schedule, serve_schedule
    from flows.unattended import watched_schedule

    times = cron_schedule(cron, timezone)
    with watched_schedule(path) as deployed, scheduling_api(port) as owns_server:
        from launchcast.deployments import scheduled_run

        serve_schedule(
            scheduled_run,
            project.name,
            times,
            parameters,
            now=now,
            owns_server=owns_server,
            on_deployed=deployed,
        )
