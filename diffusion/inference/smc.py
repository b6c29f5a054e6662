"""Pieces of importance sampling, for the posteriors of a few parameters that need no PyMC."""

import numpy as np
from scipy.special import gammaln


def student_draws(count: int, size: int, freedom: float, rng: np.random.Generator) -> np.ndarray:
    """Points of a standard multivariate Student t, as rows."""
    return rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(freedom, (count, 1)) / freedom)


def student_log_density(standard: np.ndarray, freedom: float) -> np.ndarray:
    """Of that distribution, with each point along the last axis."""
    size = standard.shape[-1]
    constant = gammaln((freedom + size) / 2) - gammaln(freedom / 2) - size / 2 * np.log(freedom * np.pi)
    return constant - (freedom + size) / 2 * np.log1p(np.square(standard).sum(axis=-1) / freedom)


def effective_size(weights: np.ndarray) -> float:
    """How many equally weighted draws these normalised weights are worth."""
    return float(1 / np.square(weights).sum())


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As many positions as there are weights, by systematic resampling."""
    evenly = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1], evenly)
