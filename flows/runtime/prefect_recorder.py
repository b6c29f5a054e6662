"""The part of Prefect's server that records flow runs, which starts in half the CPU time of the whole.

It is Prefect's own routes, services and database. Any other request goes to the rest of Prefect's API,
which is loaded only then.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI, Request, Response
from prefect.server.api import admin, artifacts, csrf_token, events, flow_runs, flows, logs, task_runs
from prefect.server.database import provide_database_interface
from prefect.server.services.base import RunInEphemeralServers
from prefect.settings import get_current_settings
from sqlalchemy.exc import OperationalError
from starlette.types import ASGIApp, Receive, Scope, Send


def create_recorder() -> FastAPI:
    api = FastAPI(openapi_url=None, exception_handlers={OperationalError: _ask_for_retry})
    for part in (flows, flow_runs, task_runs, logs, artifacts, events, csrf_token, admin):
        api.router.routes.extend(part.router.routes)  # `include_router` would build each route again
    api.mount("", _rest_of_api)
    app = FastAPI(openapi_url=None, lifespan=_recording)
    app.mount("/api", api)
    return app


@asynccontextmanager
async def _recording(app: FastAPI) -> AsyncIterator[None]:
    if get_current_settings().server.database.migrate_on_start:
        await provide_database_interface().create_db()
    async with RunInEphemeralServers.running():
        yield


async def _ask_for_retry(request: Request, error: Exception) -> Response:
    """Another run's server is writing to the same SQLite file."""
    return Response(status_code=503)


async def _rest_of_api(scope: Scope, receive: Receive, send: Send) -> None:
    await _whole_api()(scope, receive, send)


@cache
def _whole_api() -> ASGIApp:
    from prefect.server.api.server import create_app

    return create_app(ephemeral=True).api_app  # type: ignore[attr-defined]
