"""The present level of rates that the paper holds constant: by a local level model, and by change points."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from diffusion.viral.priors import (
    ARRIVAL_CHANGE_PROBABILITY,
    ARRIVAL_SHAPE,
    DRIFT_DECAY,
    DRIFT_STEP_SD,
    DRIFT_TRANSIENT_SD,
)

_BLOCKS = 8
_BLOCKS_AHEAD = 2
_CHANGE_POINT_DAYS = 60


class Drift(NamedTuple):
    """Draws of the `factor` by which a rate now differs from its average, and of its `decay` exponent.

    The rate falls as (1 + days from now / twice the log's age)^-decay.
    """

    factor: np.ndarray
    decay: np.ndarray


def no_drift(draws: int) -> Drift:
    return Drift(np.ones(draws), np.zeros(draws))


def fit_drift(
    observed: np.ndarray,
    expected: np.ndarray,
    times: np.ndarray,
    dispersion: float,
    draws: int,
    rng: np.random.Generator,
) -> Drift:
    """The counts have variance `dispersion` x `expected`, and `times` that rise to 1, which is now.

    They are summed into blocks, whose log ratio is a decay plus a random walk, seen through noise. Most prior
    weight is on neither, where the factor is 1, so a steady campaign loses almost no precision.
    """
    total = expected.sum()
    if total < 5 * _BLOCKS * dispersion or total <= 0:
        return no_drift(draws)
    block = np.minimum((np.cumsum(expected) - expected / 2) / total * _BLOCKS, _BLOCKS - 1).astype(int)
    sums = np.array([np.bincount(block, values) for values in (observed, expected, expected * times)])
    observed, expected, weighted_times = sums[:, sums[1] > 0]
    sampling_variances = dispersion / np.minimum(expected + 0.5, (observed + expected + 1) / 2) + 1e-6

    # A Kalman filter for each decay and pair of standard deviations.
    grids = (DRIFT_DECAY, DRIFT_STEP_SD, DRIFT_TRANSIENT_SD)
    decay, step_sd, transient_sd = (axis.ravel() for axis in np.meshgrid(*(grid.values for grid in grids)))
    log_posterior = np.sum(np.meshgrid(*(grid.log_probabilities for grid in grids)), axis=0).ravel()
    decayed = np.outer(np.log((1 + weighted_times / expected) / 2), decay)
    log_ratios = np.log((observed + 0.5) / (expected + 0.5))[:, None] + decayed
    noises = sampling_variances[:, None] + transient_sd**2
    level, variance = log_ratios[0], noises[0]
    for log_ratio, noise in zip(log_ratios[1:], noises[1:], strict=True):
        variance = variance + step_sd**2
        innovation, innovation_variance = log_ratio - level, variance + noise
        log_posterior -= (np.log(innovation_variance) + innovation**2 / innovation_variance) / 2
        gain = variance / innovation_variance
        level, variance = level + gain * innovation, gain * noise
    chosen = rng.choice(len(step_sd), draws, p=softmax(log_posterior))
    # With no walk and no decay the average stands, and transient noise only blurs it.
    moves = (step_sd > 0) | (decay > 0)
    sd = np.sqrt(np.where(moves, variance + _BLOCKS_AHEAD * step_sd**2, transient_sd**2 / len(log_ratios)))
    return Drift(np.exp(rng.normal((level * moves)[chosen], sd[chosen])), decay[chosen])


def arrival_rate(times: np.ndarray, now: float, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of the daily Poisson rate since its last change point, averaged over when that was.

    People who all came at one moment, or all on the first of several days, are founders and no flow.
    """
    if len(times) == 0 or np.ptp(times) == 0 or (times.max() < 1 and now >= 2):
        return np.zeros(draws)
    edges = np.append(np.arange(max(np.ceil(now) - _CHANGE_POINT_DAYS, 0), np.ceil(now)), now)
    arrived = np.searchsorted(np.sort(times), edges)
    prior_days = ARRIVAL_SHAPE * now / len(times)
    log_prior_constant = ARRIVAL_SHAPE * np.log(prior_days) - gammaln(ARRIVAL_SHAPE)

    # log_evidence[i] is for everything up to edge i, with a change point there.
    log_evidence = np.zeros(len(edges))
    for end in range(1, len(edges)):
        shape = ARRIVAL_SHAPE + arrived[end] - arrived[:end]
        days = prior_days + edges[end] - edges[:end]
        by_last_change = log_evidence[:end] + gammaln(shape) - shape * np.log(days) + log_prior_constant
        log_evidence[end] = np.logaddexp.reduce(by_last_change) + np.log(ARRIVAL_CHANGE_PROBABILITY)
    chosen = rng.choice(len(by_last_change), draws, p=softmax(by_last_change))
    return rng.gamma(shape[chosen], 1 / days[chosen])
