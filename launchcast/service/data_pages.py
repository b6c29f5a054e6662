"""The data page: send sales, see how they were read, correct that, and save them as the project."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData, UploadFile

from flows.runtime.errors import without_folder
from flows.setup.answers import Answers
from flows.setup.draft import Draft, draft_project, filled_in_project
from flows.setup.sales import headings_of
from flows.setup.save import save_draft
from launchcast.service import data_form
from launchcast.service.guard import UPLOAD_BYTES
from launchcast.service.layout import fragment, page
from launchcast.service.published import DRAWING
from launchcast.service.requests import RunRequest
from launchcast.service.state import Current, Service
from launchcast.service.uploads import Upload
from storage.errors import InputError, MissingDatesError
from storage.fingerprints import fingerprint

_FILE_FIELDS = ("sales", "launches", "comments")
_MOST_FIELDS = 50_000  # a catalogue sends two for each launch

router = APIRouter()


async def _form(request: Request) -> FormData:
    return await request.form(max_fields=_MOST_FIELDS, max_files=len(_FILE_FIELDS))


@router.get("/data")
def data_page(service: Current, request: Request) -> Response:
    return _first_step(service, request)


@router.post("/data")
def send_data(service: Current, request: Request, form: Annotated[FormData, Depends(_form)]) -> Response:
    """Only the button `save` changes the project."""
    given, uploads = data_form.text_fields(form), service.uploads
    with uploads.lock:
        upload = uploads.get(given["upload"]) if "upload" in given else uploads.new()
        if upload is None:
            return _first_step(service, request, "That file is no longer kept. Send it again.")
        for field in _FILE_FIELDS:
            if isinstance(file := form.get(field), UploadFile) and file.filename:
                upload.keep(field, file)
        try:
            project = filled_in_project(service.folder)
        except InputError:
            return _first_step(service, request)
        if project is None and "sales" not in upload.paths:
            return _first_step(service, request, "Choose a sales file first.")
        if "upload" not in given:
            given = _first_reading(service, data_form.standing_fields(project), upload)
        return _second_step(service, request, given, data_form.launch_rows(form), upload)


def _first_step(service: Service, request: Request, error: str = "") -> Response:
    project = None
    try:
        project = filled_in_project(service.folder)
    except InputError as broken:
        error = str(broken)
    content = fragment("data", project=project, error=error, megabytes=UPLOAD_BYTES // 1_000_000)
    return page(request, "Your data", content, status=422 if error else 200)


def _first_reading(service: Service, standing: dict[str, str], upload: Upload) -> dict[str, str]:
    """The project's reading options, unless the new file can only be read without them."""
    bare = {
        name: value
        for name, value in standing.items()
        if name == "period" or name not in data_form.READING_FIELDS
    }
    for given in (standing, bare) if bare != standing else ():
        with suppress(InputError):
            draft_project(service.folder, data_form.reading_answers(given, upload))
            return given
    return standing


def _second_step(
    service: Service, request: Request, given: dict[str, str], rows: list[tuple[str, str]], upload: Upload
) -> Response:
    draft, error = None, ""
    answers = data_form.reading_answers(given, upload)
    try:
        draft = draft_project(service.folder, answers)
        # The dates on the page are of the launches that it showed, which other columns or files can change.
        if given.get("shown") != _shown(draft):
            rows = []
            if given.get("action") == "save":
                error = "That gives other launches than the page showed. Check them, and save again."
        elif given.get("action") == "save":
            _save(service, replace(answers, **data_form.other_answers(given, rows, upload)), upload)
            return RedirectResponse(f"/jobs/{service.submit(RunRequest.model_validate({})).id}", 303)
    except MissingDatesError as missing:
        error = f"{missing.cause} Give the name and launch date of each."
    except InputError as refusal:
        error = str(refusal)
        # So that the form can be saved without a file that cannot be read.
        for field in ("launches", "comments"):
            if field in upload.paths and upload.paths[field].name in error:
                error = data_form.without_settings(
                    error.replace(str(upload.paths[field]), upload.names[field])
                )
                upload.drop(field)
    with DRAWING:
        content = fragment(
            "data_review",
            draft=draft,
            chart=draft and _chart(draft),
            shown=draft and _shown(draft),
            rows=rows or (_rows(draft) if draft else []),
            error=_for_the_page(error, service, upload),
            warnings=[_for_the_page(text, service, upload) for text in (draft.warnings if draft else ())],
            headings=headings_of(answers) if answers.sales is not None else [],
            has_project=filled_in_project(service.folder) is not None,
            given=given,
            upload=upload,
            form=data_form,
            megabytes=UPLOAD_BYTES // 1_000_000,
        )
    return page(request, "Your data", content, status=422 if error else 200)


def _save(service: Service, answers: Answers, upload: Upload) -> None:
    save_draft(draft_project(service.folder, answers))
    service.uploads.remove(upload)
    service.project()


def _rows(draft: Draft) -> list[tuple[str, str]]:
    return [(row.generation, str(row.launch.date())) for row in draft.launches.itertuples()]


def _shown(draft: Draft) -> str:
    return fingerprint(_rows(draft))


def _chart(draft: Draft) -> object:
    from launchcast.charts.read import sales_chart

    return sales_chart(draft.sales.table, draft.launches["generation"].tolist(), draft.sales.calendar.period)


def _for_the_page(message: str, service: Service, upload: Upload) -> str:
    for field, path in upload.paths.items():
        message = message.replace(str(path), upload.names[field])
    return data_form.in_the_forms_words(without_folder(message, service.folder))
