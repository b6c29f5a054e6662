"""The rest of a curve: the cascade run on from each posterior draw, times a model discrepancy.

Real curves stay above or below any fit for weeks. So, with m the cascade's mean and x an AR(1) process:

    log(count / m) = x + white noise,    x_t = phi x_(t-1) + sd sqrt(1 - phi^2) e_t

A forecast then starts where the curve is, and its ranges widen. The rate of decline is made uncertain too.

Nor do real curves end as a cascade does. Interest fades as a power of time (Crane and Sornette 2008), so half
of the network model's paths fall that way from the latest level. If the curve is at its highest, they first
rise as the cascade does.

Bass's forecast gets all but that fade. On a curve that the model describes, none of this is added.
"""

from typing import NamedTuple

import numpy as np

from diffusion.network.fit import Fit
from diffusion.network.model import Model
from diffusion.network.priors import Parameters

_RECENT_BINS = 100
_DISCREPANCY_PENALTY = 6.0  # the fall in deviance that it takes to accept an sd above zero
# A fit bends towards the data, so its residuals understate how far the curve will stray from it.
_OUT_OF_SAMPLE_INFLATION = 2.0
_MAX_DISCREPANCY_SD = 1.0
_LOG_DECLINE_SD = 0.8
_FADING_SHARE = 0.5
_LOG_FADE_EXPONENT = (np.log(1.25), 0.4)
_AT_PEAK = 0.9  # of the highest count so far
_SHOWS_WHITE_NOISE = 30  # periods enough to show that a rough curve is a cascade with noisy records
_SHORT_CURVE = 12  # too few periods to show a discrepancy


class Forecast(NamedTuple):
    """Draws of `adopters` in each future period and of the `market`, on the input's scale."""

    adopters: np.ndarray
    market: np.ndarray


class _Discrepancy(NamedTuple):
    sd: np.ndarray
    phi: np.ndarray
    white_noise_sd: np.ndarray


def forecast(fit: Fit, horizon: int, rng: np.random.Generator, draws: int = 1000) -> Forecast:
    parts = [_forecast_law(model, parameters, horizon, rng) for model, parameters in fit.draw(draws, rng)]
    adopters, market = (np.concatenate(column) * fit.curve.unit for column in zip(*parts, strict=True))
    return Forecast(adopters, market)


def _forecast_law(model: Model, parameters: Parameters, horizon: int, rng: np.random.Generator) -> Forecast:
    curve, draws, bins = model.curve, len(parameters.p), len(model.curve.counts)
    # The market's range needs the bulk of what is left, however short the horizon.
    periods = max(horizon, min(len(curve), 400))
    mean, variance = model.predict(parameters, rng.standard_normal((draws, periods)))

    recent = np.flatnonzero(curve.observed_bins)[-_RECENT_BINS:]
    fitted = mean[:, recent] + 0.5
    log_ratios = np.log((curve.counts[recent] + 0.5) / fitted)
    sampling_variance = np.median((fitted + variance[:, recent]) / fitted**2, axis=0)
    discrepancy = _fit_discrepancy(np.median(log_ratios, axis=0), sampling_variance)
    _, level, level_variance = _kalman_filter(log_ratios, sampling_variance, discrepancy)

    sd = min(_OUT_OF_SAMPLE_INFLATION * float(discrepancy.sd), _MAX_DISCREPANCY_SD)
    phi = float(discrepancy.phi) ** (1 / curve.widths[-1])
    level = level + np.sqrt(level_variance) * rng.standard_normal(draws)
    future = mean[:, bins:].copy()
    if sd > 0 or model.noise.is_overdispersed or len(curve) < _SHORT_CURVE:
        future = _perturb_decline(future, rng)
    strays = model.noise.is_overdispersed and (sd > 0 or len(curve) < _SHOWS_WHITE_NOISE)
    if strays and parameters.network is not None:
        fading = rng.random(draws) < _FADING_SHARE
        future[fading], level[fading] = _fade(mean[fading, bins:], curve.filled, rng), 0.0
    for period in range(periods):
        level = phi * level + sd * np.sqrt(1 - phi**2) * rng.standard_normal(draws)
        future[:, period] *= np.exp(level)

    shape = 1 / max(float(discrepancy.white_noise_sd), 1e-3) ** 2
    rates = future[:, :horizon] * rng.gamma(shape, 1 / shape, (draws, horizon))
    adopters = rng.poisson(np.minimum(rates, 1e18)).astype(float)
    left = parameters.market - curve.total
    if model.prior.fixed.market is None:
        within, expected = future.sum(axis=1), mean[:, bins:].sum(axis=1)
        left = within + np.maximum(left - expected, 0) * np.minimum((within + 1e-9) / (expected + 1e-9), 1)
        return Forecast(adopters, curve.total + np.maximum(left, adopters.sum(axis=1)))
    cumulative = np.minimum(np.cumsum(adopters, axis=1), np.floor(left)[:, None])
    return Forecast(np.diff(cumulative, axis=1, prepend=0), parameters.market)


def _perturb_decline(future: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each path with its decline made faster or slower."""
    peak = np.maximum.accumulate(future, axis=1) + 1e-300
    return peak * (future / peak) ** rng.lognormal(0, _LOG_DECLINE_SD, (len(future), 1))


def _fade(cascade: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Paths from the latest level of `counts`, whose time scale is how long ago the average adopter came."""
    age = np.average(np.arange(len(counts))[::-1] + 0.5, weights=counts)
    latest = counts[-max(int(age / 4), 1) :].mean()
    rising = counts[-1] >= _AT_PEAK * counts.max()
    peak = np.maximum.accumulate(cascade, axis=1) + 1e-300 if rising else np.ones(cascade.shape)
    since_peak = np.cumsum(np.diff(peak, axis=1, prepend=peak[:, :1]) <= 0, axis=1)
    exponent = rng.lognormal(*_LOG_FADE_EXPONENT, (len(cascade), 1))
    return latest * peak / peak[:, :1] * (1 + since_peak / age) ** -exponent


def _fit_discrepancy(log_ratios: np.ndarray, sampling_variance: np.ndarray) -> _Discrepancy:
    """By penalised maximum likelihood, on a grid."""
    sds = np.concatenate([[0], np.geomspace(0.01, 1.5, 18)])
    grid = _Discrepancy(*(axis.ravel() for axis in np.meshgrid(sds, [0.85, 0.92, 0.96, 0.98], sds)))
    deviance = _kalman_filter(log_ratios[None], sampling_variance, grid)[0]
    best = np.argmin(deviance + _DISCREPANCY_PENALTY * (grid.sd > 0))
    return _Discrepancy(*(axis[best] for axis in grid))


def _kalman_filter(
    log_ratios: np.ndarray, sampling_variance: np.ndarray, discrepancy: _Discrepancy
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the columns. Returns the deviance, and the mean and variance of the last x."""
    sd, phi, white_noise_sd = discrepancy
    deviance, level, variance = np.zeros(1), np.zeros(1), sd**2
    for observed, noise in zip(log_ratios.T, sampling_variance, strict=True):
        level, variance = phi * level, phi**2 * variance + (1 - phi**2) * sd**2
        innovation, innovation_variance = observed - level, variance + noise + white_noise_sd**2
        deviance = deviance + np.log(innovation_variance) + innovation**2 / innovation_variance
        gain = variance / innovation_variance
        level, variance = level + gain * innovation, variance * (1 - gain)
    return deviance, level, variance
