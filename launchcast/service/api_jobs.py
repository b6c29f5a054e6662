"""The routes that ask for work, and report on it."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from launchcast.service import documents, requests
from launchcast.service.state import Current, Service
from storage.store import jobs

_MULTIPART = Form(media_type="multipart/form-data")
_ACCEPTS: dict[str, Any] = {
    "status_code": 202,
    "response_model": documents.JobWithResult,
    "responses": {
        202: {
            "description": "Recorded. Poll `Location` until its `status` is `completed` or `failed`.",
            "headers": {"Location": {"description": "`/api/v1/jobs/{job_id}`", "schema": {"type": "string"}}},
            "links": {"poll": {"operationId": "get_job", "parameters": {"job_id": "$response.body#/id"}}},
        },
        413: {"model": documents.Problem, "description": "The body is too large."},
        429: {"model": documents.Problem, "description": "The queue is full. See `Retry-After`."},
    },
}

router = APIRouter()


class JobQuery(requests.Paging):
    kind: documents.JobKind | None = Field(None, description="Only jobs of this kind, such as `forecast`.")


@router.post("/forecasts", tags=["forecasts"], **_ACCEPTS)
def request_forecast(service: Current, request: requests.ForecastRequest | None = None) -> Response:
    """Ask for a forecast or a what-if. It never replaces the published forecast."""
    return _accepted(service, request or requests.ForecastRequest.model_validate({}))


@router.post("/runs", tags=["runs"], **_ACCEPTS)
def request_run(service: Current, request: requests.RunRequest | None = None) -> Response:
    """Run the whole pipeline, which publishes a new forecast."""
    return _accepted(service, request or requests.RunRequest.model_validate({}))


@router.post("/topics/previews", tags=["topics"], **_ACCEPTS)
def request_seed_preview(service: Current, request: requests.PreviewRequest) -> Response:
    """Fit the topics with other seed words. Nothing that is published changes."""
    return _accepted(service, request)


@router.post("/viral", tags=["other models"], **_ACCEPTS)
def upload_campaign(service: Current, request: Annotated[requests.ViralRequest, _MULTIPART]) -> Response:
    """Forecast a campaign's reach from an uploaded invitation log."""
    return _accepted(service, request)


@router.post("/social", tags=["other models"], **_ACCEPTS)
def upload_survey(service: Current, request: Annotated[requests.SocialRequest, _MULTIPART]) -> Response:
    """Forecast first purchases from an uploaded curve, and a word-of-mouth survey if there is one."""
    return _accepted(service, request)


@router.post("/network", tags=["other models"], **_ACCEPTS)
def upload_curve(service: Current, request: Annotated[requests.NetworkRequest, _MULTIPART]) -> Response:
    """Read the adopters' network from an uploaded adoption curve."""
    return _accepted(service, request)


@router.get("/jobs", tags=["jobs"])
def list_jobs(service: Current, query: Annotated[JobQuery, Query()]) -> list[documents.Job]:
    """Jobs, newest first, without their results."""
    return [
        documents.Job.model_validate(job) for job in jobs.list_jobs(service.database, **query.model_dump())
    ]


@router.get("/jobs/{job_id}", tags=["jobs"], response_model=documents.JobWithResult)
def get_job(service: Current, job_id: str) -> Response:
    """A job's progress and, once its `status` is `completed`, its `result`."""
    return JSONResponse(_document(service, service.job(job_id)))


def _accepted(service: Service, request: requests.JobRequest) -> Response:
    job = service.submit(request)
    return JSONResponse(_document(service, job), 202, {"Location": f"/api/v1/jobs/{job.id}"})


def _document(service: Service, job: jobs.Job) -> dict[str, Any]:
    result = service.completed_job(job.id).document if job.status == jobs.COMPLETED else None
    return documents.Job.model_validate(job).model_dump(mode="json") | {"result": result}
