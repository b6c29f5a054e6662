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
    """Replay each launch after the first, from the day before it or `after` periods later.

    `model` is one name or several. The baselines `seasonal_naive` and `last_launch` are always included.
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
    """Fit Li and Terui's models, a VAR and the default up to the latest launch, and score them after it."""
    with locked_workspace(folder, whole_number("seed", seed)) as workspace:
        models = _names(model, COMPARED_MODELS)
        line = load_line(workspace, as_day("as_of", as_of))
        return ComparisonResult(_warned(comparison(line, models, horizon), line, models))


def explain(
    folder: str | os.PathLike[str], *, model: str | None = None, as_of: Day = None, seed: int = 0
) -> ExplanationResult:
    """What each signal adds to sales, and each generation's new buyers, leapfroggers and switchers."""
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
