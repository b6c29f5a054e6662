"""The rest of a curve: the cascade run on from each posterior draw, plus the misfit seen so far.

Real curves stay above or below any fit for weeks. That drift is modelled as an AR(1) process in the
logarithm, so a forecast starts where the curve is and its ranges widen. The pace of the decline is then in
doubt too. On a curve that the model describes, neither is added.
"""

from typing import NamedTuple

import numpy as np

from diffusion.network.fit import Fit
from diffusion.network.model import Model, Parameters

_RECENT_CELLS = 100
_DRIFT_EVIDENCE = 6.0  # the fall in deviance that it takes to believe in a drift
# A fit bends towards the data, so its residuals understate how far the curve will stray from it.
_UNSEEN_DRIFT = 2.0
_WIDEST_DRIFT = 1.0
_PACE_SPREAD = 0.8
_SHORT_CURVE = 12  # too few periods to show a misfit


class Outlook(NamedTuple):
    """Draws of `adopters` in each future period and of the `market`, on the input's scale."""

    adopters: np.ndarray
    market: np.ndarray


class _Drift(NamedTuple):
    """The drift's standard deviation and persistence, and the relative scatter on top of it."""

    size: np.ndarray
    persistence: np.ndarray
    scatter: np.ndarray


def forecast(fit: Fit, horizon: int, rng: np.random.Generator, draws: int = 1000) -> Outlook:
    parts = [_run_on(model, found, horizon, rng) for model, found in fit.draw(draws, rng)]
    adopters, market = (np.concatenate(column) * fit.curve.unit for column in zip(*parts, strict=True))
    return Outlook(adopters, market)


def _run_on(model: Model, found: Parameters, horizon: int, rng: np.random.Generator) -> Outlook:
    curve, draws = model.curve, len(found.p)
    cells = len(curve.counts)
    # The market's range needs the bulk of what is left, however short the horizon.
    reach = max(horizon, min(len(curve), 400))
    expected, variance = model.predict(found, rng.standard_normal((draws, reach)))

    recent = np.flatnonzero(curve.seen)[-_RECENT_CELLS:]
    fitted = expected[:, recent] + 0.5
    misfit = np.log((curve.counts[recent] + 0.5) / fitted)
    chance = np.median((fitted + variance[:, recent]) / fitted**2, axis=0)
    drift = _likeliest_drift(np.median(misfit, axis=0), chance)
    _, level, level_variance = _filter(misfit, chance, drift)

    size = min(_UNSEEN_DRIFT * float(drift.size), _WIDEST_DRIFT)
    persistence = float(drift.persistence) ** (1 / curve.widths[-1])
    level = level + np.sqrt(level_variance) * rng.standard_normal(draws)
    future = expected[:, cells:].copy()
    if size > 0 or model.noise.is_rough or len(curve) < _SHORT_CURVE:
        future = _at_other_paces(future, rng)
    for period in range(reach):
        level = persistence * level + size * np.sqrt(1 - persistence**2) * rng.standard_normal(draws)
        future[:, period] *= np.exp(level)

    left = found.market - curve.total
    if model.known.market is None:
        left = left * (future.sum(axis=1) + 1e-9) / (expected[:, cells:].sum(axis=1) + 1e-9)
    shape = 1 / max(float(drift.scatter), 1e-3) ** 2
    rates = future[:, :horizon] * rng.gamma(shape, 1 / shape, (draws, horizon))
    adopters = rng.poisson(np.minimum(rates, 1e18)).astype(float)
    if model.known.market is None:
        return Outlook(adopters, curve.total + np.maximum(left, adopters.sum(axis=1)))
    so_far = np.minimum(np.cumsum(adopters, axis=1), np.floor(left)[:, None])
    return Outlook(np.diff(so_far, axis=1, prepend=0), found.market)


def _at_other_paces(future: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each path with its decline made faster or slower."""
    highest = np.maximum.accumulate(future, axis=1) + 1e-300
    return highest * (future / highest) ** rng.lognormal(0, _PACE_SPREAD, (len(future), 1))


def _likeliest_drift(misfit: np.ndarray, chance: np.ndarray) -> _Drift:
    sizes = np.concatenate([[0], np.geomspace(0.01, 1.5, 18)])
    grid = _Drift(*(axis.ravel() for axis in np.meshgrid(sizes, [0.85, 0.92, 0.96, 0.98], sizes)))
    deviance = _filter(misfit[None], chance, grid)[0]
    best = np.argmin(deviance + _DRIFT_EVIDENCE * (grid.size > 0))
    return _Drift(*(axis[best] for axis in grid))


def _filter(misfit: np.ndarray, chance: np.ndarray, drift: _Drift) -> tuple[np.ndarray, ...]:
    """A Kalman filter over the columns: the deviance, and the last level with its variance."""
    deviance, level, variance = np.zeros(1), np.zeros(1), drift.size**2
    for column, own in zip(misfit.T, chance, strict=True):
        level = drift.persistence * level
        variance = drift.persistence**2 * variance + (1 - drift.persistence**2) * drift.size**2
        spread = variance + own + drift.scatter**2
        deviance = deviance + np.log(spread) + (column - level) ** 2 / spread
        level, variance = level + variance / spread * (column - level), variance * (1 - variance / spread)
    return deviance, level, variance
