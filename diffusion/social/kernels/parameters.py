"""From the log or logit of each parameter in `priors.py` to m, the noise and each segment's parameters."""

import math

import numpy as np

from diffusion.inference.jit import inner_jit
from diffusion.social.priors import HETEROGENEOUS, INDEPENDENT, MIN_NOISE, MIXED

# A segment's share, its odds of p over the mean odds, q, a x ties over contagion, log extra ties, and target.
Segment = tuple[float, float, float, float, float, int]


@inner_jit
def set_parameters(
    x: np.ndarray, settings: tuple[int, bool, float, float], market: np.record, segments: np.ndarray
) -> float:
    """Fills `market` and `segments`. `x` is in the order of `priors.priors`.

    Returns the log posterior as linearised by the derivatives that those two hold, up to a constant.
    """
    variant, original, total_count, market_size = settings
    market.m = total_count + (market_size - total_count) * _expit(x[0])
    market.noise = MIN_NOISE + _expit(x[1])
    p_odds, contagion = math.exp(x[2]) / market.m, math.exp(x[3])
    linearised = market.m * market.d_m + market.noise * market.d_noise
    for k in range(len(segments)):
        if variant == MIXED:
            share, p_level, q, level, log_ties, target = 1.0, 1.0, _expit(x[4]), 1 / _expit(x[4]), x[5], k
        elif variant == HETEROGENEOUS:
            share, p_level, q, level, log_ties, target = _heterogeneous(x, k)
        else:
            share, p_level, q, level, log_ties, target = _asymmetric(x, k, variant == INDEPENDENT)
        segment, a_ties = segments[k], level * contagion
        segment.share, segment.p, segment.q = share, 1 / (1 + 1 / (p_odds * p_level)), q
        # An original model depends on a, q and ties only through their product.
        segment.ties = (
            a_ties if original else math.sqrt(math.hypot(1.0, a_ties * a_ties)) + math.exp(log_ties)
        )
        segment.a, segment.target = a_ties / segment.ties, target
        linearised += share * segment.d_share + segment.p * segment.d_p + q * segment.d_q
        linearised += segment.a * segment.d_a + segment.ties * segment.d_ties
    return linearised


@inner_jit
def _asymmetric(x: np.ndarray, k: int, independent: bool) -> Segment:
    innovators, p_ratio, contagion_ratio, q = _expit(x[4]), _expit(x[5]), math.exp(x[6]), _expit(x[7])
    p_level = 1 / (innovators + (1 - innovators) * p_ratio)
    initial_share = innovators * p_level
    audience = 1.0 if independent else (1 - innovators) / innovators
    imitation = 1 / (initial_share * contagion_ratio * audience + 1 - initial_share)
    if k == 1:
        return 1 - innovators, p_level * p_ratio, q, imitation / q, x[8], k
    if independent:
        q = _expit(x[7] + x[10])
        return innovators, p_level, q, contagion_ratio * imitation / q, x[9], k
    return innovators, p_level, 0.0, contagion_ratio * imitation / q, x[9], k + 1


@inner_jit
def _heterogeneous(x: np.ndarray, k: int) -> Segment:
    high_p, high_q, p_ratio, q_ratio = _expit(x[4]), _expit(x[5]), _expit(x[6]), _expit(x[7])
    mean_p, mean_q = high_p + (1 - high_p) * p_ratio, high_q + (1 - high_q) * q_ratio
    q = 1 / (1 + mean_q * math.exp(-x[8]))
    p_share, p_level = (high_p, 1.0) if k & 1 else (1 - high_p, p_ratio)
    q_share, q_level = (high_q, 1.0) if k & 2 else (1 - high_q, q_ratio)
    return p_share * q_share, p_level / mean_p, q * q_level, 1 / (q * mean_q), x[9], k


@inner_jit
def _expit(x: float) -> float:
    return 1 / (1 + math.exp(-x))
