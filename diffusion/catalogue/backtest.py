"""Past launches forecast again from what was known at the time, and scored against what they sold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES, ROW_COLUMNS
from diffusion.catalogue.data import Origin
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.forecast import forecasts, outcomes
from diffusion.scoring import coverage, crps, rmse

_LABELS = ["model", "generation", "cutoff"]
_SCORES = ["rmse", "crps", "coverage_80", "coverage_95"]
_TOTAL_SCORES = ["log_rmse", "typical_miss", "total_coverage_80", "total_coverage_95"]
_SMALLEST_SHARE = 1e-3  # of a typical total. Anything less counts as this much, so that zero has a logarithm


def backtest(
    fitter: Fitter, models: Sequence[str], folds: Sequence[Origin], seed: int = 0
) -> dict[str, pd.DataFrame]:
    """The tables `rows`, `by_launch`, `launch_totals` and `scores`.

    A total covers the periods of the horizon whose sales are known, in the forecast as in the outcome.
    """
    rows, periods, per_launch, totals, levels = [], [], [], [], list(QUANTILES.values())
    for model in models if folds else ():
        for forecast in forecasts(fitter, model, folds, seed=seed):
            actual = outcomes(fitter, forecast.origin)
            known = np.isfinite(actual)
            actual, draws = actual[known], forecast.draws[:, known]
            labels = [model, forecast.generation, forecast.origin.cutoff]
            quantiles = np.quantile(draws, levels, axis=0)
            median, lo_80, hi_80, lo_95, hi_95 = quantiles
            rows.append(np.column_stack([*quantiles, draws.mean(axis=0), actual]))
            periods.append(forecast.periods.to_numpy()[known])
            held = coverage(actual, lo_80, hi_80), coverage(actual, lo_95, hi_95)
            per_launch.append([*labels, rmse(actual, median), crps(actual, draws).mean(), *held, len(actual)])
            totals.append([*labels, *np.quantile(draws.sum(axis=1), levels), actual.sum()])
    by_launch = pd.DataFrame(per_launch, columns=[*_LABELS, *_SCORES, "periods"])
    launch_totals = pd.DataFrame(totals, columns=[*_LABELS, *QUANTILES, "actual"])
    table = (
        by_launch[_LABELS]
        .loc[by_launch.index.repeat(by_launch["periods"].astype(int))]
        .reset_index(drop=True)
    )
    if rows:
        table[[*QUANTILES, "mean", "actual"]] = np.concatenate(rows)
        table["period"] = np.concatenate(periods)
    return {
        "rows": table.reindex(columns=[*_LABELS, *ROW_COLUMNS, "actual"]),
        "scores": _scores(by_launch, launch_totals),
        "by_launch": by_launch,
        "launch_totals": launch_totals,
    }


def log_errors(launch_totals: pd.DataFrame) -> pd.DataFrame:
    """The log of the forecast over the outcome: a row per launch, and a column per model."""
    actual = launch_totals["actual"]
    least = _SMALLEST_SHARE * actual[actual > 0].median() if (actual > 0).any() else 1.0
    errors = np.log(launch_totals["median"].clip(lower=least) / actual.clip(lower=least))
    return launch_totals.assign(error=errors).pivot(index="generation", columns="model", values="error")


def _scores(by_launch: pd.DataFrame, launch_totals: pd.DataFrame) -> pd.DataFrame:
    """Per period, as for a product line; then of the totals, on which every launch counts alike."""
    scores = []
    errors = log_errors(launch_totals) if len(launch_totals) else pd.DataFrame()
    for model, own in by_launch.groupby("model", sort=False):
        totals = launch_totals[launch_totals["model"] == model]
        held = [np.average(own[f"coverage_{n}"], weights=own["periods"]) for n in (80, 95)]
        misses = rmse(errors[model], 0), float(np.expm1(errors[model].abs().median()))
        totals_held = [coverage(totals["actual"], totals[f"lo_{n}"], totals[f"hi_{n}"]) for n in (80, 95)]
        scores.append([model, own["rmse"].mean(), own["crps"].mean(), *held, len(own), *misses, *totals_held])
    return pd.DataFrame(scores, columns=["model", *_SCORES, "launches", *_TOTAL_SCORES])


@dataclass(frozen=True)
class PairedErrors:
    """One model against another on the same launches, by the RMSE of the log of their totals."""

    change: float  # the first's over the second's, less one
    won: int
    launches: int
    sign: int  # 1 for a win and -1 for a loss, where luck is an unlikely cause

    @classmethod
    def of(cls, errors: pd.DataFrame, model: str, other: str) -> PairedErrors:
        ours, theirs = errors[model] ** 2, errors[other] ** 2
        gains = theirs - ours
        is_clear = len(gains) > 4 and abs(gains.mean()) > 1.645 * gains.sem()
        change = float(np.sqrt(ours.mean() / theirs.mean()) - 1) if theirs.mean() > 0 else 0.0
        return cls(change, int((gains > 0).sum()), len(gains), int(np.sign(gains.mean())) * bool(is_clear))
