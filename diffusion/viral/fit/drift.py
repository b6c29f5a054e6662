"""Whether a quantity that the paper holds constant has moved during the campaign, and where it stands now."""

import numpy as np
from scipy.special import softmax

BLOCKS = 8
_BLOCKS_AHEAD = 2


def _sizes(largest: float, count: int, chance_of_none: float) -> tuple[np.ndarray, np.ndarray]:
    """A grid of standard deviations from 0, and its log prior."""
    sizes = np.append(0.0, np.geomspace(0.01, largest, count))
    return sizes, np.log(np.append(chance_of_none, np.full(count, (1 - chance_of_none) / count)))


_STEPS, _STEP_PRIOR = _sizes(1.0, 15, chance_of_none=0.9)
# Holidays and busy days pass, and must not be taken for lasting change.
_BLIPS, _BLIP_PRIOR = _sizes(0.6, 7, chance_of_none=0.7)


def drift_factor(
    observed: np.ndarray, expected: np.ndarray, dispersion: float, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the factor by which the near future differs from the campaign's average.

    The counts are in order of time, and have variance `dispersion` x `expected`. They are summed into
    blocks, whose log ratio is a random walk seen through noise. Most prior weight is on a walk that stands
    still, where the factor is 1, so a steady campaign loses almost no precision.
    """
    if expected.sum() < 5 * BLOCKS * dispersion or expected.sum() <= 0:
        return np.ones(draws)
    block = np.minimum((np.cumsum(expected) - expected / 2) / expected.sum() * BLOCKS, BLOCKS - 1).astype(int)
    seen, due = np.bincount(block, observed), np.bincount(block, expected)
    seen, due = seen[due > 0], due[due > 0]
    ratios = np.log((seen + 0.5) / (due + 0.5))
    noises = dispersion / np.minimum(due + 0.5, (seen + due + 1) / 2) + 1e-6

    steps, blips = (grid.ravel() for grid in np.meshgrid(_STEPS, _BLIPS))
    evidence = np.add.outer(_BLIP_PRIOR, _STEP_PRIOR).ravel()
    level, variance = np.full(len(steps), ratios[0]), noises[0] + blips**2
    for ratio, noise in zip(ratios[1:], noises[1:, None] + blips**2, strict=True):
        variance = variance + steps**2
        surprise, total = ratio - level, variance + noise
        evidence -= (np.log(total) + surprise**2 / total) / 2
        level, variance = level + variance / total * surprise, variance * noise / total
    chosen = rng.choice(len(steps), draws, p=softmax(evidence))
    # Without a walk the average stands, and blips only blur it.
    walking = steps > 0
    spread = np.sqrt(np.where(walking, variance + _BLOCKS_AHEAD * steps**2, blips**2 / len(ratios)))
    return np.exp(rng.normal((level * walking)[chosen], spread[chosen]))
