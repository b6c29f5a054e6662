"""Runs a project on a cron schedule, as a Prefect deployment."""

from __future__ import annotations

import asyncio
import logging
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from prefect import Flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from flows.runtime.errors import may_pass
from flows.runtime.progress import progress_to_prefect
from storage.errors import InputError
from storage.fingerprints import fingerprint

_POLL_SECONDS = 2
_CRON_HELP = 'Give minute, hour, day, month and weekday in quotes, such as "0 6 * * *" for 06:00 each day.'

log = logging.getLogger("launchcast")


def with_retries(run: Callable[[], int], retries: int, retry_delay: float) -> int:
    """Within a flow: `run`, with its progress in Prefect's log. The wait doubles with each retry."""

    @task(
        name="run project",
        retries=retries,
        retry_delay_seconds=[retry_delay * 2**attempt for attempt in range(retries)],
        retry_condition_fn=may_pass,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def attempt() -> int:
        return run()

    for name in ("prefect.task_runs", "prefect.flow_runs", "prefect.engine"):
        logging.getLogger(name).addFilter(_no_traceback_for_bad_input)
    with progress_to_prefect():
        return attempt()


def _no_traceback_for_bad_input(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], InputError):
        record.exc_info = None
    return True


def cron_schedule(cron: str, timezone: str) -> CronSchedule:
    if timezone not in available_timezones() | {"UTC"}:
        raise InputError(f"There is no time zone {timezone!r}. Name one such as UTC or Europe/Berlin.")
    try:
        schedule = CronSchedule(cron=cron.strip(), timezone=timezone)
        _next_time(schedule)
    except ValueError:
        raise InputError(f"{cron!r} is not a cron expression that ever comes due. {_CRON_HELP}") from None
    return schedule


def serve_schedule(
    flow: Flow,
    project_name: str,
    schedule: CronSchedule,
    parameters: dict[str, Any],
    *,
    now: bool,
    owns_server: bool,
) -> None:
    """Deploy `flow` and carry out its runs until stopped. Stopping pauses the schedule."""
    deployment = flow.to_deployment(
        _deployment_name(project_name, Path(parameters["folder"])),
        schedules=[schedule],
        parameters=parameters,
        # A run that comes due during another is dropped. Queued, such runs would pile up without end.
        concurrency_limit=ConcurrencyLimitConfig(
            limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
        ),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runner = Runner(query_seconds=_POLL_SECONDS, prefetch_seconds=0, limit=None)
    deployment_id: Any = runner.add_deployment(deployment)  # type: ignore[arg-type]
    with get_client(sync_client=True) as client:
        deployed = client.read_deployment(deployment_id)
        if owns_server and (limit := deployed.global_concurrency_limit) is not None:
            # A server that was killed in mid-run has forgotten the lease that would free this slot.
            client.update_global_concurrency_limit(limit.name, GlobalConcurrencyLimitUpdate(active_slots=0))
        if now:
            client.create_flow_run_from_deployment(deployment_id)
    log.info("Deployed %s/%s. The next run is due at %s.", flow.name, deployed.name, _next_time(schedule))
    log.info("Leave this running. Ctrl-C pauses the schedule.")
    with suppress(KeyboardInterrupt):
        asyncio.run(runner.start())


def _next_time(schedule: CronSchedule) -> str:
    from prefect.server.schemas.schedules import CronSchedule as Calendar

    (due,) = asyncio.run(Calendar(cron=schedule.cron, timezone=schedule.timezone).get_dates(n=1))
    return f"{due:%Y-%m-%d %H:%M} {schedule.timezone}"


def _deployment_name(project_name: str, folder: Path) -> str:
    """Two projects with one name must not replace each other's deployment."""
    words = re.findall(r"[^\W_]+", project_name.lower())
    return "-".join([*words[:6], fingerprint(socket.gethostname(), str(folder))[:6]])
