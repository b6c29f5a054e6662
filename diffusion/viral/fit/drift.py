"""The present level of rates that the paper holds constant: by a local level model, and by change points."""

import numpy as np
from scipy.special import gammaln, softmax

from diffusion.viral.priors import (
    ARRIVAL_CHANGE_PROBABILITY,
    ARRIVAL_SHAPE,
    DRIFT_STEP_SD,
    DRIFT_TRANSIENT_SD,
)

_BLOCKS = 8
_BLOCKS_AHEAD = 2
_CHANGE_POINT_DAYS = 60


def drift_factor(
    observed: np.ndarray, expected: np.ndarray, dispersion: float, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the factor by which the near future differs from the campaign's average.

    The counts are in order of time, and have variance `dispersion` x `expected`. They are summed into
    blocks, whose log ratio is a random walk seen through noise. Most prior weight is on a walk that stands
    still, where the factor is 1, so a steady campaign loses almost no precision.
    """
    total = expected.sum()
    if total < 5 * _BLOCKS * dispersion or total <= 0:
        return np.ones(draws)
    block = np.minimum((np.cumsum(expected) - expected / 2) / total * _BLOCKS, _BLOCKS - 1).astype(int)
    observed, expected = np.bincount(block, observed), np.bincount(block, expected)
    observed, expected = observed[expected > 0], expected[expected > 0]
    log_ratios = np.log((observed + 0.5) / (expected + 0.5))
    sampling_variances = dispersion / np.minimum(expected + 0.5, (observed + expected + 1) / 2) + 1e-6

    # A Kalman filter for each pair of standard deviations.
    step_sd, transient_sd = (grid.ravel() for grid in np.meshgrid(DRIFT_STEP_SD.sds, DRIFT_TRANSIENT_SD.sds))
    log_posterior = np.add.outer(
        DRIFT_TRANSIENT_SD.log_probabilities, DRIFT_STEP_SD.log_probabilities
    ).ravel()
    noises = sampling_variances[:, None] + transient_sd**2
    level, variance = np.full(len(step_sd), log_ratios[0]), noises[0]
    for log_ratio, noise in zip(log_ratios[1:], noises[1:], strict=True):
        variance = variance + step_sd**2
        innovation, innovation_variance = log_ratio - level, variance + noise
        log_posterior -= (np.log(innovation_variance) + innovation**2 / innovation_variance) / 2
        gain = variance / innovation_variance
        level, variance = level + gain * innovation, gain * noise
    chosen = rng.choice(len(step_sd), draws, p=softmax(log_posterior))
    # Without a walk the average stands, and transient noise only blurs it.
    walks = step_sd > 0
    sd = np.sqrt(np.where(walks, variance + _BLOCKS_AHEAD * step_sd**2, transient_sd**2 / len(log_ratios)))
    return np.exp(rng.normal((level * walks)[chosen], sd[chosen]))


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
