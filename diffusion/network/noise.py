"""How far counts scatter around a fitted curve, beyond what chance explains."""

from dataclasses import dataclass

import numpy as np

_FEWEST_OBSERVATIONS = 6
_WOBBLES = np.concatenate([[0], np.geomspace(0.01, 1.5, 36)])
_WOBBLE_EVIDENCE = 6.0  # the fall in deviance that it takes to believe in a wobble
_FITTED_PARAMETERS = 4


@dataclass(frozen=True)
class Noise:
    """`dispersion` multiplies each cell's variance. `memory` is the misfit's correlation between cells."""

    dispersion: np.ndarray
    memory: float = 0.0

    @property
    def cells_per_observation(self) -> float:
        return (1 + self.memory) / (1 - self.memory)

    @property
    def is_rough(self) -> bool:
        """Whether the counts scatter far more than a cascade's would."""
        return float(self.dispersion.max()) > 3

    @property
    def strays_in_runs(self) -> bool:
        """Whether they also stay above or below the fit for stretches."""
        return self.is_rough and self.memory > 0.3

    def resembles(self, other: "Noise") -> bool:
        ratio = (
            self.dispersion * self.cells_per_observation / (other.dispersion * other.cells_per_observation)
        )
        return bool(np.abs(np.log(ratio)).mean() < 0.15)


def rough_noise(counts: np.ndarray) -> Noise:
    """From second differences of square roots, whose variance is 1.5 for Poisson counts on a smooth curve."""
    return Noise(np.full(len(counts), max(1.0, float(np.mean(np.diff(np.sqrt(counts), 2) ** 2)) / 1.5)))


def measure_noise(
    residuals: np.ndarray, luck: np.ndarray, expected: np.ndarray, telling: np.ndarray
) -> Noise:
    """The likeliest dispersion = floor + wobble^2 x expected count, as in a negative binomial.

    `residuals` are deviance residuals, and `luck` is the dispersion that the cascade itself adds to each.
    Only `telling` cells are used.
    """
    residuals, luck = residuals[telling], luck[telling]
    count = len(residuals)
    squares = residuals**2 * count / max(count - _FITTED_PARAMETERS, 1)
    floors = np.geomspace(1, max(squares.mean(), 1), 40)
    variances = floors[:, None] + _WOBBLES[:, None, None] ** 2 * expected[telling] + luck
    deviance = (np.log(variances) + squares / variances).sum(axis=2)
    deviance[1:] += _WOBBLE_EVIDENCE
    row, column = np.unravel_index(np.argmin(deviance), deviance.shape)
    dispersion = floors[column] + _WOBBLES[row] ** 2 * expected
    if row == 0 and floors[column] <= 1 + np.sqrt(2 / count):
        return Noise(dispersion)
    surprises = residuals / np.sqrt(variances[row, column])
    memory = float(surprises[1:] @ surprises[:-1] / (surprises @ surprises))
    # A fitted curve absorbs some of the correlation, most of all in a short series.
    memory += (1 + 4 * max(memory, 0)) / count
    most = (count - _FEWEST_OBSERVATIONS) / (count + _FEWEST_OBSERVATIONS)
    return Noise(dispersion, max(0.0, min(memory, most)))
