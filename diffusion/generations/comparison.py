"""The paper's table of models: each is fitted and scored up to a hold-out, and tested on it.

Every criterion comes from the fit up to the cut-off:

    train_rmse                the posterior mean curve against the total; for var, one step ahead
    holdout_rmse              the forecast's median against the total
    dic                       the mean deviance plus half its variance
    log_marginal_likelihood   by bridge sampling; for var, exact, and of its sales equation alone
    loo                       PSIS-LOO; with autocorrelated errors, each term is given the periods before

Densities are of sales as a share of their peak, so they differ from the paper's by a constant. var is fitted
to fewer figures, so its criteria do not compare with the others'.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from diffusion.calendar import check_horizon
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.generations.backtest import combine, forecast_from
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.folds import MIN_TRAINING_PERIODS, Fold, FoldForecast, plan_folds
from diffusion.generations.predict import DRAWS
from diffusion.generations.var import Autoregression
from diffusion.generations.variants import BASELINES, check_model, describe
from diffusion.scoring import rmse

_COLUMNS = ["model", "train_rmse", "holdout_rmse", "dic", "log_marginal_likelihood", "loo"]
_DETAILS = ["log_marginal_likelihood_se", "loo_se", "loo_unreliable", "observations", "description"]


@dataclass(frozen=True, eq=False)
class Assessment:
    """One model's forecast of the hold-out, and the criteria of its fit. A baseline has no criteria."""

    forecast: FoldForecast
    criteria: dict[str, float] = field(default_factory=dict)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.forecast.to_arrays() | {"criteria": np.array(json.dumps(self.criteria))}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Assessment:
        return cls(FoldForecast.from_arrays(arrays), json.loads(str(arrays["criteria"])))


def plan_holdout(history: History, horizon: int | None = None) -> Fold:
    """The latest launch with a whole horizon of sales after it, else the latest, else the last periods."""
    horizon = check_horizon(horizon, history.period)
    timeline, folds = Timeline.of(history), plan_folds(history)
    whole = [fold for fold in folds if timeline.calendar.index(fold.launch) + horizon <= timeline.length]
    if folds:
        return (whole or folds)[-1]
    known = np.flatnonzero(np.isfinite(timeline.total))
    if len(known) <= MIN_TRAINING_PERIODS:
        raise ModelInputError(
            f"Comparing models takes sales for {counted(MIN_TRAINING_PERIODS + 1, history.period)}, so that "
            f"some can be held out, and there are {len(known)}."
        )
    first = int(known[-min(horizon, len(known) // 4)])
    cohort = timeline.launched_before(first) - 1
    name, cutoff = timeline.cohorts[cohort][-1], timeline.calendar.start(first) - pd.Timedelta(days=1)
    launch = history.launches.launch[history.launches.generation == name].iloc[0]
    return Fold(name, launch, cutoff, first - int(timeline.launches[cohort]))


def assess(
    history: History, holdout: Fold, model: str, horizon: int | None = None, seed: int = 0
) -> Assessment:
    """The slow step, for one model. Whatever `history` holds from after the cut-off is cut off first."""
    horizon = check_horizon(horizon, history.period)
    check_model(model)
    try:
        fit = fit_model(history.until(holdout.cutoff), model, seed=seed)
        criteria = {} if model in BASELINES else _criteria(fit, seed)
    except ModelInputError as error:
        return Assessment(FoldForecast(holdout, model, error=str(error)))
    return Assessment(forecast_from(fit, holdout, horizon, seed), criteria)


def tabulate(
    history: History, assessments: Sequence[Assessment], past: Sequence[FoldForecast]
) -> dict[str, pd.DataFrame]:
    """The tables `models` and `holdout`. Weights are fitted to the `past` folds before the hold-out.

    `past` also supplies the hold-out's forecast without comments, with which the default is pooled.
    """
    timeline, rows, paths = Timeline.of(history), [], []
    for assessment in assessments:
        forecast = assessment.forecast
        row = {"model": forecast.model, "description": describe(forecast.model), **assessment.criteria}
        actual = forecast.outcomes(timeline)
        if (known := np.isfinite(actual)).any():
            known_then = Timeline.of(history.until(forecast.fold.cutoff))
            median = np.median(combine(forecast, past, past, known_then).quantiles, axis=0)
            row["holdout_rmse"] = rmse(actual[known], median[known])
            columns = {
                "model": forecast.model,
                "period": forecast.periods,
                "median": median,
                "actual": actual,
            }
            paths.append(pd.DataFrame(columns)[known])
        rows.append(row)
    held_out = pd.concat(paths) if paths else pd.DataFrame(columns=["model", "period", "median", "actual"])
    return {
        "models": pd.DataFrame(rows, columns=_COLUMNS + _DETAILS),
        "holdout": held_out.reset_index(drop=True),
    }


def _criteria(fit: Fit, seed: int) -> dict[str, float]:
    """The total's training RMSE, and the three criteria for sales as a share of their peak."""
    # Imported here, so that a stored comparison needs neither numba nor SciPy.
    from diffusion.generations.kernels import density
    from diffusion.inference.evidence import bridge_sampling, dic, psis_loo

    timeline = fit.timeline
    if fit.model == "var":
        var = Autoregression.of(fit.history, timeline)
        pointwise, equation = var.pointwise_log_likelihood(DRAWS, seed), var.equations[0]
        marginal, error = equation.log_evidence - len(var.sales) * np.log(var.sd), 0.0
        training = rmse(var.sales, var.lagged @ equation.mean) * var.sd * timeline.scale
    else:
        pointwise, log_posterior = fit.pointwise_log_likelihood(), density(fit.design, fit.priors)
        marginal, error = bridge_sampling(lambda theta: log_posterior(theta)[0], fit.arrays["draws"], seed)
        known = np.isfinite(timeline.total)
        training = rmse(timeline.total[known], fit.arrays["fitted"].sum(axis=0)[known] * timeline.scale)
    return {
        "train_rmse": training,
        "dic": dic(pointwise),
        "log_marginal_likelihood": float(marginal),
        "log_marginal_likelihood_se": error,
        **psis_loo(pointwise),
        "observations": pointwise.shape[1],
    }
