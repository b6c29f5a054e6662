"""Whether a project's scheduled runs are coming as they should."""

from __future__ import annotations

import logging
from contextlib import closing, suppress
from datetime import datetime, timedelta
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from flows.project.workspace import Workspace
from flows.runtime.incidents import RUN, SCHEDULE, read_incidents
from storage.errors import InputError
from storage.store import runs
from storage.store.database import Busy, Database, utc_now
from storage.store.facts import get_fact, set_fact

_DUE = "due"
_GRACE = timedelta(minutes=2)

log = logging.getLogger("launchcast")


def expect_by(folder: Path, moment: datetime | None) -> None:
    """By then a scheduled run must have started, or the one under way have ended. None is for never."""
    try:
        with closing(Workspace(folder)) as workspace, workspace.database.writing() as connection:
            set_fact(connection, _DUE, moment.isoformat() if moment else "")
    except (InputError, DBAPIError) as error:  # the run meets the same error, and reports it
        log.debug("Could not note when the next run is due: %s", error)


def due_by(database: Database) -> datetime | None:
    with database.reading() as connection:
        stored = get_fact(connection, _DUE)
    return datetime.fromisoformat(stored) if stored else None


def schedule_trouble(workspace: Workspace) -> str | None:
    """Why a monitor should worry. A failure counts until any run comes to its end."""
    incidents = read_incidents(workspace.folder)
    for incident in map(incidents.get, (SCHEDULE, RUN)):
        if incident and incident.is_outage:
            return incident.message
    # The schedule may be on another machine, with which only the store is shared.
    if error := _failure(workspace.database):
        return f"The run failed. {error}"
    if (due := due_by(workspace.database)) and utc_now() > due + _GRACE:
        return f"A scheduled run was due by {due:%Y-%m-%d %H:%M} UTC. Check that the schedule is running."
    return None


def _failure(database: Database) -> str | None:
    latest = runs.scheduled_since_last_result(database)
    if latest and latest[0].status == runs.RUNNING:
        with suppress(Busy), database.exclusive(wait=False):
            if runs.scheduled_since_last_result(database) == latest:
                return runs.INTERRUPTED
    return next((run.error for run in latest if run.status == runs.FAILED), None)
