"""Runs a project on a cron schedule, as a Prefect deployment."""

from __future__ import annotations

import asyncio
import logging
import re
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from prefect import Flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.runtime import deployment as own_deployment
from prefect.types.entrypoint import EntrypointType

from flows.runtime.errors import run_may_pass
from flows.runtime.progress import progress_to_prefect
from storage.errors import InputError, Unavailable
from storage.fingerprints import fingerprint
from storage.store.database import utc_now

_POLL_SECONDS = 2
# How long a Prefect server may be silent. Someone may restart a team's, but nobody will ours.
_OWN_SERVER_SECONDS, _TEAM_SERVER_SECONDS = 20, 300
_CLOSING = timedelta(seconds=30)  # for which a run still holds its place after its work is done
_CRON_HELP = 'Give minute, hour, day, month and weekday in quotes, such as "0 6 * * *" for 06:00 each day.'

log = logging.getLogger("launchcast")


def with_retries(run: Callable[[], int], retries: int, retry_delay: float) -> int:
    """Within a flow: `run`, with its progress in Prefect's log. The wait doubles with each retry."""

    @task(
        name="run project",
        retries=retries,
        retry_delay_seconds=[retry_delay * 2**attempt for attempt in range(retries)],
        retry_condition_fn=run_may_pass,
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
    on_deployed: Callable[[datetime], None],
) -> None:
    """Deploy `flow` and carry out its runs until stopped. Stopping pauses the schedule.

    `on_deployed` is told when the first run is due.
    """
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
    due = _next_time(schedule)
    on_deployed(utc_now() if now else _in_utc(due))
    when = f"{due:%Y-%m-%d %H:%M} {schedule.timezone}"
    log.info("Deployed %s/%s. The next run is due at %s.", flow.name, deployed.name, when)
    log.info("Leave this running. Ctrl-C pauses the schedule.")
    with suppress(KeyboardInterrupt):
        asyncio.run(_run_while_answered(runner, _OWN_SERVER_SECONDS if owns_server else _TEAM_SERVER_SECONDS))


async def _run_while_answered(runner: Runner, patience: float) -> None:
    """The runner itself would go on asking a dead server, and run nothing."""
    running, answered = asyncio.create_task(runner.start()), time.monotonic()
    async with get_client() as client:
        while not (await asyncio.wait([running], timeout=_POLL_SECONDS))[0]:
            with suppress(TimeoutError):
                if await asyncio.wait_for(client.api_healthcheck(), patience / 2) is None:
                    answered = time.monotonic()
            if time.monotonic() - answered > patience and not runner.stopping:
                runner.pause_on_shutdown = False
                raise Unavailable(f"The schedule's Prefect server has not answered for {patience} seconds.")
    await running


def next_due() -> datetime | None:
    """Within a flow, as it ends: when its deployment runs next, in UTC. None if it has no schedule."""
    if own_deployment.id is None:
        return None
    with get_client(sync_client=True) as client:
        deployed = client.read_deployment(own_deployment.id)
    # One that was paused in mid-run must be missed like any other.
    listed = [item for item in deployed.schedules if item.active] or deployed.schedules
    start = datetime.now(UTC) + _CLOSING
    return min((_in_utc(_next_time(item.schedule, start)) for item in listed), default=None)


def _next_time(schedule: Any, start: datetime | None = None) -> datetime:
    from prefect.server.schemas import schedules

    # Only the server's class of the same name can count dates.
    calendar = getattr(schedules, type(schedule).__name__)(**schedule.model_dump())
    (due,) = asyncio.run(calendar.get_dates(n=1, start=start))
    return due


def _in_utc(moment: datetime) -> datetime:
    return datetime.fromtimestamp(moment.timestamp(), UTC).replace(tzinfo=None)


def _deployment_name(project_name: str, folder: Path) -> str:
    """Two projects with one name must not replace each other's deployment."""
    words = re.findall(r"[^\W_]+", project_name.lower())
    return "-".join([*words[:6], fingerprint(socket.gethostname(), str(folder))[:6]])
