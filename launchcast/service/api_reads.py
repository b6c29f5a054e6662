"""The routes that read what runs have published."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Response
from fastapi.responses import JSONResponse

from diffusion.analysis import plain
from flows.runtime.errors import without_folder
from flows.steps.options import model_descriptions
from launchcast.service import documents
from launchcast.service.published import Published
from launchcast.service.requests import LARGEST_NUMBER, CommentQuery, Paging
from launchcast.service.state import Current, Service
from nlp.seeds import DEFAULT_SEEDS
from storage.store import runs

RunId = Annotated[int, Path(ge=1, le=LARGEST_NUMBER)]
OfRun = Annotated[int | None, Query(ge=1, le=LARGEST_NUMBER, description="Default: the newest published.")]
OfLaunch = Annotated[str | None, Query(description="In a catalogue, one of `/launches`. Default: the next.")]

_ABSENT = {
    "backtest": "has no backtest",
    "explanation": "used a model that has no buyers or signals to explain",
    "topics": "had no comments",
}

router = APIRouter()


@router.get("/project", tags=["project"])
def get_project(service: Current) -> documents.Project:
    """The generations, seed words and models that requests can name."""
    project, latest = service.project(), service.latest()
    seeds = DEFAULT_SEEDS if project.topics.seeds is None else project.topics.seeds
    return documents.Project(
        name=project.name,
        kind="catalogue" if project.is_catalogue else "line",
        unit=project.sales.unit,
        generations=[documents.Generation.model_validate(item) for item in project.generations],
        seeds={topic: list(words) for topic, words in seeds.items()},
        models=list(model_descriptions(project)),
        published_run=latest.run.id if latest else None,
    )


@router.get("/runs", tags=["runs"])
def list_runs(service: Current, paging: Annotated[Paging, Query()]) -> list[documents.Run]:
    """Every run, newest first, including those that failed or were held back."""
    return [run_document(service, run) for run in runs.list_runs(service.database, **paging.model_dump())]


@router.get("/runs/{run_id}", tags=["runs"])
def get_run(service: Current, run_id: RunId) -> documents.Run:
    """One run: how it ended, and what it was made from."""
    if (run := runs.get_run(service.database, run_id)) is None:
        raise HTTPException(404, f"There is no run {run_id}.")
    return run_document(service, run)


@router.get("/runs/{run_id}/forecast", tags=["runs"], response_model=documents.PublishedForecast)
def get_forecast_of_run(service: Current, run_id: RunId, generation: OfLaunch = None) -> Response:
    """The forecast that a run published."""
    return _forecast(service.published(run_id), generation)


@router.get("/forecasts", tags=["forecasts"])
def list_forecasts(service: Current, paging: Annotated[Paging, Query()]) -> list[documents.ForecastOfRun]:
    """The line's total as each run published it, newest first. Requested forecasts are under `/jobs`."""
    published = runs.list_runs(service.database, status=runs.PUBLISHED, **paging.model_dump())
    totals: dict[int, list[dict[str, Any]]] = {run.id: [] for run in published}
    for row in plain(runs.forecast_totals(service.database, list(totals))):
        totals[row.pop("run_id")].append(row)
    return [
        documents.ForecastOfRun.model_validate(
            {"run": run.id, "as_of": run.as_of, "published_at": run.finished_at, "total": totals[run.id]}
        )
        for run in published
    ]


@router.get("/forecasts/latest", tags=["forecasts"], response_model=documents.PublishedForecast)
def get_latest_forecast(service: Current, generation: OfLaunch = None) -> Response:
    """The published forecast."""
    return _forecast(service.published(), generation)


@router.get("/launches", tags=["forecasts"], response_model=list[documents.LaunchForecast])
def list_launches(service: Current, run: OfRun = None) -> Response:
    """A catalogue's coming and young launches, each with its range and its change since the run before."""
    published = service.published(run)
    if not published.is_catalogue:
        raise HTTPException(404, f"Run {published.run.id} is of one product line, not of a catalogue.")
    return _json(published, "launches", lambda: plain(published.result.tables["launch_forecasts"]))


@router.get("/backtest", tags=["forecasts"], response_model=documents.Backtest)
def get_backtest(service: Current, run: OfRun = None) -> Response:
    """How the published forecast's method did on past launches."""
    return _part(service.published(run), "backtest")


@router.get("/explanation", tags=["forecasts"], response_model=documents.Explanation)
def get_explanation(service: Current, run: OfRun = None) -> Response:
    """Who buys each generation and what each topic adds, or what moved a catalogue's next launch."""
    return _part(service.published(run), "explanation")


@router.get("/topics", tags=["topics"], response_model=documents.Topics)
def get_topics(service: Current, run: OfRun = None) -> Response:
    """Topic shares over time, words, sentiment, coherence, pre-launch comments and seed suggestions."""
    return _part(service.published(run), "topics")


@router.get("/comments", tags=["topics"])
def list_comments(service: Current, query: Annotated[CommentQuery, Query()]) -> documents.CommentPage:
    """A page of the comments behind the published topics, newest first unless a topic is given."""
    total, comments = service.find_comments(query.selection(), query.limit, query.offset)
    items = [documents.Comment.model_validate(comment) for comment in comments]
    return documents.CommentPage(total=total, limit=query.limit, offset=query.offset, items=items)


@router.get("/viral", tags=["other models"], response_model=list[documents.Viral])
def list_campaigns(service: Current, run: OfRun = None) -> Response:
    """The reach of each of the project's `[[campaigns]]`."""
    return _attached(service.published(run), "viral")


@router.get("/social", tags=["other models"], response_model=list[documents.Social])
def list_surveys(service: Current, run: OfRun = None) -> Response:
    """The word-of-mouth forecast from each of the project's `[[surveys]]`."""
    return _attached(service.published(run), "social")


@router.get("/network", tags=["other models"], response_model=list[documents.Network])
def list_networks(service: Current, run: OfRun = None) -> Response:
    """The network behind each of the project's `[[curves]]`."""
    return _attached(service.published(run), "network")


def run_document(service: Service, run: runs.Run) -> documents.Run:
    document = documents.Run.model_validate(run)
    document.error = run.error and without_folder(run.error, service.workspace.folder)
    return document


def _forecast(published: Published, launch: str | None) -> Response:
    forecast = published.forecast(launch)
    return _json(published, f"forecast {launch!r}", lambda: {"run": published.run.id, **forecast.to_dict()})


def _part(published: Published, name: str) -> Response:
    if name not in published.parts:
        raise HTTPException(404, f"Run {published.run.id} {_ABSENT[name]}.")
    return _json(published, name, published.parts[name].to_dict)


def _attached(published: Published, kind: str) -> Response:
    def document() -> list[dict[str, Any]]:
        attached = [item for item in published.result.views if item.kind == kind]
        return [
            {**item.result.to_dict(), "name": item.name, "generation": item.generation} for item in attached
        ]

    return _json(published, kind, document)


def _json(published: Published, name: str, document: Callable[[], object]) -> Response:
    body = published.cached(f"{name}.json", lambda: JSONResponse(document()).body)
    return Response(body, media_type="application/json")
