"""The two routes for an outside monitor."""

import logging

from fastapi import APIRouter, Response
from sqlalchemy.exc import OperationalError

from flows.project.status import schedule_trouble
from flows.runtime.errors import without_folder
from launchcast.service import documents
from launchcast.service.state import Current, Service
from storage.store import runs

log = logging.getLogger("launchcast")
health = APIRouter(tags=["project"])
status = APIRouter(tags=["project"])


@health.get("/healthz", responses={503: {"model": documents.Problem}})
def check_health(service: Current) -> documents.Health:
    """Whether the service is up and can read its store. It needs no token."""
    if service.has_project:
        runs.newest_run(service.database)
    return documents.Health()


@status.get("/status", responses={503: {"model": documents.Status}})
def check_status(service: Current, response: Response) -> documents.Status:
    """Whether forecasts keep coming. It is 503 when a scheduled run is overdue or has failed."""
    try:
        found = _status(service) if service.has_project else documents.Status()
    except OperationalError as error:
        found = documents.Status(error=store_is_down(error))
    response.status_code = 503 if found.error else 200
    return found


def store_is_down(error: Exception) -> str:
    log.error("The store did not answer: %s", getattr(error, "orig", error))
    return "The store does not answer. The service's log has the details."


def _status(service: Service) -> documents.Status:
    newest, published, held = (
        runs.newest_run(service.database, kind) for kind in (None, runs.PUBLISHED, runs.HELD)
    )
    held_because = held.error if held and (published is None or published.id < held.id) else None
    stale, error = service.staleness(), schedule_trouble(service.workspace)
    return documents.Status(
        last_run=newest.started_at if newest else None,
        last_published=published.finished_at if published else None,
        held_back=held_because is not None,
        stale=stale is not None,
        error=error and without_folder(error, service.folder),
        warnings=[text for text in (held_because, stale) if text],
    )
