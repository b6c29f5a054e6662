"""Every table of a run or a job as CSV, and each result as an Excel workbook."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, HTTPException, Query, Response

from launchcast.results.base import Result
from launchcast.service.api_reads import OfRun
from launchcast.service.published import Cached
from launchcast.service.requests import CommentFilter
from launchcast.service.state import Current, Service
from storage.files.export import to_csv, to_excel

MOST_COMMENTS = 5_000

OfJob = Annotated[str | None, Query(description="A completed job's id, for its tables in place of a run's.")]

_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_FILE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"description": "The file.", "content": {kind: {} for kind in _TYPES.values()}}},
}

router = APIRouter(tags=["downloads"])


@router.get("/downloads")
def list_downloads(service: Current, run: OfRun = None, job: OfJob = None) -> list[str]:
    """The names of the files that can be downloaded."""
    return list(files_of(_source(service, run, job)))


@router.get("/downloads/{file}", **_FILE)
def download(service: Current, file: str, run: OfRun = None, job: OfJob = None) -> Response:
    """One of those files, such as `forecast.xlsx` or `forecast-total.csv`."""
    source = _source(service, run, job)
    files = files_of(source)
    if file not in files:
        raise HTTPException(404, "There is no such download. GET /api/v1/downloads lists them.")
    return _attachment(file, source.cached(f"download {file}", files[file]))


@router.get("/comments.{extension}", **_FILE)
def download_comments(
    service: Current, extension: Literal["csv", "xlsx"], query: Annotated[CommentFilter, Query()]
) -> Response:
    """The first 5,000 of the comments that `/comments` would list."""
    _, comments = service.find_comments(query.selection(), MOST_COMMENTS)
    columns = ["posted_at", "generation", "sentiment", "text"]
    facts = pd.DataFrame([vars(comment) for comment in comments], columns=columns)
    shares = pd.DataFrame([comment.topics for comment in comments]).add_prefix("topic: ")
    table = pd.concat([facts, shares], axis=1).assign(repeats=[comment.repeats for comment in comments])
    content = to_csv(table, bom=True) if extension == "csv" else to_excel({"comments": table})
    return _attachment(f"comments.{extension}", content)


def files_of(source: Cached) -> dict[str, Callable[[], bytes]]:
    """How to make each file, by its name. The names are ours, never a user's."""
    files: dict[str, Callable[[], bytes]] = {}
    for part, result in source.parts.items():
        files[f"{part}.xlsx"] = partial(_workbook, result)
        for name, table in result.tables.items():
            files[f"{part}-{name}.csv"] = partial(to_csv, table, bom=True)
    return files


def _workbook(result: Result) -> bytes:
    summary = pd.DataFrame(
        {"summary": [*result.sentences, *(f"Warning: {text}" for text in result.warnings)]}
    )
    return to_excel({**result.tables, "summary": summary})


def _source(service: Service, run: int | None, job: str | None) -> Cached:
    return service.published(run) if job is None else service.completed_job(job)


def _attachment(name: str, content: bytes) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=_TYPES[name.rpartition(".")[2]], headers=disposition)
