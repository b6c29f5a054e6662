"""The ensemble's statistical member: exponential smoothing of the line's total, blind to launches.

On the square root of the total, less its seasonal indices, statsmodels fits two models:

    ETS(A,N,N), with half of the recent slope as drift: the Theta method
    ETS(A,Ad,N): a damped trend

Their forecasts are averaged with tempered Akaike weights. Errors are Student's t, recent ones counting most.

statsforecast has these models too, but requires a pandas older than 3.
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from diffusion.generations.data.timeline import Timeline

ETS = "ets"
_BOUNDS = {"smoothing_level": (0.1, 0.99), "smoothing_trend": (0.02, 0.5), "damping_trend": (0.8, 0.98)}
_YEARS, _SLOPE_YEARS, _HALF_LIFE_YEARS = 10, 3, 2
_DRIFT_DAMPING = 0.98
_TEMPERATURE = 2.0  # of the Akaike weights
_PRIOR_SD, _PRIOR_PERIODS = 0.04, 1.0  # of a step in the root, as a share of it


class _State(NamedTuple):
    """One fitted model where the sales end. `beta` is the share of an error that goes to the trend."""

    weight: float
    level: float
    trend: float
    alpha: float
    beta: float
    phi: float
    variance: float
    dof: float


def fit_ets(timeline: Timeline) -> dict[str, np.ndarray]:
    """`ets` has a row for each model's state, and `ets_season` the indices from the next period on."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel  # here, so that a stored fit needs none

    year, first = timeline.calendar.per_year, np.flatnonzero(np.isfinite(timeline.total))[0]
    roots = np.sqrt(timeline.normalised(timeline.interpolated_total[first:]))[-max(_YEARS * year, 20) :]
    season = _seasonal_indices(roots, timeline.calendar.season_length)
    z, count = roots - np.resize(season, len(roots)), len(roots)
    recent = z[-max(_SLOPE_YEARS * year, 6) :]
    drift = np.polyfit(np.arange(len(recent)), recent, 1)[0] / 2
    span = min(count - 1, max(year, 3))
    slope = (z[span] - z[0]) / span
    specifications: list[dict] = [
        {"initial_level": z[: max(year // 4, 1)].mean()},
        {"initial_level": z[0] - slope, "initial_trend": slope, "trend": "add", "damped_trend": True},
    ]
    recency = 0.5 ** (np.arange(count - 1)[::-1] / max(_HALF_LIFE_YEARS * year, 6))
    prior_variance = _PRIOR_SD**2 * np.mean(recent**2) / np.sqrt(year)
    states = []
    for settings in specifications:
        trended = "trend" in settings
        bounds = {name: limits for name, limits in _BOUNDS.items() if trended or name == "smoothing_level"}
        with warnings.catch_warnings(action="ignore"):  # a flat or tiny series has no sharp optimum
            result = ETSModel(z, initialization_method="known", bounds=bounds, **settings).fit(disp=False)
        squares = np.square(result.resid[1:])
        parameters = 4 if trended else 2
        aicc = count * np.log(squares.sum() + 1e-12) + 2 * parameters * count / max(count - parameters - 1, 1)
        variance = (recency @ squares + _PRIOR_PERIODS * prior_variance) / (recency.sum() + _PRIOR_PERIODS)
        trend, beta, phi = (
            (result.slope[-1], result.smoothing_trend, result.damping_trend)
            if trended
            else (drift, 0.0, _DRIFT_DAMPING)
        )
        alpha, dof = result.smoothing_level, recency.sum() + 2
        states.append([-aicc / 2 / _TEMPERATURE, result.level[-1], trend, alpha, beta, phi, variance, dof])
    table = np.array(states)
    table[:, 0] = np.exp(table[:, 0] - np.logaddexp(*table[:, 0]))
    return {ETS: table, "ets_season": np.roll(season, -count)}


def ets_quantiles(arrays: dict[str, np.ndarray], periods: int, count: int) -> np.ndarray:
    """(count, periods) from the end of the sales, at evenly spread levels, as a share of the line's peak."""
    states, steps = [_State(*row) for row in arrays[ETS]], np.arange(1, periods + 1)
    mean, variance = np.resize(arrays["ets_season"], periods), np.zeros(periods)
    for state in states:
        damped = np.cumsum(state.phi**steps)
        mean = mean + state.weight * (state.level + damped * state.trend)
        responses = np.append(1.0, state.alpha + state.beta * damped[:-1])
        variance += state.weight * state.variance * np.cumsum(responses**2)
    scores = np.sort(np.random.default_rng(0).standard_t(states[0].dof, 10 * count))
    scores = (scores - scores[::-1])[5::10] / 2
    return np.maximum(mean + scores[:, None] * np.sqrt(variance), 0.0) ** 2


def _seasonal_indices(values: np.ndarray, length: int) -> np.ndarray:
    """By classical decomposition, shrunk towards zero as far as they differ from year to year."""
    if length < 2 or len(values) < 2 * length:
        return np.zeros(1)
    series, positions = pd.Series(values), np.arange(len(values)) % length
    trend = series.rolling(length, center=True).mean()
    deviations = series - (trend if length % 2 else trend.rolling(2).mean().shift(-1))
    groups = deviations.groupby(positions)
    means, counts = groups.mean().to_numpy(), groups.count().to_numpy()
    spare = counts.sum() - length
    within = np.nansum((deviations - means[positions]) ** 2) / spare if spare else means.var(ddof=1) / 2
    between = max(means.var(ddof=1) - np.mean(within / counts), 0.0)
    return (means - means.mean()) * between / (between + within / counts + 1e-12)
