"""The dashboard's pages that ask for work, and the page that follows a job."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from markupsafe import Markup
from pydantic import ValidationError

from launchcast.results.base import Result
from launchcast.service import requests
from launchcast.service.guard import UPLOAD_BYTES
from launchcast.service.layout import fragment, page
from launchcast.service.state import Current, Service
from nlp.seeds import DEFAULT_SEEDS
from storage.store import jobs

Fields = dict[str, Any]

JOBS_LISTED = 10
_UPLOADS: dict[str, tuple[str, type[requests.JobRequest]]] = {
    "/campaigns": ("Campaigns", requests.ViralRequest),
    "/surveys": ("Surveys", requests.SocialRequest),
    "/networks": ("Networks", requests.NetworkRequest),
}
_SECTIONS = {"forecast": "/what-if", "preview": "/seeds", "run": "/history"} | {
    request.kind: path for path, (_, request) in _UPLOADS.items()
}

router = APIRouter()


async def _filled_in(request: Request) -> Fields:
    """A browser sends blank fields too, and a file without a name where none was chosen."""
    form = await request.form()
    return {
        name: value
        for name, value in form.items()
        if (value.strip() if isinstance(value, str) else value.filename)
    }


Filled = Annotated[Fields, Depends(_filled_in)]


@router.get("/seeds")
def seeds_page(service: Current, request: Request, like: str | None = None) -> Response:
    seeds = service.job(like).request.get("seeds") if like else service.project().topics.seeds
    return _seeds_form(service, request, _seed_lines(DEFAULT_SEEDS if seeds is None else seeds))


@router.post("/seeds")
def ask_preview(service: Current, request: Request, fields: Filled) -> Response:
    text = str(fields.get("seeds", ""))
    return submit_form(service, partial(_read_seeds, text), partial(_seeds_form, service, request, text))


@router.post("/history")
def ask_run(service: Current) -> Response:
    return RedirectResponse(f"/jobs/{service.submit(requests.RunRequest.model_validate({})).id}", 303)


def model_page(service: Current, request: Request) -> Response:
    return _model_form(service, request, {})


def ask_model(service: Current, request: Request, fields: Filled) -> Response:
    read = partial(_UPLOADS[request.scope["path"]][1].model_validate, fields)
    return submit_form(service, read, partial(_model_form, service, request, fields))


for _path in _UPLOADS:
    router.get(_path)(model_page)
    router.post(_path)(ask_model)


@router.get("/jobs/{job_id}")
def job_page(service: Current, request: Request, job_id: str) -> Response:
    job = service.job(job_id)
    section = _SECTIONS[job.kind]
    if job.status != jobs.COMPLETED:
        waiting = [other.id for other in jobs.unfinished_jobs(service.database)]
        ahead = waiting.index(job.id) if job.id in waiting else 0
        return page(request, "Request", fragment("job", job=job, ahead=ahead, back=section), section=section)
    completed_job = service.completed_job(job.id)
    if job.kind == "run":
        return RedirectResponse(f"/history/{completed_job.document['run']}", 303)
    content = completed_job.cached("page", partial(_job_result, job, completed_job.parts[job.kind]))
    return page(request, "Answer", content, section=section)


def _job_result(job: jobs.Job, result: Result) -> Markup:
    if job.kind == "preview":
        seeds = job.request["seeds"]
        return fragment(
            "job_result", job=job, result=result, lines=_seed_lines(seeds), toml=_seeds_toml(seeds)
        )
    return fragment("job_result", job=job, result=result)


def submit_form(
    service: Service, read: Callable[[], requests.JobRequest], form_again: Callable[[str, int], Response]
) -> Response:
    try:
        return RedirectResponse(f"/jobs/{service.submit(read(), at_once=True).id}", 303)
    except ValidationError as error:
        return form_again(requests.explained(error.errors()), 422)
    except HTTPException as error:
        return form_again(error.detail, error.status_code)


def _seeds_form(
    service: Service, request: Request, text: str, error: str = "", status: int = 200
) -> Response:
    latest, advice = service.latest(), Markup()
    if latest is not None and (topics := latest.result.topics) is not None:
        advice = latest.cached("seed advice", lambda: fragment("seed_advice", topics=topics))
    content = fragment(
        "seeds",
        has_comments=bool(service.workspace.project.comments),
        text=text,
        advice=advice,
        error=error,
        jobs=jobs.list_jobs(service.database, kind="preview", limit=JOBS_LISTED),
    )
    return page(request, "Seed words", content, status=status)


def _model_form(
    service: Service, request: Request, given: Fields, error: str = "", status: int = 200
) -> Response:
    title, request_type = _UPLOADS[request.scope["path"]]
    latest, shown = service.latest(), Markup()
    if latest is not None:
        shown = latest.cached(
            f"{title} page", lambda: fragment("attachments", published=latest, kind=request_type.kind)
        )
    content = fragment(
        "model",
        title=title,
        kind=request_type.kind,
        attachments=shown,
        given=given,
        error=error,
        megabytes=UPLOAD_BYTES // 1_000_000,
        jobs=jobs.list_jobs(service.database, kind=request_type.kind, limit=JOBS_LISTED),
    )
    return page(request, title, content, status=status)


def _seed_lines(seeds: Mapping[str, Any]) -> str:
    return "\n".join(f"{topic}: {', '.join(words)}" for topic, words in seeds.items())


def _read_seeds(text: str) -> requests.PreviewRequest:
    seeds: dict[str, list[str]] = {}
    for number, line in enumerate(text.splitlines(), 1):
        topic, colon, words = line.partition(":")
        if colon and topic.strip():
            seeds.setdefault(topic.strip(), []).extend(word for word in words.split(",") if word.strip())
        elif line.strip():
            raise HTTPException(422, f"Line {number} names no topic. Write it like this: price: cheap, cost")
    if not seeds:
        raise HTTPException(422, "Write a line per topic, like this: price: cheap, cost")
    return requests.PreviewRequest(seeds=seeds)


def _seeds_toml(seeds: Mapping[str, list[str]]) -> str:
    quoted = partial(json.dumps, ensure_ascii=False)  # JSON's strings and lists are valid TOML
    return "\n".join(
        ["[topics.seeds]", *(f"{quoted(topic)} = {quoted(words)}" for topic, words in seeds.items())]
    )
