"""Each model's segments as a function of standard normal coordinates, which thereby states its priors.

The first four coordinates are the ones that sales speak to, and are the same in every model, original or
extended: eventual adopters, noise, first-period adopters and contagion (a x q x ties). The next ones say how
segments differ, and leave the launch's start as it is. The last split contagion into its three parts.
"""

import math

import numpy as np

from diffusion.social.segments import SHARE, TARGET, TIES, A, P, Q, kernel

# The asymmetric model's two special cases are INDEPENDENT (the paper's a) and LED (its b).
MIXED, INDEPENDENT, LED, HETEROGENEOUS = range(4)
SEGMENT_NAMES = {
    MIXED: ("everyone",),
    INDEPENDENT: ("innovators", "imitators"),
    LED: ("innovators", "imitators"),
    HETEROGENEOUS: ("low p, low q", "high p, low q", "low p, high q", "high p, high q"),
}
CASES = {INDEPENDENT: "independent", LED: "innovator-led"}
ORIGINAL_COORDINATES = {MIXED: 4, INDEPENDENT: 7, LED: 7, HETEROGENEOUS: 8}
EXTENDED_COORDINATES = {MIXED: 6, INDEPENDENT: 11, LED: 10, HETEROGENEOUS: 10}
# Positions in `scales`: adopters so far, the market, adopters in the first periods, and typical contagion.
SO_FAR, MARKET, OPENING, CONTAGION = range(4)


@kernel
def _chance(odds: float) -> float:
    return odds / (1 + odds)


@kernel
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@kernel
def _fill(
    row: np.ndarray, share: float, p_odds: float, q: float, given: float, ties: float, target: float
) -> None:
    """`ties` is the number beyond the fewest that could carry `given` recommendations a period."""
    row[SHARE], row[P], row[Q], row[TARGET] = share, _chance(p_odds), q, target
    row[TIES] = math.sqrt(math.sqrt(1 + given * given * given * given)) + ties
    row[A] = given / row[TIES]


@kernel
def _spare_ties(coordinate: float) -> float:
    return 10 * math.exp(coordinate)


@kernel
def _effect_odds(coordinate: float) -> float:
    return 0.2 * math.exp(1.4 * coordinate)


@kernel
def build(
    z: np.ndarray, variant: int, original: bool, scales: np.ndarray, segments: np.ndarray
) -> tuple[float, float]:
    """Fills `segments` from twelve coordinates, of which a model uses some. Returns m and the noise."""
    eventual = scales[SO_FAR] + (scales[MARKET] - scales[SO_FAR]) * _logistic(0.5 + 2.2 * z[0])
    noise = 0.003 + _logistic(1.6 * z[1] - 2.7)
    p_odds = scales[OPENING] / eventual * math.exp(2 * z[2])
    contagion = scales[CONTAGION] * math.exp(1.2 * z[3])

    if variant == MIXED:
        q = _chance(_effect_odds(z[4]))
        _fill(segments[0], 1.0, p_odds, q, contagion / q, _spare_ties(z[5]), 0.0)
    elif variant == HETEROGENEOUS:
        eager, swayed = _logistic(z[4]), _logistic(z[5])
        p_ratio, q_ratio = _logistic(z[6] - 1), _logistic(z[7] - 0.5)
        p_high = p_odds / (eager + (1 - eager) * p_ratio)
        q_high = _chance(_effect_odds(z[8]) / (swayed + (1 - swayed) * q_ratio))
        given = contagion / (q_high * (swayed + (1 - swayed) * q_ratio))
        for k in range(4):
            share = (eager if k % 2 else 1 - eager) * (swayed if k > 1 else 1 - swayed)
            own_p, own_q = p_high * (1 if k % 2 else p_ratio), q_high * (1 if k > 1 else q_ratio)
            _fill(segments[k], share, own_p, own_q, given, _spare_ties(z[9]), float(k))
    else:
        innovators, p_ratio, ratio = _logistic(z[4] - 1), _logistic(1.2 * z[5] - 1.5), math.exp(0.8 * z[6])
        p_high = p_odds / (innovators + (1 - innovators) * p_ratio)
        first = innovators * p_high / p_odds  # innovators' share of the first adopters
        audience = (1 - innovators) / innovators if variant == LED else 1.0
        imitation = contagion / (first * ratio * audience + 1 - first)
        q = _chance(_effect_odds(z[7]))
        _fill(segments[1], 1 - innovators, p_high * p_ratio, q, imitation / q, _spare_ties(z[8]), 1.0)
        if variant == LED:
            _fill(segments[0], innovators, p_high, 0.0, ratio * imitation / q, _spare_ties(z[9]), 1.0)
        else:
            q = _chance(_effect_odds(z[7]) * math.exp(0.8 * z[10]))
            _fill(segments[0], innovators, p_high, q, ratio * imitation / q, _spare_ties(z[9]), 0.0)

    if original:
        # Only the product a x q x ties is left, which one tie carries.
        led = segments[0, A] * segments[0, TIES] + segments[-1, A] * segments[-1, TIES]
        for k in range(len(segments)):
            given = segments[k, A] * segments[k, TIES]
            carried = led if variant == LED else given
            segments[k, Q], segments[k, A], segments[k, TIES] = segments[k, Q] * carried, 1.0, given / carried
    return eventual, noise
