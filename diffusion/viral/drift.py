"""Whether a quantity that the paper holds constant has moved during the campaign, and where it stands now."""

import numpy as np
from scipy.special import softmax

BLOCKS = 8
_STEADY_PRIOR = 0.9
_STEP_SIZES = np.concatenate([[0.0], np.geomspace(0.01, 1.0, 15)])
_BLOCKS_AHEAD = 2


def drift_factor(
    observed: np.ndarray, expected: np.ndarray, dispersion: float, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the factor by which the near future differs from the campaign's average.

    The counts are in order of time, and have variance `dispersion` x `expected`. They are summed into
    blocks, whose log ratio is a random walk seen through noise. Most prior weight is on a walk that stands
    still, where the factor is exactly 1, so a steady campaign loses almost no precision.
    """
    if expected.sum() < 5 * BLOCKS * dispersion or expected.sum() <= 0:
        return np.ones(draws)
    block = np.minimum((np.cumsum(expected) - expected / 2) / expected.sum() * BLOCKS, BLOCKS - 1).astype(int)
    seen, due = np.bincount(block, observed), np.bincount(block, expected)
    seen, due = seen[due > 0], due[due > 0]
    ratios = np.log((seen + 0.5) / (due + 0.5))
    noises = dispersion / np.minimum(due + 0.5, (seen + due + 1) / 2) + 1e-6

    level, variance = np.full(len(_STEP_SIZES), ratios[0]), np.full(len(_STEP_SIZES), noises[0])
    evidence = np.log(np.where(_STEP_SIZES == 0, _STEADY_PRIOR, (1 - _STEADY_PRIOR) / (len(_STEP_SIZES) - 1)))
    for ratio, noise in zip(ratios[1:], noises[1:], strict=True):
        variance = variance + _STEP_SIZES**2
        surprise, total = ratio - level, variance + noise
        evidence -= (np.log(total) + surprise**2 / total) / 2
        level, variance = level + variance / total * surprise, variance * noise / total
    chosen = rng.choice(len(_STEP_SIZES), draws, p=softmax(evidence))
    spread = np.sqrt(variance + _BLOCKS_AHEAD * _STEP_SIZES**2)
    return np.where(chosen == 0, 1.0, np.exp(rng.normal(level[chosen], spread[chosen])))
