"""Corrects the width of the model's ranges by how they held on earlier folds.

A fold's error is its miss on the log of the total, over the half-width of its 80% range, so 80% of errors
should be under one. The width is scaled until they are, as in conformal prediction, with a slope on the
forecast's size: small launches are often the harder ones. Both are shrunk while the folds are few.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

FOLDS = 200
_PRIOR_FOLDS = 15
_SLOPE_PRIOR_FOLDS = 60
_WIDTH_LIMITS = (0.5, 2.5)


@dataclass(frozen=True)
class Calibration:
    width: float = 1.0
    slope: float = 0.0  # of the log of the width, on the log of the forecast
    sizes: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the folds' log forecasts: low, mean and high
    folds: int = 0

    @classmethod
    def fit(cls, errors: np.ndarray, log_medians: np.ndarray) -> Calibration:
        """From the folds whose outcome is known, oldest first."""
        errors, sizes = np.abs(errors[-FOLDS:]).clip(0, 4), log_medians[-FOLDS:]
        count = len(errors)
        if count < 2:
            return cls()
        x = sizes - sizes.mean()
        slope = x @ errors / (errors.mean() + 1e-9) / ((count + _SLOPE_PRIOR_FOLDS) * x.var() + 1e-9)
        needed = np.quantile(errors / np.exp(slope * x), min(0.8 * (count + 1) / count, 1.0))
        width = max(needed, 1e-3) ** (count / (count + _PRIOR_FOLDS))
        low, high = np.quantile(sizes, [0.05, 0.95])
        return cls(float(width), float(slope), (float(low), float(sizes.mean()), float(high)), count)

    def factor(self, median: float) -> float:
        low, mean, high = self.sizes
        size = np.clip(np.log(max(median, 1e-300)), low, high)
        return float(np.clip(self.width * np.exp(self.slope * (size - mean)), *_WIDTH_LIMITS))


def widened(draws: np.ndarray, factor: float, offset: float) -> np.ndarray:
    """Each path scaled, so that the log of its total lies `factor` times as far from the median's."""
    totals = draws.sum(axis=1, keepdims=True)
    centre = np.median(totals) + offset
    wanted = (centre * ((totals + offset) / centre) ** factor - offset).clip(0)
    return draws * wanted / np.maximum(totals, 1e-300)


def scaled_error(totals: np.ndarray, actual: float, offset: float) -> float:
    low, median, high = np.log(np.quantile(totals, [0.1, 0.5, 0.9]) + offset)
    error = np.log(actual + offset) - median
    return float(error / max(high - median if error > 0 else median - low, 1e-9))
