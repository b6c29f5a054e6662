"""The likelihood of each period's first purchases, given the purchases before it."""

import math

import numpy as np

from diffusion.social.segments import SHARE, kernel, resistance, resistance_gradient

_MOST = 1 - 1e-9


@kernel
def follow(
    segments: np.ndarray, eventual: float, counts: np.ndarray, original: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Steps through the periods. Returns F (periods + 1, segments), one minus the hazard, and mean counts.

    A known count is split among the segments as the model expects; a NaN is replaced by what it expects.
    """
    periods, size = len(counts), len(segments)
    adopted, resisted, expected = np.zeros((periods + 1, size)), np.zeros((periods, size)), np.zeros(periods)
    for t in range(periods):
        mean = 1e-30
        for k in range(size):
            resisted[t, k] = resistance(segments, k, adopted[t], original)
            mean += eventual * segments[k, SHARE] * (1 - adopted[t, k]) * (1 - resisted[t, k])
        expected[t] = mean
        surprise = 1.0 if math.isnan(counts[t]) else counts[t] / mean
        for k in range(size):
            taken = min(surprise * (1 - resisted[t, k]), _MOST)
            adopted[t + 1, k] = adopted[t, k] + (1 - adopted[t, k]) * taken
    return adopted, resisted, expected


@kernel
def follow_gradient(
    segments: np.ndarray,
    eventual: float,
    counts: np.ndarray,
    original: bool,
    path: tuple[np.ndarray, np.ndarray, np.ndarray],
    d_path: tuple[np.ndarray, np.ndarray, np.ndarray],
    d_segments: np.ndarray,
) -> float:
    """Passes the derivatives by `follow`'s results on to `d_segments`, and returns the one by `eventual`."""
    adopted, resisted, expected = path
    d_adopted, d_resisted, d_expected = d_path
    d_eventual = 0.0
    for t in range(len(counts) - 1, -1, -1):
        known = not math.isnan(counts[t])
        surprise = counts[t] / expected[t] if known else 1.0
        d_mean = d_expected[t]
        for k in range(len(segments)):
            taken = surprise * (1 - resisted[t, k])
            d_adopted[t, k] += d_adopted[t + 1, k] * (1 - min(taken, _MOST))
            if taken < _MOST:
                d_taken = d_adopted[t + 1, k] * (1 - adopted[t, k])
                d_resisted[t, k] -= d_taken * surprise
                if known:
                    d_mean -= d_taken * taken / expected[t]
        d_eventual += d_mean * expected[t] / eventual
        for k in range(len(segments)):
            share, waiting, hazard = segments[k, SHARE], 1 - adopted[t, k], 1 - resisted[t, k]
            d_segments[k, SHARE] += d_mean * eventual * waiting * hazard
            d_adopted[t, k] -= d_mean * eventual * share * hazard
            slope = d_resisted[t, k] - d_mean * eventual * share * waiting
            resistance_gradient(
                segments, k, adopted[t], original, resisted[t, k], slope, d_segments, d_adopted[t]
            )
    return d_eventual


@kernel
def steadiness(mean: float, noise: float, level: float) -> float:
    """The negative binomial's size, for a variance of mean + noise^2 mean (mean + level) / 2.

    So `noise` is the relative error, beyond chance, of a period that sells the typical `level`.
    """
    return 2 * mean / (noise * noise * (mean + level))


@kernel
def _digamma(x: float) -> float:
    total = 0.0
    while x < 10:
        total -= 1 / x
        x += 1
    square = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - square * (1 / 12 - square * (1 / 120 - square / 252))


@kernel
def counts_log_likelihood(
    counts: np.ndarray, expected: np.ndarray, noise: float, level: float, d_expected: np.ndarray
) -> tuple[float, float]:
    """The negative binomial log-likelihood and its derivative by `noise`. Fills `d_expected`."""
    total = d_noise = 0.0
    for t in range(len(counts)):
        count, mean = counts[t], expected[t]
        if not math.isnan(count):
            size = steadiness(mean, noise, level)
            widening = math.log1p(mean / size)
            total += math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
            total -= size * widening + count * math.log1p(size / mean)
            excess = (count - mean) / (size + mean)
            d_log_size = size * (_digamma(count + size) - _digamma(size) - widening - excess)
            d_expected[t] = (size * excess + d_log_size * level / (mean + level)) / mean
            d_noise -= 2 * d_log_size / noise
    return total, d_noise
