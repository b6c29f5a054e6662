"""The whole pipeline as a Prefect flow.

Each step keeps its result under a hash of its inputs, so Prefect's own cache is off: the commands that run
without Prefect then share the same results. Tasks are handed the open project, never its data.
"""

import logging
import re
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, TypeVar

from prefect import Flow, flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from diffusion.analysis import plain
from diffusion.generations.variants import DIFFUSION_MODELS
from flows.project.line import Line
from flows.project.publication import (
    Analyses,
    AttachedAnalysis,
    Movement,
    Publication,
    movement,
    publish,
    recorded_run,
)
from flows.project.workspace import Workspace, locked_workspace
from flows.runtime import alerts
from flows.runtime.prefect_server import wait_until_recorded
from flows.steps.attachments import analyse_attachment, attachments, newest_campaign_days
from flows.steps.backtest import backtest
from flows.steps.forecast import ForecastOptions, explanation, fit_line, forecast_line
from flows.steps.load import listed_sources, load_prices, load_sales, load_source, tokenise_new_comments
from flows.steps.topics import summarise_topics
from storage.atomic import write_atomically

REPORT_FILE = "report.html"

Value = TypeVar("Value")
RenderReport = Callable[[Publication, Movement | None], str]

log = logging.getLogger("launchcast")


def pipeline_flow(render_report: RenderReport) -> Flow:
    """The flow, given the front end's way of drawing a report."""

    @flow(name="launchcast", on_failure=[_alert], on_crashed=[_alert], persist_result=False)
    def run_project(folder: str, as_of: date | None = None, seed: int = 0, offline: bool = False) -> int:
        """Load, model and forecast the project in `folder`. Returns the number of the published run."""
        log.info("Running %s", folder)
        steps = _Steps()
        with locked_workspace(folder, seed) as workspace, recorded_run(workspace) as run_id:
            options = ForecastOptions.for_project(workspace)
            line = _load(steps, workspace, as_of, offline)
            findings = _analyse(steps, line, options)
            publication = steps.do("publish", partial(publish, line, run_id, findings))
            steps.do("report", partial(_report, workspace, publication, render_report))
        wait_until_recorded(flow_run.id, steps.count)
        return run_id

    return run_project


class _Steps:
    """Runs each step as a Prefect task. Data bypasses Prefect, which would walk through all of it."""

    def __init__(self) -> None:
        self.count = 0

    def do(self, name: str, step: Callable[[], Value]) -> Value:
        self.count += 1
        found: list[Value] = []

        @task(name=name, cache_policy=NO_CACHE, persist_result=False)
        def run_step() -> None:
            found.append(step())

        run_step()
        return found[0]


def _load(steps: _Steps, workspace: Workspace, as_of: date | None, offline: bool) -> Line:
    sales = steps.do("load sales", partial(load_sales, workspace))
    prices = steps.do("load prices", partial(load_prices, workspace))
    warnings = []
    for entry, source in listed_sources(workspace):
        warnings += steps.do(
            "load comments", partial(load_source, workspace, entry, source, fetch=not offline)
        )
    steps.do("tokenise", partial(tokenise_new_comments, workspace))
    return Line(workspace, sales, prices, warnings, as_of, [] if as_of else newest_campaign_days(workspace))


def _analyse(steps: _Steps, line: Line, options: ForecastOptions) -> Analyses:
    workspace = line.workspace
    topics = steps.do("fit topics", partial(summarise_topics, line))
    signals = steps.do("aggregate signals", partial(line.signals, line.as_of))
    if topics and signals:
        topics.tables["prelaunch"] = signals.prelaunch
    fit = steps.do("fit diffusion model", partial(fit_line, line, options.model))
    track_record = steps.do("replay past launches", partial(backtest, line, [options.model]))
    forecast = steps.do("forecast", partial(forecast_line, line, options, fit))
    explained = (
        steps.do("explain", partial(explanation, line, fit)) if fit.model in DIFFUSION_MODELS else None
    )
    views = []
    for item in attachments(workspace):
        found = steps.do(
            f"{item.kind} model", partial(analyse_attachment, workspace, item, line.as_of.date())
        )
        if isinstance(found, str):
            forecast.warnings.append(found)
        else:
            views.append(
                AttachedAnalysis(
                    item.kind, item.name, workspace.generation(item.settings.generation).name, found
                )
            )
    return Analyses(forecast, track_record, explained, topics, views)


def _report(workspace: Workspace, publication: Publication, render_report: RenderReport) -> None:
    project, moved = workspace.project, movement(workspace.database, publication)
    if moved is not None:
        figures = {"before": moved.before, "after": moved.after, "change": moved.change}
        alerts.alert_if_moved(project, publication.run.id, moved.sentence, **figures)
    write_atomically(workspace.folder / REPORT_FILE, render_report(publication, moved))
    key = re.sub("[^a-z0-9]+", "-", f"forecast {project.name}".lower()).strip("-")
    description = f"The line's total, from run {publication.run.id}, as of {publication.run.as_of}."
    create_table_artifact(plain(publication.forecast.tables["total"]), key=key, description=description)


def _alert(flow: Any, flow_run: Any, state: Any) -> None:
    cause = (state.message or state.name).removeprefix("Flow run encountered an exception: ")
    alerts.alert_failure(flow_run.parameters["folder"], cause.removeprefix("InputError: "))
