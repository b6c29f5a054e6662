"""Judges and explains a project's models. Nothing is fetched or published, and finished fits are kept."""

import os
from collections.abc import Sequence

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.generations.variants import COMPARED_MODELS
from flows.project.workspace import Workspace, locked_workspace
from flows.steps.load import load_line
from flows.steps.options import ForecastOptions, check_model
from launchcast.api.arguments import Day, as_day, whole_number
from launchcast.results.backtest import BacktestResult
from launchcast.results.comparison import ComparisonResult
from launchcast.results.explanation import ExplanationResult
from launchcast.results.kinds import backtest_result, explanation_result


def backtest(
    folder: str | os.PathLike[str],
    *,
    horizon: int | None = None,
    after: int = 0,
    lead: int = 1,
    start: Day = None,
    model: Sequence[str] | str | None = None,
    as_of: Day = None,
    seed: int = 0,
) -> BacktestResult:
    """Forecast each past launch again, from what was known at the time, and score it.

    Args:
        folder: The project's folder, or a `Project`.
        horizon: Periods to score after each cut-off. By default a year, and at least four.
        after: Put each cut-off this many periods after the day before launch.
        lead: Or put it this many days before launch.
        start: Score only the launches from this day on.
        model: One name or several; by default the project's. Both baselines are always included, and in a
            catalogue so are `default` and `default_no_text`.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `scores` (a row per model), `by_launch`, `rows` (each period's forecast
        beside its outcome) and `launch_totals` (each launch's own sales over the horizon).

    Keys:
        scores: Each model's `rmse`, `crps`, `coverage_80` and `coverage_95`. A catalogue adds `log_rmse`,
            `typical_miss` and `total_coverage_80`, which score the launches' totals.
        rows: Each period's forecast, with its `model`, `generation`, `cutoff` and `actual`.
        launch_totals: The same for each launch's own sales, where sales are known by generation. Forecast and
            `actual` both cover the periods in which it has a figure. `seasonal_naive` and `var` have no rows.

    Raises:
        InputError: The project, one of its files or an argument cannot be used.
    """
    day, first = as_day("as_of", as_of), as_day("start", start)
    since = None if first is None else pd.Timestamp(first)
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        models = _names(workspace, model, [workspace.project.forecast.model])
        if workspace.project.is_catalogue:
            from flows.steps import catalogue

            project = catalogue.load_catalogue(workspace, day)
            key = catalogue.cache_backtest(project, models, horizon, after, lead=lead, start=since)
            warnings = project.warnings(["default"])
        else:
            from flows.steps.backtest import cache_backtest

            line = load_line(workspace, day)
            key = cache_backtest(line, models, horizon, after, lead=lead, start=since)
            warnings = line.warnings(models)
        return backtest_result(_warned(workspace.cache.load(key), warnings))


def compare(
    folder: str | os.PathLike[str],
    *,
    horizon: int | None = None,
    model: Sequence[str] | str | None = None,
    as_of: Day = None,
    seed: int = 0,
) -> ComparisonResult:
    """Fit Li and Terui's models, a VAR and the default up to the latest launch, and score them after it.

    Args:
        folder: The project's folder, or a `Project`.
        horizon: Periods to hold out. By default a year, and at least four.
        model: One name or several. By default the paper's models, `var`, `default` and the baselines.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `models` (errors, DIC, marginal likelihood and LOO) and `holdout`.

    Raises:
        InputError: The project, one of its files or an argument cannot be used, there are too few sales
            to hold some out, or the project is a catalogue.
    """
    from flows.steps.backtest import comparison

    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        line = load_line(workspace, as_day("as_of", as_of))
        models = _names(workspace, model, COMPARED_MODELS)
        return ComparisonResult(_warned(comparison(line, models, horizon), line.warnings(models)))


def explain(
    folder: str | os.PathLike[str],
    *,
    generation: str | None = None,
    model: str | None = None,
    as_of: Day = None,
    seed: int = 0,
) -> ExplanationResult:
    """What each signal adds to sales, and each generation's new buyers, leapfroggers and switchers.

    In a catalogue: what moved one launch's forecast from a typical one, and which launches are most like it.

    Args:
        folder: The project's folder, or a `Project`.
        generation: In a catalogue, the launch to explain. By default the next. A line's are all explained.
        model: `default`, `default_no_text` or one of the paper's models. By default the project's.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `effects`, `split`, `buyers_by_period` and `parameters`. A catalogue's has
        `drivers`, `effects`, `terms`, `comments`, `analogues`, `analogue_sales` and `importance`.

    Raises:
        InputError: The project or an argument cannot be used, or `model` is a baseline or `var`.
    """
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        options = ForecastOptions.for_project(workspace, generation=generation, model=model)
        day = as_day("as_of", as_of)
        if workspace.project.is_catalogue:
            from flows.steps.catalogue import explain_launch, load_catalogue

            return explanation_result(explain_launch(load_catalogue(workspace, day), options))
        from flows.steps.forecast import cache_explanation, fit_line

        line = load_line(workspace, day)
        effects = workspace.cache.load(cache_explanation(line, fit_line(line, options.model)))
        return explanation_result(_warned(effects, line.warnings([options.model])))


def _names(workspace: Workspace, given: Sequence[str] | str | None, usual: Sequence[str]) -> list[str]:
    names = dict.fromkeys([given] if isinstance(given, str) else given or usual)
    return [check_model(workspace.project, name) for name in names]


def _warned(analysis: Analysis, warnings: Sequence[str]) -> Analysis:
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *warnings]))
    return analysis
