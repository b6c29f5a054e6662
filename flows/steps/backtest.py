"""Backtests: each past launch is a fold, forecast from the sales and comments of its cut-off, and cached."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import Calendar, check_horizon
from diffusion.generations.backtest import backtest_models, forecast_fold
from diffusion.generations.comparison import Assessment, assess, plan_holdout
from diffusion.generations.data.history import History
from diffusion.generations.folds import Fold, FoldForecast, candidate_folds, plan_folds
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.summary.comparison import summarise_comparison
from diffusion.generations.variants import check_model, is_ensemble
from flows.project.code import code_digest
from flows.project.line import Line
from storage.fingerprints import fingerprint
from storage.store.fits import Arrays


def model_key(step: Callable[..., object], line: Line, history: History, *settings: object) -> str:
    """Stands for all from which `step` makes a result of the sales model."""
    return fingerprint(history.fingerprint(), settings, line.workspace.seed, code_digest(step))


def fold_forecasts(
    line: Line, models: Sequence[str], horizon: int | None = None, after: int = 0
) -> list[FoldForecast]:
    return _forecast_folds(line, _fold_calls(line, models, horizon, after))


def cache_backtest(line: Line, models: Sequence[str], horizon: int | None = None, after: int = 0) -> str:
    """Scores these models and the baselines on every fold. Returns the key of the analysis."""
    history = line.history()
    calls = _fold_calls(
        line, backtest_models(list(map(check_model, models)), history.has_comments), horizon, after
    )

    def score() -> Analysis:
        return summarise_backtest(history, _forecast_folds(line, calls), after)

    # Not today's history, so that a day's new comments leave the scores as they are.
    outcomes, folds = line.records.until(line.last_sales_day), list(candidate_folds(history, after).items())
    key = model_key(cache_backtest, line, outcomes, list(calls), folds, history.has_comments)
    return line.workspace.cache.ensure(f"backtests/{key}", score)


def comparison(line: Line, models: Sequence[str], horizon: int | None = None) -> Analysis:
    """The paper's comparison: each model fitted up to the latest launch, and scored after it."""
    horizon = check_horizon(horizon, line.calendar.period)
    holdout, calls = plan_holdout(line.records, horizon), {}
    for model in map(check_model, models):
        history = line.history(model, holdout.cutoff)
        key = model_key(_assess, line, history, holdout, model, horizon)
        calls[f"comparisons/{key}"] = (history, holdout, model, horizon, line.workspace.seed)
    results = line.workspace.cache.map("Comparing models", _assess, calls)
    past = fold_forecasts(line, [model for model in models if is_ensemble(model)])
    return summarise_comparison(line.history(), map(Assessment.from_arrays, results), past)


def _fold_calls(line: Line, models: Sequence[str], horizon: int | None, after: int) -> dict[str, tuple]:
    """The arguments of each fold's forecast, by its key in the cache."""
    horizon, calls = check_horizon(horizon, line.calendar.period), {}
    for fold in plan_folds(line.records, after):
        trimmed = cache(partial(_without_distant_launches, calendar=line.calendar, horizon=horizon))
        for model in models:
            history = trimmed(line.history(model, fold.cutoff))
            key = model_key(_forecast_fold, line, history, fold, model, horizon)
            calls[f"replays/{key}"] = (history, fold, model, horizon, line.workspace.seed)
    return calls


def _forecast_folds(line: Line, calls: dict[str, tuple]) -> list[FoldForecast]:
    results = line.workspace.cache.map("Replaying past launches", _forecast_fold, calls)
    return [FoldForecast.from_arrays(arrays) for arrays in results]


def _forecast_fold(history: History, fold: Fold, model: str, horizon: int, seed: int) -> Arrays:
    return forecast_fold(history, fold, model, horizon, seed).to_arrays()


def _without_distant_launches(history: History, calendar: Calendar, horizon: int) -> History:
    """So that announcing a new generation does not make every old fold stale."""
    end = calendar.start(int(calendar.position(history.as_of + pd.Timedelta(days=1))) + horizon)
    launches = history.launches[history.launches["launch"] < end]
    tables = {name: getattr(history, name) for name in ("sales", "prices", "signals", "prelaunch")}
    near = {
        name: table[table["generation"].isna() | table["generation"].isin(launches["generation"])]
        for name, table in tables.items()
        if table is not None
    }
    return replace(history, launches=launches, **near)


def _assess(history: History, holdout: Fold, model: str, horizon: int, seed: int) -> Arrays:
    return assess(history, holdout, model, horizon, seed).to_arrays()
