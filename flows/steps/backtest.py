"""Backtests: each past launch is a fold, forecast from the sales and comments of its cut-off, and cached."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import Calendar, check_horizon
from diffusion.generations.backtest import backtest_models, ensemble_models, forecast_fold
from diffusion.generations.comparison import Assessment, assess, plan_holdout
from diffusion.generations.data.history import History
from diffusion.generations.folds import Fold, FoldForecast, candidate_folds, plan_folds
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.summary.comparison import summarise_comparison
from diffusion.generations.variants import WITHOUT_COMMENTS, check_model, is_ensemble
from flows.project.code import code_digest
from flows.project.line import Line
from storage.fingerprints import fingerprint
from storage.store.fits import Arrays


def model_key(step: Callable[..., object], line: Line, history: History, *settings: object) -> str:
    """Stands for all from which `step` makes a result of the sales model."""
    return fingerprint(history.fingerprint(), settings, line.workspace.seed, code_digest(step))


def fold_forecasts(line: Line, models: Sequence[str]) -> list[FoldForecast]:
    """The folds from which these models learn their weights."""
    return _forecast_folds(line, _training_calls(line, models, line.as_of))


def cache_backtest(
    line: Line,
    models: Sequence[str],
    horizon: int | None = None,
    after: int = 0,
    *,
    lead: int = 1,
    start: pd.Timestamp | None = None,
) -> str:
    """Scores these models and the baselines on each launch from `start` on. Returns the analysis' key."""
    history, folds = line.history(), plan_folds(line.records, after, lead, start)
    names = backtest_models(list(map(check_model, models)), history.has_signals)
    calls = _fold_calls(line, names, folds, horizon)
    training = _training_calls(line, models, folds[-1].cutoff) if folds else {}

    def score() -> Analysis:
        made = dict(zip(calls | training, _forecast_folds(line, calls | training), strict=True))
        scored, past = ([made[key] for key in keys] for keys in (calls, training))
        return summarise_backtest(history, scored, after, lead=lead, start=start, past=past)

    # Not today's history, so that a day's new comments leave the scores as they are.
    outcomes = line.records.until(line.last_sales_day)
    plan = list(candidate_folds(history, after, lead, start).items()), lead, start
    inputs = history.has_comments, history.amounts is not None
    key = model_key(cache_backtest, line, outcomes, list(calls), list(training), plan, inputs)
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
    plain = [
        WITHOUT_COMMENTS[name] for name in models if name in WITHOUT_COMMENTS and line.history().has_signals
    ]
    past = _forecast_folds(
        line, _training_calls(line, models, holdout.cutoff) | _fold_calls(line, plain, [holdout], horizon)
    )
    return summarise_comparison(line.history(), map(Assessment.from_arrays, results), past)


def _training_calls(line: Line, models: Sequence[str], day: pd.Timestamp) -> dict[str, tuple]:
    """The folds before `day` that teach the weights. Whatever is scored, they are those of a forecast."""
    if not any(map(is_ensemble, models)):
        return {}
    folds = [fold for fold in plan_folds(line.records) if fold.cutoff < day]
    return _fold_calls(line, ensemble_models(models, line.history().has_signals), folds, None)


def _fold_calls(
    line: Line, models: Sequence[str], folds: Sequence[Fold], horizon: int | None
) -> dict[str, tuple]:
    """The arguments of each fold's forecast, by its key in the cache."""
    horizon, calls = check_horizon(horizon, line.calendar.period), {}
    for fold in folds:
        trimmed = cache(
            partial(_without_distant_launches, fold=fold, calendar=line.calendar, horizon=horizon)
        )
        for model in models:
            history = trimmed(line.history(model, fold.cutoff))
            key = model_key(_forecast_fold, line, history, fold, model, horizon)
            calls[f"replays/{key}"] = (history, fold, model, horizon, line.workspace.seed)
    return calls


def _forecast_folds(line: Line, calls: dict[str, tuple]) -> list[FoldForecast]:
    results = line.workspace.cache.map("Backtesting past launches", _forecast_fold, calls)
    return [FoldForecast.from_arrays(arrays) for arrays in results]


def _forecast_fold(history: History, fold: Fold, model: str, horizon: int, seed: int) -> Arrays:
    return forecast_fold(history, fold, model, horizon, seed).to_arrays()


def _without_distant_launches(history: History, fold: Fold, calendar: Calendar, horizon: int) -> History:
    """So that announcing a new generation does not make every old fold stale."""
    end = calendar.start(int(calendar.position(history.as_of + pd.Timedelta(days=1))) + horizon)
    launches = history.launches[history.launches["launch"] < max(end, fold.launch + pd.Timedelta(days=1))]
    tables = {name: getattr(history, name) for name in ("sales", "prices", "signals", "prelaunch", "amounts")}
    near = {
        name: table[table["generation"].isna() | table["generation"].isin(launches["generation"])]
        for name, table in tables.items()
        if table is not None
    }
    return replace(history, launches=launches, **near)


def _assess(history: History, holdout: Fold, model: str, horizon: int, seed: int) -> Arrays:
    return assess(history, holdout, model, horizon, seed).to_arrays()
