"""Forecasts from earlier points of a curve, by the network model, by Bass and by the last value."""

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.network.data import Curve
from diffusion.network.fit import fit_bass, fit_networks
from diffusion.network.forecast import forecast
from diffusion.network.model import Known
from diffusion.scoring import coverage, crps, rmse

CUTOFF_SHARES = (0.3, 0.55, 0.8)
_FEWEST_BEFORE, _FEWEST_AFTER, _LONGEST_HORIZON = 8, 3, 400
_POSTERIOR_DRAWS = 250
_SCORE_COLUMNS = ["cutoff", "model", "rmse", "crps", "coverage_80", "coverage_95", "total", "actual_total"]


def backtest(curve: Curve, known: Known, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecast rows and scores. `period` and `cutoff`, the last period seen, count from the first adopter."""
    values = curve.values
    rows, scores = [], []
    for cutoff in _cutoffs(curve):
        seen = Curve.from_values(values[: cutoff + 1], curve.is_index)
        actual = values[cutoff + 1 :][:_LONGEST_HORIZON]
        scored = np.isfinite(actual)
        if not scored.any():
            continue
        forecasts = {
            name: forecast(fitter(seen, known, rng, _POSTERIOR_DRAWS), len(actual), rng, 500).adopters
            for name, fitter in (("network", fit_networks), ("bass", fit_bass))
        }
        forecasts["last_value"] = np.full((1, len(actual)), values[cutoff])
        for model, draws in forecasts.items():
            table = forecast_rows(cutoff + 1 + np.flatnonzero(scored), draws[:, scored])
            rows.append(table.assign(model=model, cutoff=cutoff, actual=actual[scored]))
            scores.append([cutoff, model, *_scores(table, draws[:, scored], actual[scored])])
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(), pd.DataFrame(
        scores, columns=_SCORE_COLUMNS
    )


def _cutoffs(curve: Curve) -> list[int]:
    """The known periods by which each share of the adopters had come, or the nearest that can be used."""
    usable = curve.known & (np.cumsum(curve.known & (curve.filled > 0)) >= _FEWEST_BEFORE)
    candidates = np.flatnonzero(usable[:-_FEWEST_AFTER])
    if not len(candidates):
        return []
    wanted = curve.period_reaching(*CUTOFF_SHARES)
    return np.unique(candidates[np.abs(candidates[:, None] - wanted).argmin(axis=0)]).tolist()


def _scores(table: pd.DataFrame, draws: np.ndarray, actual: np.ndarray) -> list[float]:
    held = [
        coverage(actual, table[f"lo_{level}"], table[f"hi_{level}"]) if len(draws) > 1 else np.nan
        for level in (80, 95)
    ]
    total = float(np.median(draws.sum(axis=1)))
    return [
        rmse(actual, table["median"]),
        float(crps(actual, draws).mean()),
        *held,
        total,
        float(actual.sum()),
    ]
