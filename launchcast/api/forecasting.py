"""Runs a project, or forecasts from it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from launchcast.api.arguments import Day, as_day, whole_number
from storage.project.file import load_project, project_folder
from storage.project.template import refuse_examples

if TYPE_CHECKING:
    from datetime import date

    from diffusion.analysis import Analysis
    from flows.project.workspace import Workspace
    from flows.steps.options import ForecastOptions
    from launchcast.results.forecast import ForecastResult
    from launchcast.results.run import RunResult


def run(
    folder: str | os.PathLike[str], *, as_of: Day = None, seed: int = 0, offline: bool = False
) -> RunResult:
    """Run the whole pipeline as a Prefect flow, publish the forecast and write `report.html`.

    Input that looks damaged is published too, with the warning first. That is how to accept what a
    scheduled run held back.

    Args:
        folder: The project's folder, or a `Project`.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.
        offline: Fetch nothing; use the stored comments and the files.

    Returns:
        A `Result` like that of `forecast`. It also has the `run_id`, the `report`'s path, the `explanation`
        and `topics` as results, and `views`: each campaign, survey or curve with its `kind`, `name`,
        `generation` and `result`. A catalogue's has the table `launch_forecasts`, with a row for each coming
        or young launch, and each one's own forecast by name in `launches`.

    Raises:
        InputError: The project, one of its files or an argument cannot be used, or a Prefect server or Dask
            cluster that is configured does not answer. The last published forecast stays.
    """
    from flows.runtime.prefect_server import prefect_api

    path, day, seed = project_folder(folder), as_day("as_of", as_of), whole_number("seed", seed)
    # A mistake in the project file should not wait for a server to start.
    refuse_examples(path, load_project(path))
    from flows.project.publication import published
    from flows.project.report_file import REPORT_FILE
    from flows.project.scored_comments import published_comments
    from flows.project.workspace import Workspace
    from launchcast.deployments import run_project
    from launchcast.results.run import run_result
    from launchcast.results.topics import TopicsResult

    with prefect_api():
        run_id = run_project(str(path), day, seed, offline)
    with closing(Workspace(path)) as workspace:
        publication, moved = published(workspace.database, run_id)
    result = run_result(publication, moved, path / REPORT_FILE)
    result.project = folder
    if publication.topics:
        comments = partial(published_comments, path, publication.run.fits.get("topics"))
        result.topics = TopicsResult(publication.topics, comments, folder)
    return result


def forecast(
    folder: str | os.PathLike[str],
    *,
    generation: str | None = None,
    as_of: Day = None,
    horizon: int | None = None,
    model: str | None = None,
    price: Sequence[float] | float | None = None,
    price_change: Sequence[float] | float | None = None,
    launch: Day = None,
    buzz: float | None = None,
    target: float | None = None,
    cost_over: float | None = None,
    cost_under: float | None = None,
    scope: str | None = None,
    seed: int = 0,
) -> ForecastResult:
    """Forecast from the stored fit if it is current, or else fit first. Nothing is fetched or published.

    What is left as None comes from the project's `[forecast]` section, if that sets it.

    Args:
        folder: The project's folder, or a `Project`.
        generation: The generation, or a catalogue's launch, to single out. By default the nearest launch.
        as_of: The last day whose data count. By default that of the newest.
        horizon: Periods to forecast. By default a year, and at least four. In a catalogue they count from
            the launch's own period, or from the as-of date once it has launched.
        model: `default`, `default_no_text`, one of the paper's models, `var` or a baseline. A catalogue has
            the first two, `typical_launch` and `last_launch`.
        price: A what-if: the generation's price, or a price per period, of which the last one holds.
        price_change: A what-if: a change in its price, or one per period. -0.1 is 10% off.
        launch: A what-if: another launch date for it.
        buzz: A what-if: a factor on its number of comments.
        target: Give the chance of selling more than this over the horizon.
        cost_over: The cost of one unit too many. With `cost_under`, give the number to build.
        cost_under: The cost of one unit too few.
        scope: Whether the target and the costs are about the whole `line` (the default) or the `generation`.
            In a catalogue they are about the launch.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `total`, `by_generation`, `horizon_by_generation`, `history` and
        `launches`; and when asked for, those that begin `what_if_`, `target_` and `build_`. For the default
        model, its `backtest` is the method's record on past launches. In a catalogue, `total` is the one
        launch's.

    Keys:
        generation, phase: The launch that is singled out, and whether it is `pre-launch` or `post-launch`.
        as_of, model, unit: What the forecast was made from.
        total, by_generation: A row for each period. The baselines and `var` have only the total.
        horizon_total: The total, summed over the horizon.
        launch_total: The launch's own sales over the horizon, or its units in use at the end. It is null for
            a model that has only the total.
        track_record: The backtest's scores.
        comments_weight: How far the comments and signals count in a product line, from 0 to 1. It is null if
            none went in.
        reference, reference_total, drivers: A figure to start from, and each `factor` that leads from it to
            the forecast.
        what_if: Its `tables` have the `scenario` and the `difference`. `total` is still the forecast without
            it.
        target, build: The chance of the target, and the number to build.

    Keys in a catalogue:
        kind: `catalogue`.
        typical_total, drivers, effects: A typical launch's sales, and the factors from there, by source and
            in detail.
        terms, comments: The topics and words that moved it most, and a few comments for each.
        analogues, analogue_sales: The most similar earlier launches, and their sales by age.

    Raises:
        InputError: The project, one of its files or an argument cannot be used.
    """
    from diffusion.scenario import Scenario
    from flows.project.workspace import locked_workspace
    from flows.steps.options import ForecastOptions
    from launchcast.results.kinds import forecast_result

    day, moved = as_day("as_of", as_of), as_day("launch", launch)
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        options = ForecastOptions.for_project(
            workspace,
            Scenario.if_any(prices=price, price_change=price_change, launch=moved, buzz=buzz),
            generation=generation,
            horizon=horizon,
            model=model,
            target=target,
            cost_over=cost_over,
            cost_under=cost_under,
            scope=scope,
        )
        if not workspace.project.is_catalogue:
            return forecast_result(*_forecast_line(workspace, day, options))
        result = forecast_result(*_forecast_catalogue(workspace, day, options))
        if scope == "line":
            result.warnings.append("In a catalogue, a target and costs are about one launch, not its line.")
        return result


# A function each, so that neither kind of project waits for the other's libraries to load.
def _forecast_line(
    workspace: Workspace, day: date | None, options: ForecastOptions
) -> tuple[Analysis, Analysis | None]:
    from flows.project.input_check import checked
    from flows.steps.forecast import fit_line, forecast_line, track_record
    from flows.steps.load import load_line

    line = load_line(workspace, day)
    analysis = forecast_line(line, options, fit_line(line, options.model))
    return checked(line, analysis), track_record(line, options)


def _forecast_catalogue(
    workspace: Workspace, day: date | None, options: ForecastOptions
) -> tuple[Analysis, Analysis | None]:
    from flows.project.input_check import checked
    from flows.steps.catalogue import forecast_launch, load_catalogue, track_record

    project = load_catalogue(workspace, day)
    return checked(project, forecast_launch(project, options)), track_record(project, options)
