"""Past launches forecast again from what was known at the time, and scored against what happened."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES, ROW_COLUMNS
from diffusion.calendar import check_horizon
from diffusion.errors import ModelInputError
from diffusion.generations.caveats import Caveats
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Ensemble
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.folds import LEVELS, Fold, FoldForecast, plan_folds
from diffusion.generations.forecast import NO_HIERARCHY, allocate, member_forecasts
from diffusion.generations.launch_totals import overall, own_outcomes, predecessors_total
from diffusion.generations.pool import Pool
from diffusion.generations.variants import (
    BASELINES,
    DIFFUSION_MODELS,
    WITHOUT_COMMENTS,
    check_model,
    is_ensemble,
)
from diffusion.scoring import coverage, crps, rmse

_SCORES = ["rmse", "crps", "coverage_80", "coverage_95"]
_ROW_COLUMNS = ["model", "generation", "cutoff", *ROW_COLUMNS, "actual"]
_LAUNCH_COLUMNS = ["model", "generation", "cutoff", *QUANTILES, "actual"]
_DRAWS_PER_CHAIN = 250
_NOTICEABLE = 0.05
_SHORTEST_STREAK = 3


def backtest(
    history: History,
    models: Sequence[str] = ("default",),
    *,
    horizon: int | None = None,
    after: int = 0,
    lead: int = 1,
    seed: int = 0,
) -> list[FoldForecast]:
    """Every model's forecast of every fold, with the history's signals as they are and nothing cached."""
    horizon, folds = check_horizon(horizon, history.period), plan_folds(history, after, lead)
    names = backtest_models(models, history.has_signals)
    return [forecast_fold(history, fold, name, horizon, seed) for name in names for fold in folds]


def backtest_models(models: Sequence[str], has_signals: bool) -> list[str]:
    """Those asked for, the default without comments and signals if there are any, and the baselines."""
    ablations = [WITHOUT_COMMENTS[name] for name in models if has_signals and name in WITHOUT_COMMENTS]
    return list(dict.fromkeys([*models, *ablations, *BASELINES]))


def ensemble_models(models: Sequence[str], has_signals: bool) -> list[str]:
    """Those whose folds it takes to learn the weights of `models`."""
    return list(filter(is_ensemble, backtest_models(models, has_signals)))


def forecast_fold(
    history: History, fold: Fold, model: str = "default", horizon: int | None = None, seed: int = 0
) -> FoldForecast:
    """Fits and forecasts as of the fold's cut-off. Whatever `history` holds from later is cut off first.

    It takes no priors from the user, who knows by now how these launches went.
    """
    horizon = check_horizon(horizon, history.period)
    if (
        check_model(model) in DIFFUSION_MODELS
        and not DIFFUSION_MODELS[model].hierarchical
        and fold.after == 0
    ):
        return FoldForecast(fold, model, error=NO_HIERARCHY)
    try:
        fit = fit_model(history.until(fold.cutoff), model, seed=seed, draws=_DRAWS_PER_CHAIN)
    except ModelInputError as error:
        return FoldForecast(fold, model, error=str(error))
    return forecast_from(fit, fold, horizon, seed)


def forecast_from(fit: Fit, fold: Fold, horizon: int, seed: int) -> FoldForecast:
    """The forecast of a fit that was made as of the fold's cut-off."""
    try:
        members, by_generation = member_forecasts(fit, fold.generation, horizon, seed)
    except ModelInputError as error:
        return FoldForecast(fold, fit.model, caveats=Caveats.of(fit), error=str(error))
    periods = fit.timeline.calendar.starts(fit.timeline.now, fit.timeline.now + horizon)
    quantiles = {name: np.quantile(draws, LEVELS, axis=0) for name, draws in members.items()}
    result = FoldForecast(
        fold, fit.model, periods, quantiles, Caveats.of(fit, horizon), fit.used_comments, fit.used_amounts
    )
    if fold.generation not in by_generation:
        return result
    total = members[fit.model]
    levels = (total.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / len(total)
    ranks = np.searchsorted((LEVELS[1:] + LEVELS[:-1]) / 2, levels)  # the nearest, or ranges would narrow
    shares = allocate(np.ones_like(total), total, by_generation, fit.timeline)[fold.generation]
    return replace(result, ranks=ranks.astype(np.uint8), launch_shares=shares.astype(np.float16))


class Combined(NamedTuple):
    """A fold's forecast as it would have been given."""

    quantiles: np.ndarray  # of the line's total, (LEVELS, periods)
    launch_draws: np.ndarray | None  # the generation's own, (draws, periods)


def combine(
    forecast: FoldForecast, peers: Iterable[FoldForecast], past: Iterable[FoldForecast], known: Timeline
) -> Combined:
    """With weights from the `past` folds, as far as their outcomes were `known` at the cut-off.

    If `peers` has the same forecast without comments, the two are pooled.
    """
    earlier = [other for other in past if other.fold.cutoff < forecast.fold.cutoff]

    def with_baselines(own: FoldForecast) -> Combined:
        quantiles = own.quantiles[own.model]
        if is_ensemble(own.model):
            quantiles = Ensemble.fit(earlier, own.model, known).combine(own.quantiles)
        return Combined(quantiles, own.launch_draws(quantiles) if own.ranks.size else None)

    ours, plain = with_baselines(forecast), forecast.counterpart(peers)
    if plain is None:
        return ours
    theirs, pool = with_baselines(plain), Pool.fit(earlier, forecast.model, known, forecast.used_amounts)
    draws = None
    if ours.launch_draws is not None and theirs.launch_draws is not None:
        draws = pool.draws(ours.launch_draws, theirs.launch_draws)
    return Combined(pool.quantiles(ours.quantiles, theirs.quantiles), draws)


def score(
    history: History, forecasts: Sequence[FoldForecast], past: Sequence[FoldForecast]
) -> dict[str, pd.DataFrame]:
    """The tables `rows`, `by_launch` and `scores`, of the line's total, and `launch_totals`.

    A model's RMSE and CRPS are the means of its launches'; its coverage is over all its rows.
    """
    timeline, tables, per_launch, launch_totals = Timeline.of(history), [], [], []
    known_on = cache(lambda cutoff: Timeline.of(history.until(cutoff)))
    for forecast in forecasts:
        fold, actual = forecast.fold, forecast.outcomes(timeline)
        if not (known := np.isfinite(actual)).any():
            continue
        quantiles, launch_draws = combine(forecast, forecasts, past, known_on(fold.cutoff))
        labels = {"model": forecast.model, "generation": fold.generation, "cutoff": fold.cutoff}
        levels = {name: quantiles[np.abs(LEVELS - level).argmin()] for name, level in QUANTILES.items()}
        columns = {"period": forecast.periods, "mean": quantiles.mean(axis=0), **levels, "actual": actual}
        rows = pd.DataFrame(labels | columns)[known]
        errors = {"rmse": rmse(rows.actual, rows["median"]), "crps": crps(actual, quantiles)[known].mean()}
        tables.append(rows)
        per_launch.append(labels | errors | _coverages(rows) | {"periods": len(rows)})
        if total := _launch_total(forecast, launch_draws, known_on(fold.cutoff), timeline):
            launch_totals.append(labels | total)

    rows = (
        pd.concat(tables, ignore_index=True)[_ROW_COLUMNS] if tables else pd.DataFrame(columns=_ROW_COLUMNS)
    )
    by_launch = pd.DataFrame(per_launch, columns=["model", "generation", "cutoff", *_SCORES, "periods"])
    scores = pd.DataFrame(
        [
            {"model": model, "rmse": own.rmse.mean(), "crps": own.crps.mean(), "launches": len(own)}
            | _coverages(rows[rows.model == model])
            for model, own in by_launch.groupby("model", sort=False)
        ],
        columns=["model", *_SCORES, "launches"],
    )
    totals = pd.DataFrame(launch_totals, columns=_LAUNCH_COLUMNS)
    return {"rows": rows, "scores": scores, "by_launch": by_launch, "launch_totals": totals}


def _launch_total(
    forecast: FoldForecast, draws: np.ndarray | None, known: Timeline, timeline: Timeline
) -> dict[str, float] | None:
    """The forecast and the outcome, both over the periods in which the generation has a figure of its own."""
    generation, levels = forecast.fold.generation, None
    actual = own_outcomes(timeline, generation, forecast.periods)
    if not (scored := np.isfinite(actual)).any():
        return None
    if draws is not None:
        totals = overall(draws[:, scored], timeline)
        levels = {name: float(np.quantile(totals, level)) for name, level in QUANTILES.items()}
    elif forecast.model == "last_launch":
        levels = predecessors_total(known, generation, forecast.periods[scored])
    return levels and levels | {"actual": float(overall(actual[scored], timeline))}


def _coverages(rows: pd.DataFrame) -> dict[str, float]:
    return {f"coverage_{n}": coverage(rows.actual, rows[f"lo_{n}"], rows[f"hi_{n}"]) for n in (80, 95)}


def coinciding_baselines(by_launch: pd.DataFrame) -> bool:
    """Whether the two missed every launch alike, as they do where launches are a year apart."""
    first, second = (by_launch.rmse[by_launch.model == name].to_numpy(float) for name in BASELINES)
    return 0 < len(first) == len(second) and np.allclose(first, second, rtol=5e-3, atol=0)


@dataclass(frozen=True)
class PairedScores:
    """One model against another, on the launches that both forecast."""

    rmse: float  # the relative difference: the first's over the second's, less one
    crps: float
    won: pd.Series  # by launch, on RMSE

    @classmethod
    def of(cls, by_launch: pd.DataFrame, model: str, other: str) -> PairedScores:
        ours, theirs = (by_launch[by_launch.model == name].set_index("cutoff") for name in (model, other))
        ours, theirs = ours.align(theirs, join="inner", axis=0)
        changes = [
            ours[s].sum() / theirs[s].sum() - 1 if theirs[s].sum() > 0 else np.inf for s in ("rmse", "crps")
        ]
        return cls(float(changes[0]), float(changes[1]), (ours.rmse < theirs.rmse).sort_index())

    @property
    def losing_streak(self) -> int:
        """How many of the latest launches the first lost in a row, if that is a notable turn; else 0."""
        streak = int((~self.won[::-1]).cummin().sum())
        return streak if _SHORTEST_STREAK <= streak < len(self.won) else 0

    @property
    def sign(self) -> int:
        """1 for a win and -1 for a loss, if the two scores agree on a noticeable difference."""
        if max(self.rmse, self.crps) < 0 and self.rmse + self.crps < -2 * _NOTICEABLE:
            return 1
        return -1 if min(self.rmse, self.crps) > 0 and self.rmse + self.crps > 2 * _NOTICEABLE else 0
