"""Adoption period by period, and the likelihood of each period's first purchases given the earlier ones."""

import math
from typing import TypeVar

import numpy as np

from diffusion.inference.jit import inner_jit

Real = TypeVar("Real", float, np.ndarray)

# Bounds that keep logarithms and quotients finite.
MIN_SURVIVAL = 1e-12
MIN_MEAN = 1e-30
_MAX_ADOPTING = 1 - 1e-9


@inner_jit
def adoption(
    market: np.record,
    segments: np.ndarray,
    counts: np.ndarray,
    original: bool,
    states: np.ndarray,
    periods: np.ndarray,
) -> None:
    """Fills `states` and `periods`.

    A known count is split among the segments as the model expects; a NaN is replaced by its mean.
    """
    for t in range(len(counts)):
        now, mean = states[t], MIN_MEAN
        for k in range(len(segments)):
            segment, state, unpersuaded = segments[k], now[k], 1.0
            for j in range(len(segments)):
                source = segments[j]
                if source.target == k:
                    rate = source.a * segment.q * now[j].adopted
                    if original:
                        unpersuaded -= source.ties * rate
                    else:
                        whole = np.floor(source.ties)
                        unpersuaded *= (1 - rate) ** whole * (1 - (source.ties - whole) * rate)
            state.survival = (1 - segment.p) * max(unpersuaded, MIN_SURVIVAL)
            mean += market.m * segment.share * (1 - state.adopted) * (1 - state.survival)
        periods[t].mu = mean
        ratio = 1.0 if math.isnan(counts[t]) else counts[t] / mean
        for k in range(len(segments)):
            state = now[k]
            adopting = min(ratio * (1 - state.survival), _MAX_ADOPTING)
            states[t + 1, k].adopted = state.adopted + (1 - state.adopted) * adopting


@inner_jit
def adoption_adjoint(
    market: np.record,
    segments: np.ndarray,
    counts: np.ndarray,
    original: bool,
    states: np.ndarray,
    periods: np.ndarray,
) -> None:
    for t in range(len(counts) - 1, -1, -1):
        now, mean, d_mean, missing = states[t], periods[t].mu, periods[t].d_mu, math.isnan(counts[t])
        ratio = 1.0 if missing else counts[t] / mean
        for k in range(len(segments)):
            state, d_next = now[k], states[t + 1, k].d_adopted
            adopting = min(ratio * (1 - state.survival), _MAX_ADOPTING)
            state.d_adopted += d_next * (1 - adopting)
            if adopting < _MAX_ADOPTING:
                d_adopting = d_next * (1 - state.adopted)
                state.d_survival -= d_adopting * ratio
                if not missing:
                    d_mean -= d_adopting * adopting / mean
        market.d_m += d_mean * mean / market.m
        d_share_adopting = d_mean * market.m
        for k in range(len(segments)):
            segment, state = segments[k], now[k]
            waiting, hazard, not_p = 1 - state.adopted, 1 - state.survival, 1 - segment.p
            segment.d_share += d_share_adopting * waiting * hazard
            state.d_adopted -= d_share_adopting * segment.share * hazard
            d_survival = state.d_survival - d_share_adopting * segment.share * waiting
            d_log_survival = d_survival * state.survival
            segment.d_p -= d_log_survival / not_p
            for j in range(len(segments)):
                source, adopted = segments[j], now[j].adopted
                if source.target == k and state.survival > not_p * MIN_SURVIVAL:
                    rate = source.a * segment.q * adopted
                    if original:
                        d_rate, d_ties = -d_survival * not_p * source.ties, -d_survival * not_p * rate
                    else:
                        whole = np.floor(source.ties)
                        last = 1 - (source.ties - whole) * rate
                        d_rate = -d_log_survival * (whole / (1 - rate) + (source.ties - whole) / last)
                        d_ties = -d_log_survival * rate / last
                    source.d_ties += d_ties
                    source.d_a += d_rate * segment.q * adopted
                    segment.d_q += d_rate * source.a * adopted
                    now[j].d_adopted += d_rate * source.a * segment.q


@inner_jit
def counts_log_likelihood(
    market: np.record, periods: np.ndarray, counts: np.ndarray, mean_count: float
) -> float:
    """The negative binomial log-likelihood. Also sets its derivatives by the means and the noise."""
    total = 0.0
    for t in range(len(counts)):
        count, mean = counts[t], periods[t].mu
        if not math.isnan(count):
            size = negative_binomial_size(mean, market.noise, mean_count)
            log_dispersion = math.log1p(mean / size)
            total += math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
            total -= size * log_dispersion + count * math.log1p(size / mean)
            residual = (count - mean) / (size + mean)
            d_log_size = size * (_digamma(count + size) - _digamma(size) - log_dispersion - residual)
            periods[t].d_mu = (size * residual + d_log_size * mean_count / (mean + mean_count)) / mean
            market.d_noise -= 2 * d_log_size / market.noise
    return total


@inner_jit
def negative_binomial_size(mean: Real, noise: Real, mean_count: float) -> Real:
    """For a variance of mean + noise^2 mean (mean + mean_count) / 2."""
    return 2 * mean / (noise * noise * (mean + mean_count))


@inner_jit
def _digamma(x: float) -> float:
    total = 0.0
    while x < 10:
        total -= 1 / x
        x += 1
    square = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - square * (1 / 12 - square * (1 / 120 - square / 252))
