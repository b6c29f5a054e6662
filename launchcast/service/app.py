"""Puts the routes, the guard and the error pages together."""

import gzip
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

import launchcast
from flows.runtime.errors import without_folder
from launchcast.pages.templating import PLOTLY_SCRIPT, STATIC
from launchcast.service import (
    api_jobs,
    api_reads,
    data_pages,
    documents,
    downloads,
    forms,
    monitoring,
    pages,
    sign_in,
    what_if_pages,
)
from launchcast.service.access import Access
from launchcast.service.guard import Guard
from launchcast.service.layout import error_page
from launchcast.service.requests import explained
from launchcast.service.state import NoProject, Service
from storage.errors import InputError

_DESCRIPTION = """Forecasts, topics and comments of one Launchcast project.

A POST answers 202 with a job. Poll its `Location` until `status` is `completed` or `failed`; the answer is
then in `result`. Every error is `{"detail": "..."}`."""
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": documents.Problem, "description": description}
    for status, description in {
        400: "The body cannot be read, or the Host is not one of the service's names.",
        401: "The service has a token, and it was not sent.",
        403: "The request came from another site's page.",
        404: "There is no such thing, or nothing is published yet.",
        422: "A value cannot be used.",
    }.items()
}

router = APIRouter()


def create_app(folder: Path, access: Access) -> FastAPI:
    service = Service(folder, access)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.start_working()
        yield
        service.close()

    # FastAPI's own documentation pages load their scripts from elsewhere.
    app = FastAPI(
        title="Launchcast",
        version=launchcast.__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    # The guard checks the token. This only puts it into the OpenAPI document.
    bearer = [Depends(HTTPBearer(auto_error=False))] if access.needs_token else []
    for module in (api_reads, api_jobs, downloads):
        app.include_router(module.router, prefix="/api/v1", responses=_PROBLEMS, dependencies=bearer)
    for module in (pages, forms, what_if_pages, data_pages, sign_in):
        app.include_router(module.router, include_in_schema=False)
    app.include_router(monitoring.health)
    app.include_router(monitoring.status, dependencies=bearer)
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=STATIC))
    for kind in (HTTPException, RequestValidationError, OperationalError, InputError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, access=access)
    return app


@router.get("/static/plotly.js", include_in_schema=False)
def plotly_script(request: Request) -> Response:
    """From the installed package, so that it always suits the charts and works offline."""
    headers = {"ETag": f'W/"{version("plotly")}"', "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(PLOTLY_SCRIPT.read_bytes(), headers=headers, media_type="text/javascript")
    return Response(
        _packed_plotly(), headers=headers | {"Content-Encoding": "gzip"}, media_type="text/javascript"
    )


@cache
def _packed_plotly() -> bytes:
    return gzip.compress(PLOTLY_SCRIPT.read_bytes(), compresslevel=3)


def _refuse(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        status, detail = 422, explained(error.errors())
    elif isinstance(error, InputError):  # a project file that appeared, and cannot be used
        status, detail = 503, without_folder(str(error), request.app.state.service.folder)
    else:
        status, detail = 503, monitoring.store_is_down(error)
    if request.scope["path"].startswith(("/api/", "/healthz", "/status", "/static/")):
        return JSONResponse({"detail": detail}, status, headers)
    if isinstance(error, NoProject):
        return RedirectResponse("/data", 303)
    return error_page(request, status, detail)
