"""How far a forecast was from what happened."""

import numpy as np
from numpy.typing import ArrayLike


def rmse(actual: ArrayLike, predicted: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(np.subtract(actual, predicted)))))


def mape(actual: ArrayLike, predicted: ArrayLike) -> float:
    """Mean absolute error as a share of the outcome, over the outcomes that are not zero."""
    outcome, error = np.asarray(actual, float), np.abs(np.subtract(actual, predicted))
    counted = outcome != 0
    return float(np.mean(error[counted] / np.abs(outcome[counted]))) if counted.any() else float("nan")


def r_squared(actual: ArrayLike, predicted: ArrayLike) -> float:
    variance = float(np.var(np.asarray(actual, float)))
    return 1 - rmse(actual, predicted) ** 2 / variance if variance > 0 else float("nan")


def crps(actual: ArrayLike, draws: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'|/2 for each period: absolute error, extended to a whole distribution.

    `draws` has shape (draws, periods). Sorting gives the second term without visiting every pair.
    """
    count = len(draws)
    rank_weights = (2 * np.arange(1, count + 1) - count - 1) / count**2
    return np.abs(draws - np.asarray(actual, float)).mean(axis=0) - rank_weights @ np.sort(draws, axis=0)


def pinball_loss(actual: ArrayLike, quantiles: ArrayLike, levels: ArrayLike) -> np.ndarray:
    """The quantile loss of each forecast quantile at its level. The arguments broadcast."""
    error = np.subtract(actual, quantiles)
    return error * np.subtract(levels, error < 0)


def coverage(actual: ArrayLike, low: ArrayLike, high: ArrayLike) -> float:
    """The share of outcomes inside their intervals."""
    return float(np.mean(np.greater_equal(actual, low) & np.less_equal(actual, high)))
