"""What surrounds a schedule and its runs, so that neither hangs, nor ends in silence."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from prefect import get_client
from prefect.runtime import flow_run
from prefect.states import Failed

from flows.project.status import expect_by
from flows.runtime import alerts
from flows.runtime.deadline import deadline, if_timed_out
from flows.runtime.guardian import guarded
from flows.runtime.schedules import next_due
from storage.errors import InputError, Unavailable
from storage.store.database import utc_now


@contextmanager
def watched_run(folder: Path, minutes: float) -> Iterator[None]:
    """Within a flow, around all of its tries."""
    own_id = flow_run.id
    with (
        deadline(minutes),
        if_timed_out(partial(_fail_in_prefect, own_id)),
        if_timed_out(partial(alerts.alert_failure, folder, scheduled=True, flow_run=own_id)),
    ):
        expect_by(folder, utc_now() + timedelta(minutes=minutes))
        try:
            yield
        finally:
            with suppress(Exception):  # a Prefect server that is down must not hide the run's own error
                expect_by(folder, next_due())


@contextmanager
def watched_schedule(folder: Path) -> Iterator[Callable[[datetime], None]]:
    """Yields what to call once it is deployed, with the time at which the first run is due."""

    def deployed(due: datetime) -> None:
        expect_by(folder, due)
        alerts.alert_schedule_started(folder)

    with guarded(folder):
        try:
            yield deployed
        except Exception as error:
            if isinstance(error, Unavailable) or not isinstance(error, InputError):
                alerts.alert_schedule_stopped(folder, str(error) or type(error).__name__)
            raise


def _fail_in_prefect(flow_run_id: str, error: str) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run_id, Failed(name="TimedOut", message=error), force=True)
