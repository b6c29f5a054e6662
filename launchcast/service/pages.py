"""The dashboard's pages that only show."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any
from urllib.parse import urlencode

import pandas as pd
from fastapi import APIRouter, HTTPException, Query, Request, Response
from markupsafe import Markup
from pydantic import Field, model_validator

from diffusion.calendar import shift
from flows.steps.sources import describe_sources
from launchcast.results.sources import SourcesResult
from launchcast.service import overview
from launchcast.service.api_reads import OfRun, RunId, run_document
from launchcast.service.comment_lookup import Selection
from launchcast.service.downloads import MOST_COMMENTS
from launchcast.service.layout import fragment, page
from launchcast.service.published import Published
from launchcast.service.requests import LARGEST_NUMBER, CommentFilter
from launchcast.service.state import Current, NoProject, Service
from nlp.evidence import higher_stretch
from nlp.mentions import PRELAUNCH_DAYS
from nlp.signals import TOPIC_PREFIX
from storage.project.settings import Day
from storage.project.template import examples_left
from storage.store import runs

_COMMENTS_A_PAGE = 25
_MOST_CHANGES = 10

router = APIRouter()


class CommentPageQuery(CommentFilter):
    """A click on a chart gives the first day of a `slice`, or the generation whose `prelaunch` it shows."""

    slice: Day | None = None
    prelaunch: str | None = None
    offset: int = Field(0, ge=0, le=LARGEST_NUMBER)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != ""}


@router.get("/")
def forecast_page(service: Current, request: Request) -> Response:
    latest = service.latest()
    if latest is None and examples_left(service.folder, service.project()):
        raise NoProject
    newest = runs.newest_run(service.database)
    notice = fragment("notice", run=newest and run_document(service, newest), is_published=latest is not None)
    return page(request, "Forecast", notice, _forecast(service, latest) if latest else _nothing("Forecast"))


@router.get("/history/{run_id}")
def earlier_forecast_page(service: Current, request: Request, run_id: RunId) -> Response:
    published = service.published(run_id)
    is_newest = published is service.latest()
    notice = Markup() if is_newest else fragment("earlier", run=published.run)
    return page(request, f"Run {run_id}", notice, _forecast(service, published), section="/history")


@router.get("/history")
def history_page(service: Current, request: Request) -> Response:
    latest, database = service.latest(), service.database
    listed = [run_document(service, run) for run in runs.list_runs(database, limit=overview.RUNS_SHOWN)]
    if not listed:
        return page(request, "History", _nothing("History"))
    charts = latest.cached("history", lambda: _history_charts(service, latest)) if latest else Markup()
    moves = latest.cached("movements", lambda: overview.movements(database, latest)) if latest else {}
    return page(request, "History", fragment("history", charts=charts, runs=listed, moves=moves))


@router.get("/generations")
def generations_page(service: Current, request: Request) -> Response:
    def draw(latest: Published) -> Markup:
        return fragment("what_matters" if latest.is_catalogue else "generations", result=latest.result)

    title = "What matters" if service.workspace.project.is_catalogue else "Generations"
    return _of_latest(service, request, title, draw)


@router.get("/launch")
def launch_page(service: Current, request: Request, name: str, run: OfRun = None) -> Response:
    published = service.published(run)
    result, is_newest = published.forecast(name), published is service.latest()
    content = published.cached(
        f"launch page {is_newest} {name}",
        lambda: fragment("launch", result=result, searchable=is_newest),
    )
    notice = Markup() if is_newest else fragment("earlier", run=published.run)
    return page(request, name, notice, content, section="/")


@router.get("/topics")
def topics_page(service: Current, request: Request) -> Response:
    def draw(latest: Published) -> Markup:
        from launchcast.charts.dashboard import linked_prelaunch_chart
        from launchcast.charts.explanation import effects_charts

        topics = latest.result.topics
        prelaunch = linked_prelaunch_chart(topics.tables.get("prelaunch")) if topics else None
        effects, explanation = None, latest.publication.explanation
        if topics and explanation and not latest.is_catalogue:
            rows = explanation.tables["effects"]
            if len(rows := rows[rows["signal"].str.startswith(TOPIC_PREFIX)]):
                effects = dict(reversed(effects_charts(rows, explanation.values["unit"]).items()))
        return fragment(
            "topics",
            topics=topics,
            changes=_changes(topics.tables) if topics else [],
            prelaunch=prelaunch,
            effects=effects,
            is_catalogue=latest.is_catalogue,
        )

    return _of_latest(service, request, "Topics", draw)


@router.get("/sources")
def sources_page(service: Current, request: Request) -> Response:
    service.project()
    result = SourcesResult(describe_sources(service.workspace))
    return page(request, "Sources", fragment("sources", result=result))


@router.get("/downloads")
def downloads_page(service: Current, request: Request) -> Response:
    return _of_latest(service, request, "Downloads", lambda run: fragment("downloads", published=run))


@router.get("/comments")
def comments_page(
    service: Current, request: Request, query: Annotated[CommentPageQuery, Query()]
) -> Response:
    latest = service.latest()
    if latest is None:
        return page(request, "Comments", _nothing("Comments"))
    if latest.comments is None:
        return page(request, "Comments", fragment("no_comments", title="Comments"))
    selection = _selection(query, latest)
    total, comments = service.find_comments(selection, _COMMENTS_A_PAGE, query.offset)
    given = {"q" if name == "search" else name: value for name, value in vars(selection).items() if value}
    content = fragment(
        "comments",
        lookup=latest.comments,
        selection=selection,
        query=urlencode(given),
        total=total,
        comments=comments,
        offset=query.offset,
        size=_COMMENTS_A_PAGE,
        most=MOST_COMMENTS,
    )
    return page(request, "Comments", content)


@router.get("/docs")
def api_page(request: Request) -> Response:
    return page(request, "HTTP API", fragment("api", schema=request.app.openapi()))


def _of_latest(
    service: Service, request: Request, title: str, draw: Callable[[Published], Markup]
) -> Response:
    latest = service.latest()
    return page(
        request, title, latest.cached(f"{title} page", lambda: draw(latest)) if latest else _nothing(title)
    )


def _nothing(title: str) -> Markup:
    return fragment("nothing", title=title)


def _forecast(service: Service, published: Published) -> Markup:
    def draw() -> Markup:
        return fragment(
            "launches" if published.is_catalogue else "forecast",
            result=published.result,
            run=published.run,
            moved=published.moved,
            changed=overview.changed_inputs(service.database, published.run),
        )

    return published.cached("Forecast page", draw)


def _history_charts(service: Service, latest: Published) -> Markup:
    from launchcast.charts.catalogue import history_chart
    from launchcast.charts.dashboard import history_charts

    if latest.is_catalogue:
        coming, unit = overview.coming_totals(service.database, latest), latest.result.values["unit"]
        caption = "The next launches, as each run forecast them"
        drawn = {caption: history_chart(coming, unit)} if coming["run"].nunique() > 1 else {}
        return fragment("history_charts", figures=drawn, moved=latest.moved)
    shown = overview.comparable_runs(service.database, latest)
    totals = runs.forecast_totals(service.database, [run.id for run in shown])
    figures = history_charts(latest.publication.forecast, totals, {run.id: run.as_of for run in shown})
    return fragment("history_charts", figures=figures, moved=latest.moved)


def _changes(tables: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """The clearest, each with the first and last day of the comments behind it."""
    if "changes" not in tables:
        return []
    rows = tables["changes"].head(_MOST_CHANGES).to_dict("records")
    return [row | dict(zip(("first", "last"), higher_stretch(row), strict=True)) for row in rows]


def _selection(query: CommentPageQuery, latest: Published) -> Selection:
    selection, topics = query.selection(), latest.parts["topics"]
    if query.slice is not None:
        following = shift(pd.Timestamp(query.slice), topics.values["slice"] or "day", 1)
        return replace(selection, start=query.slice, end=following.date() - timedelta(1))
    if query.prelaunch is not None and latest.is_catalogue:
        raise HTTPException(422, "prelaunch: in a catalogue, give a generation and dates.")
    if query.prelaunch is not None:
        launches = topics.tables["launches"].set_index("generation")["launch"]
        if query.prelaunch not in launches:
            raise HTTPException(422, f"prelaunch: choose one of {', '.join(launches.index)}.")
        launch: date = launches[query.prelaunch].date()
        start, end = launch - timedelta(PRELAUNCH_DAYS), launch - timedelta(1)
        return replace(selection, generation=query.prelaunch, start=start, end=end)
    return selection
