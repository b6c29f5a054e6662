"""The what-if page: a form that asks for a forecast, and the answer that follows its sliders."""

from contextlib import suppress
from functools import partial

from fastapi import APIRouter, BackgroundTasks, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import ValidationError

from flows.runtime.errors import without_folder
from flows.steps.options import model_descriptions
from launchcast.service.forms import JOBS_LISTED, Fields, Filled, submit_form
from launchcast.service.layout import fragment, page
from launchcast.service.published import DRAWING
from launchcast.service.requests import ForecastRequest, explained
from launchcast.service.state import Current, Service
from storage.errors import InputError
from storage.store import jobs

router = APIRouter()


@router.get("/what-if")
def what_if_page(
    service: Current, request: Request, like: str | None = None, generation: str | None = None
) -> Response:
    """`like` is an earlier job, whose request fills the form."""
    earlier = service.job(like).request if like else {"generation": generation}
    given = {name: value for name, value in earlier.items() if isinstance(value, str | int | float)}
    if isinstance(change := given.get("price_change"), float):
        given["price_change"] = f"{100 * change:.10g}"
    return _form(service, request, given)


@router.post("/what-if")
def ask_what_if(service: Current, request: Request, fields: Filled) -> Response:
    return submit_form(service, partial(_read, fields), partial(_form, service, request, fields))


@router.post("/what-if/live")
def live_answer(service: Current, fields: Filled, afterwards: BackgroundTasks) -> Response:
    """The part of the page that shows the form's answer. No job is recorded."""
    result, problem = None, None
    try:
        result = service.answer_at_once(_read(fields))
    except ValidationError as error:
        problem = explained(error.errors())
    except InputError as error:
        problem = without_folder(str(error), service.folder)
    if result is None and problem is None:
        afterwards.add_task(service.worker.wake)  # so that it is ready by the time the button is pressed
    with DRAWING:
        return HTMLResponse(
            without_folder(fragment("live_answer", result=result, problem=problem), service.folder)
        )


def _read(fields: Fields) -> ForecastRequest:
    given = dict(fields)
    if "price_change" in given:
        with suppress(ValueError):  # validation names the field
            given["price_change"] = float(str(given["price_change"])) / 100
    return ForecastRequest.model_validate(given, strict=False)


def _form(service: Service, request: Request, given: Fields, error: str = "", status: int = 200) -> Response:
    latest, project = service.latest(), service.project()
    content = fragment(
        "what_if",
        project=project,
        published=latest.result.values if latest else None,
        models={name: f"{name}: {text}" for name, text in model_descriptions(project).items()},
        given=given,
        error=error,
        jobs=jobs.list_jobs(service.database, kind="forecast", limit=JOBS_LISTED),
    )
    return page(request, "What if", content, status=status)
