"""Judges and explains a project's models. Nothing is fetched or published, and finished fits are kept."""

import os
from collections.abc import Sequence

from diffusion.analysis import Analysis
from diffusion.generations.variants import COMPARED_MODELS, check_model
from flows.project.line import Line
from flows.project.workspace import locked_workspace
from flows.steps.backtest import cache_backtest, comparison
from flows.steps.forecast import cache_explanation, fit_line
from flows.steps.load import load_line
from launchcast.api.arguments import Day, as_day, whole_number
from launchcast.results.backtest import BacktestResult
from launchcast.results.comparison import ComparisonResult
from launchcast.results.explanation import ExplanationResult


def backtest(
    folder: str | os.PathLike[str],
    *,
    horizon: int | None = None,
    after: int = 0,
    model: Sequence[str] | str | None = None,
    as_of: Day = None,
    seed: int = 0,
) -> BacktestResult:
    """Forecast each launch after the first again, from what was known at the time, and score it.

    Args:
        folder: The project's folder.
        horizon: Periods to score after each cut-off. By default a year, and at least four.
        after: Put each cut-off this many periods after the day before launch.
        model: One name or several; by default the project's. Both baselines are always included.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `scores` (a row per model), `by_launch`, and `rows` (each period's forecast
        beside its outcome).

    Raises:
        InputError: The project, one of its files or an argument cannot be used.
    """
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        models = _names(model, [workspace.project.forecast.model])
        line = load_line(workspace, as_day("as_of", as_of))
        scores = workspace.cache.load(cache_backtest(line, models, horizon, after))
        return BacktestResult(_warned(scores, line, models))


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
        folder: The project's folder.
        horizon: Periods to hold out. By default a year, and at least four.
        model: One name or several. By default the paper's models, `var`, `default` and the baselines.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `models` (errors, DIC, marginal likelihood and LOO) and `holdout`.

    Raises:
        InputError: The project, one of its files or an argument cannot be used, or there are too few sales
            to hold some out.
    """
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        models = _names(model, COMPARED_MODELS)
        line = load_line(workspace, as_day("as_of", as_of))
        return ComparisonResult(_warned(comparison(line, models, horizon), line, models))


def explain(
    folder: str | os.PathLike[str], *, model: str | None = None, as_of: Day = None, seed: int = 0
) -> ExplanationResult:
    """What each signal adds to sales, and each generation's new buyers, leapfroggers and switchers.

    Args:
        folder: The project's folder.
        model: `default`, `default_no_text` or one of the paper's models. By default the project's.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        A `Result` with the tables `effects`, `split`, `buyers_by_period` and `parameters`.

    Raises:
        InputError: The project or an argument cannot be used, or `model` is a baseline or `var`.
    """
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        name = check_model(model or workspace.project.forecast.model)
        line = load_line(workspace, as_day("as_of", as_of))
        effects = workspace.cache.load(cache_explanation(line, fit_line(line, name)))
        return ExplanationResult(_warned(effects, line, [name]))


def _names(given: Sequence[str] | str | None, usual: Sequence[str]) -> list[str]:
    return [
        check_model(name) for name in dict.fromkeys([given] if isinstance(given, str) else given or usual)
    ]


def _warned(analysis: Analysis, line: Line, models: Sequence[str]) -> Analysis:
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *line.warnings(models)]))
    return analysis
