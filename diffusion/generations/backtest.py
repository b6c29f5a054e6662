"""Past launches forecast again from what was known at the time, and scored against what happened."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
from diffusion.generations.forecast import NO_HIERARCHY, member_forecasts
from diffusion.generations.variants import BASELINES, DIFFUSION_MODELS, check_model, is_ensemble
from diffusion.scoring import coverage, crps, rmse

_SCORES = ["rmse", "crps", "coverage_80", "coverage_95"]
_ROW_COLUMNS = ["model", "generation", "cutoff", *ROW_COLUMNS, "actual"]
_DRAWS_PER_CHAIN = 250
_NOTICEABLE = 0.05


def backtest(
    history: History,
    models: Sequence[str] = ("default",),
    *,
    horizon: int | None = None,
    after: int = 0,
    seed: int = 0,
) -> list[FoldForecast]:
    """Every model's forecast of every fold, with the history's signals as they are and nothing cached."""
    horizon, folds = check_horizon(horizon, history.period), plan_folds(history, after)
    names = backtest_models(models, history.has_comments)
    return [forecast_fold(history, fold, name, horizon, seed) for name in names for fold in folds]


def backtest_models(models: Sequence[str], has_comments: bool) -> list[str]:
    """Those asked for, the default without comments if there are any, and the baselines."""
    ablation = ["default_no_text"] if has_comments and "default" in models else []
    return list(dict.fromkeys([*models, *ablation, *BASELINES]))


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
        members, _ = member_forecasts(fit, fold.generation, horizon, seed)
    except ModelInputError as error:
        return FoldForecast(fold, fit.model, caveats=Caveats.of(fit), error=str(error))
    periods = fit.timeline.calendar.starts(fit.timeline.now, fit.timeline.now + horizon)
    quantiles = {name: np.quantile(draws, LEVELS, axis=0) for name, draws in members.items()}
    return FoldForecast(fold, fit.model, periods, quantiles, Caveats.of(fit, horizon), fit.used_comments)


def combined_quantiles(
    forecast: FoldForecast, others: Iterable[FoldForecast], history: History
) -> np.ndarray:
    """A fold's forecast as it would have been given, with weights from what was known at its cut-off."""
    if not is_ensemble(forecast.model):
        return forecast.quantiles[forecast.model]
    earlier = [other for other in others if other.fold.cutoff < forecast.fold.cutoff]
    known_then = Timeline.of(history.until(forecast.fold.cutoff))
    return Ensemble.fit(earlier, forecast.model, known_then).combine(forecast.quantiles)


def score(history: History, forecasts: Sequence[FoldForecast]) -> dict[str, pd.DataFrame]:
    """The tables `rows`, `by_launch` and `scores`, of the line's total.

    A model's RMSE and CRPS are the means of its launches'; its coverage is over all its rows.
    """
    timeline, tables, per_launch = Timeline.of(history), [], []
    for forecast in forecasts:
        actual = forecast.outcomes(timeline)
        if not (known := np.isfinite(actual)).any():
            continue
        quantiles = combined_quantiles(forecast, forecasts, history)
        labels = {
            "model": forecast.model,
            "generation": forecast.fold.generation,
            "cutoff": forecast.fold.cutoff,
        }
        levels = {name: quantiles[np.abs(LEVELS - level).argmin()] for name, level in QUANTILES.items()}
        columns = {"period": forecast.periods, "mean": quantiles.mean(axis=0), **levels, "actual": actual}
        rows = pd.DataFrame(labels | columns)[known]
        errors = {"rmse": rmse(rows.actual, rows["median"]), "crps": crps(actual, quantiles)[known].mean()}
        tables.append(rows)
        per_launch.append(labels | errors | _coverages(rows) | {"periods": len(rows)})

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
    return {"rows": rows, "scores": scores, "by_launch": by_launch}


def _coverages(rows: pd.DataFrame) -> dict[str, float]:
    return {f"coverage_{n}": coverage(rows.actual, rows[f"lo_{n}"], rows[f"hi_{n}"]) for n in (80, 95)}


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
    def sign(self) -> int:
        """1 for a win and -1 for a loss, if the two scores agree on a noticeable difference."""
        if max(self.rmse, self.crps) < 0 and self.rmse + self.crps < -2 * _NOTICEABLE:
            return 1
        return -1 if min(self.rmse, self.crps) > 0 and self.rmse + self.crps > 2 * _NOTICEABLE else 0
