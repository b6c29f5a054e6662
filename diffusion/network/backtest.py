"""Forecasts from earlier points of a curve, by the network model, by Bass and by the last value."""

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.network.data import Curve
from diffusion.network.fit import fit_bass, fit_networks
from diffusion.network.forecast import forecast
from diffusion.network.priors import Fixed
from diffusion.scoring import coverage, crps, rmse

_CUTOFF_SHARES = (0.3, 0.55, 0.8)
_MIN_TRAINING_PERIODS, _MIN_TEST_PERIODS, _MAX_HORIZON = 8, 3, 400
_POSTERIOR_DRAWS = 250
_SCORE_COLUMNS = ["cutoff", "model", "rmse", "crps", "coverage_80", "coverage_95", "total", "actual_total"]


def backtest(curve: Curve, fixed: Fixed, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecast rows and scores. `period` and `cutoff` (the last one fitted) count from the first adopter."""
    values = curve.values
    rows, scores = [], []
    for cutoff in _cutoffs(curve):
        training = Curve.from_values(values[: cutoff + 1], curve.is_index)
        actual = values[cutoff + 1 :][:_MAX_HORIZON]
        scored = np.isfinite(actual)
        if not scored.any():
            continue
        forecasts = {
            name: forecast(fitter(training, fixed, rng, _POSTERIOR_DRAWS), len(actual), rng, 500).adopters
            for name, fitter in (("network", fit_networks), ("bass", fit_bass))
        }
        forecasts["last_value"] = np.full((1, len(actual)), values[cutoff])
        for model, draws in forecasts.items():
            table = forecast_rows(cutoff + 1 + np.flatnonzero(scored), draws[:, scored])
            rows.append(table.assign(model=model, cutoff=cutoff, actual=actual[scored]))
            scores.append([cutoff, model, *_scores(table, draws[:, scored], actual[scored])])
    forecast_table = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()
    return forecast_table, pd.DataFrame(scores, columns=_SCORE_COLUMNS)


def _cutoffs(curve: Curve) -> list[int]:
    """The observed periods by which each share of the adopters had come, or the nearest that can be used."""
    usable = curve.observed & (np.cumsum(curve.observed & (curve.filled > 0)) >= _MIN_TRAINING_PERIODS)
    candidates = np.flatnonzero(usable[:-_MIN_TEST_PERIODS])
    if not len(candidates):
        return []
    wanted = curve.quantile_periods(*_CUTOFF_SHARES)
    return np.unique(candidates[np.abs(candidates[:, None] - wanted).argmin(axis=0)]).tolist()


def _scores(table: pd.DataFrame, draws: np.ndarray, actual: np.ndarray) -> list[float]:
    coverages = [
        coverage(actual, table[f"lo_{level}"], table[f"hi_{level}"]) if len(draws) > 1 else np.nan
        for level in (80, 95)
    ]
    total = float(np.median(draws.sum(axis=1)))
    return [
        rmse(actual, table["median"]),
        float(crps(actual, draws).mean()),
        *coverages,
        total,
        float(actual.sum()),
    ]
