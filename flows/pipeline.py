"""A run of a project as a Prefect flow: the flow first, then its tasks in the order that they run.

A task saves its result in the project's store and returns the key, so that Prefect sees who depends on whom
but never walks through the data. A key is a hash of the step's inputs and code. Prefect's own cache is off
for that reason: the commands that run without Prefect share the same results.

A task's time-out cannot interrupt compiled code. Outside the main thread, as in a source's task or a job, it
also waits for the current request or pause. `runtime.deadline`, around a scheduled run, has neither limit.
"""

from __future__ import annotations

import logging
import re
from datetime import date
from typing import Any

from prefect import Flow, flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from diffusion.analysis import plain
from diffusion.catalogue.variants import BASELINES
from diffusion.generations.variants import DIFFUSION_MODELS
from flows.project import pruning, publication
from flows.project.catalogue import CatalogueProject
from flows.project.inputs import Inputs
from flows.project.line import Line
from flows.project.outcome import Headline, run_outcome
from flows.project.report_file import RenderReport, write_report
from flows.project.workspace import Workspace, locked_workspace
from flows.runtime import alerts
from flows.runtime.errors import may_pass
from flows.runtime.prefect_server import note_finished, tasks_recorded
from flows.steps import attachments, backtest, catalogue, comments, forecast, load, topics
from flows.steps.options import ForecastOptions
from flows.steps.tokens import tokenise_new_comments
from storage.project.file import project_folder
from storage.store import runs

_SOURCES_AT_ONCE = 8
# A time-out is for a task that hangs. A whole run on five million comments takes about half an hour.
_HOUR = 3600
_EVERY_TASK: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retry_condition_fn": may_pass,
    "retry_delay_seconds": [2, 10, 60],
    "on_completion": [note_finished],
    "on_failure": [note_finished],
}

log = logging.getLogger("launchcast")


def pipeline_flow(render_report: RenderReport, headline: Headline) -> Flow:
    """The flow, given the front end's ways of drawing a report and of putting a forecast in a sentence."""

    @flow(
        name="launchcast",
        task_runner=ThreadPoolTaskRunner(max_workers=_SOURCES_AT_ONCE),
        on_failure=[_alert_failure],
        on_crashed=[_alert_failure],
        persist_result=False,
    )
    def run_project(
        folder: str, as_of: date | None = None, seed: int = 0, offline: bool = False, scheduled: bool = False
    ) -> int:
        """Load, model and forecast the project in `folder`. Returns the run's number.

        A `scheduled` run is held back if its input looks damaged.
        """
        log.info("Running %s", folder)
        with (
            tasks_recorded(),
            locked_workspace(folder, seed) as workspace,
            publication.recorded_run(workspace, scheduled=scheduled) as run_id,
        ):
            options = ForecastOptions.for_project(workspace)
            sales = load_sales(workspace)
            prices = load_prices(workspace)
            values = load_signals(workspace)
            sources = _load_side_by_side(workspace, fetch=not offline)
            tokens = tokenise(workspace, wait_for=sources)
            loaded = (workspace, sales, prices, values, sources, as_of)
            inputs: Inputs
            if workspace.project.is_catalogue:
                inputs = assemble_catalogue(*loaded, wait_for=[tokens])
                keys = _catalogue_tasks(inputs, options)
                launches = forecast_current_launches(inputs, options, wait_for=[keys["forecast"]])
            else:
                inputs = assemble_line(*loaded, wait_for=[tokens])
                keys, launches = _line_tasks(inputs, options), None
            attached = [
                analyse_attachment.with_options(name=f"{item.kind} model")(inputs, item)
                for item in attachments.attachments(workspace)
            ]

            published = publish(inputs, run_id, keys, attached, launches, scheduled, return_state=True)
            published.result()
            report(workspace, run_id, render_report, wait_for=[published])
            prune(workspace, run_id, wait_for=[published])
            # Last, so that a run never says that the trouble is over and then fails.
            alert(workspace, run_id, headline, wait_for=[published])
        return run_id

    return run_project


def _line_tasks(line: Line, options: ForecastOptions) -> dict[str, str | None]:
    topic_tables = fit_topics(line)
    signals = aggregate_signals(line, wait_for=[topic_tables])
    fit = fit_sales(line, options.model, wait_for=[signals])
    scores = backtest_launches(line, options.model)
    return {
        "forecast": forecast_sales(line, options, fit, wait_for=[scores]),
        "backtest": scores,
        "explanation": explain(line, options.model, fit) if options.model in DIFFUSION_MODELS else None,
        "topics": topic_tables,
    }


def _catalogue_tasks(project: CatalogueProject, options: ForecastOptions) -> dict[str, str | None]:
    scores = backtest_catalogue(project, options)
    singled_out = forecast_launch(project, options, wait_for=[scores])
    is_baseline = options.model in BASELINES
    return {
        "forecast": singled_out,
        "backtest": scores,
        "explanation": None if is_baseline else explain_launch(project, options, wait_for=[singled_out]),
        "topics": fit_topics(project),
    }


def _load_side_by_side(workspace: Workspace, *, fetch: bool) -> list[PrefectFuture[list[str]]]:
    """A finished `load_comments` for each source, in the order listed, whichever finishes first.

    Sources on one site take turns, so that a site that blocks one is spared the rest. Each writes its own
    rows in short transactions, which SQLite queues. A failure is raised once the sources listed before it
    have finished. The rest then stop after their current page or chunk.
    """
    queues = comments.source_queues(workspace)
    futures: dict[str, PrefectFuture[list[str]]] = {}
    try:
        # Every site's first source, then every second one: a source that waits its turn holds a thread.
        for identity, ahead in sorted(queues.items(), key=lambda item: len(item[1])):
            turn = [futures[other] for other in ahead[-1:]]
            futures[identity] = load_comments.submit(
                workspace, identity, fetch, wait_for=turn, return_state=False
            )
        for identity in queues:
            futures[identity].result()
    except BaseException:
        workspace.cancelled.set()
        for future in futures.values():
            future.wait()  # none may still be writing when the project's lock is released
        raise
    return [futures[identity] for identity in queues]


@task(name="load sales", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def load_sales(workspace: Workspace) -> str:
    return load.load_sales(workspace)


@task(name="load prices", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def load_prices(workspace: Workspace) -> str:
    return load.load_prices(workspace)


@task(name="load signals", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def load_signals(workspace: Workspace) -> str:
    return load.load_signals(workspace)


# A site may ask for two minutes between pages, and a run reads up to 2,000.
@task(name="load comments", retries=3, timeout_seconds=72 * _HOUR, **_EVERY_TASK)
def load_comments(workspace: Workspace, identity: str, fetch: bool) -> list[str]:
    """Returns the source's warnings. A retry goes on from the last page that was stored."""
    return comments.load_source(workspace, identity, fetch=fetch)


# A spaCy pipeline is a hundred times slower than the built-in lemmas.
@task(name="tokenise", retries=2, timeout_seconds=48 * _HOUR, **_EVERY_TASK)
def tokenise(workspace: Workspace) -> str:
    return tokenise_new_comments(workspace)


@task(name="assemble line", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def assemble_line(
    workspace: Workspace, sales: str, prices: str, signals: str, warnings: list[list[str]], as_of: date | None
) -> Line:
    """The handle through which later tasks read what was known on any date."""
    return Line(workspace, load.assemble(workspace, sales, prices, signals, warnings, as_of))


@task(name="assemble catalogue", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def assemble_catalogue(
    workspace: Workspace, sales: str, prices: str, signals: str, warnings: list[list[str]], as_of: date | None
) -> CatalogueProject:
    return CatalogueProject(workspace, load.assemble(workspace, sales, prices, signals, warnings, as_of))


@task(name="fit topics", retries=1, timeout_seconds=12 * _HOUR, **_EVERY_TASK)
def fit_topics(inputs: Inputs) -> str | None:
    return topics.cache_topics(inputs)


@task(name="aggregate signals", retries=1, timeout_seconds=12 * _HOUR, **_EVERY_TASK)
def aggregate_signals(line: Line) -> str | None:
    signals = line.signals(line.as_of)
    return signals.fingerprint if signals else None


@task(name="fit diffusion model", retries=1, timeout_seconds=12 * _HOUR, **_EVERY_TASK)
def fit_sales(line: Line, model: str) -> str:
    return forecast.cache_fit(line, model)


# It fits topics and sales once for each past launch. A retry keeps the folds that were finished.
@task(name="backtest past launches", retries=2, timeout_seconds=48 * _HOUR, **_EVERY_TASK)
def backtest_launches(line: Line, model: str) -> str:
    return backtest.cache_backtest(line, [model])


@task(name="forecast", retries=1, timeout_seconds=_HOUR, **_EVERY_TASK)
def forecast_sales(line: Line, options: ForecastOptions, fit: str) -> str:
    analysis = forecast.forecast_line(line, options, forecast.load_fit(line, options.model, fit))
    return line.workspace.cache.put("forecasts", analysis)


@task(name="explain", retries=1, timeout_seconds=_HOUR, **_EVERY_TASK)
def explain(line: Line, model: str, fit: str) -> str:
    return forecast.cache_explanation(line, forecast.load_fit(line, model, fit))


@task(name="backtest past launches", retries=2, timeout_seconds=48 * _HOUR, **_EVERY_TASK)
def backtest_catalogue(project: CatalogueProject, options: ForecastOptions) -> str:
    return catalogue.cache_track_record(project, options)


@task(name="forecast", retries=1, timeout_seconds=12 * _HOUR, **_EVERY_TASK)
def forecast_launch(project: CatalogueProject, options: ForecastOptions) -> str:
    return project.workspace.cache.put("forecasts", catalogue.forecast_launch(project, options))


@task(name="explain", retries=1, timeout_seconds=_HOUR, **_EVERY_TASK)
def explain_launch(project: CatalogueProject, options: ForecastOptions) -> str:
    return project.workspace.cache.put("explanations", catalogue.explain_launch(project, options))


@task(name="forecast each launch", retries=1, timeout_seconds=12 * _HOUR, **_EVERY_TASK)
def forecast_current_launches(project: CatalogueProject, options: ForecastOptions) -> dict[str, str]:
    return catalogue.cache_current_launches(project, options)


@task(retries=1, timeout_seconds=6 * _HOUR, **_EVERY_TASK)
def analyse_attachment(inputs: Inputs, attachment: attachments.Attachment) -> publication.AttachmentKey:
    """A campaign, an adoption curve or a survey."""
    return attachments.cache_attachment(inputs.workspace, attachment, inputs.as_of.date())


# No retry here or of the alert: either may have taken effect before it failed.
@task(name="publish", retries=0, timeout_seconds=_HOUR, **_EVERY_TASK)
def publish(
    inputs: Inputs,
    run_id: int,
    keys: dict[str, str | None],
    attached: list[publication.AttachmentKey],
    launches: dict[str, str] | None,
    may_hold: bool,
) -> None:
    signals = inputs.signals(inputs.as_of) if isinstance(inputs, Line) and keys["topics"] else None
    prelaunch = signals.prelaunch if signals else None
    publication.publish(
        inputs, run_id, keys, attached, prelaunch=prelaunch, launches=launches, may_hold=may_hold
    )


@task(name="report", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def report(workspace: Workspace, run_id: int, render: RenderReport) -> None:
    """Writes report.html, and shows the forecast in Prefect's UI."""
    published, moved = publication.published(workspace.database, run_id)
    if published.run.status == runs.HELD:
        log.warning("Run %d is held back. %s", run_id, published.run.error)
        return
    write_report(workspace, published, moved, render)
    key = re.sub("[^a-z0-9]+", "-", f"forecast {workspace.project.name}".lower()).strip("-")
    subject, table = (
        ("Each launch", "launch_forecasts") if published.launches else ("The line's total", "total")
    )
    description = f"{subject}, from run {run_id}, as of {published.run.as_of}."
    create_table_artifact(plain(published.forecast.tables[table]), key=key, description=description)


@task(name="prune", retries=2, timeout_seconds=_HOUR, **_EVERY_TASK)
def prune(workspace: Workspace, run_id: int) -> None:
    pruning.prune(workspace, run_id)


@task(name="alert", retries=0, timeout_seconds=_HOUR, **_EVERY_TASK)
def alert(workspace: Workspace, run_id: int, headline: Headline) -> None:
    alerts.alert_outcome(workspace.folder, run_outcome(workspace, run_id, headline))


def _alert_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A flow's hook. Any flow but the one above is a schedule's."""
    cause = (state.message or state.name).removeprefix("Flow run encountered an exception: ")
    folder = project_folder(flow_run.parameters["folder"])
    scheduled = flow_run.parameters.get("scheduled", flow.name != "launchcast")
    error = re.sub("^(InputError|Unavailable): ", "", cause)
    alerts.alert_failure(folder, error, scheduled=scheduled, flow_run=str(flow_run.id))
