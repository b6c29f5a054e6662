"""Predictive draws of one launch's sales: the hierarchy's fit, updated by the launch's own sales so far."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from diffusion.catalogue import priors
from diffusion.catalogue.curves import Observed, laplace
from diffusion.catalogue.data import Catalogue, Origin
from diffusion.catalogue.fit import Fit
from diffusion.catalogue.model import expected_sales

DRAWS = 2000
_PROPOSALS = 3 * DRAWS
_PROPOSAL_NU, _PROPOSAL_WIDTH = 4.0, 1.2
_MOST_DEGREES_OF_FREEDOM = 30
_LOG_OFFSET_SHARE = 0.02
_STOPPED = 0.02  # of the offset c
_LARGEST_SHOCK = 5.0


def own_sales(catalogue: Catalogue, origin: Origin, fit: Fit) -> Observed:
    return Observed.of(catalogue, np.array([origin.launch]), catalogue.now(origin.cutoff), fit.population)


def log_offset(observed: Observed, draws: np.ndarray) -> float:
    """What is added to a total of the `draws` before its log is taken."""
    return float(_LOG_OFFSET_SHARE * draws.sum(axis=1).mean() + observed.resolution)


def predict(observed: Observed, fit: Fit, seed: int, shift: np.ndarray | float = 0.0) -> np.ndarray:
    """Sales as (draws, window). The random numbers depend on the seed alone, so two forecasts pair up.

    `shift` is added to the draws of theta's prior, for a what-if before launch.
    """
    population, known = fit.population, observed.known[0]
    factors = observed.log_factors(population)
    if known.any():
        theta = posterior_draws(observed, fit, seed)
    else:
        # Student t, since the variances too were learned from these launches.
        steps = _student(seed, DRAWS, len(fit.mean), min(fit.launches, _MOST_DEGREES_OF_FREEDOM))
        theta = fit.mean + shift + steps @ np.linalg.cholesky(fit.covariance).T
    expected = expected_sales(theta, observed.edges, factors)
    shocks = _student(seed + 1, DRAWS, population.window, priors.NU).clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
    sigma, offset = population.noise.sigma(expected), observed.offset(expected)
    residuals = sigma * population.noise.continued(
        observed.residuals(expected, offset) / sigma, known, shocks
    )
    offset = offset * expected / (expected + _STOPPED * offset)  # noise must not revive a finished launch
    return ((expected + offset) * np.exp(residuals) - offset).clip(0)


def posterior_draws(observed: Observed, fit: Fit, seed: int) -> np.ndarray:
    """Importance resampling from a widened Laplace approximation, which alone misses the curved ridge."""
    population = fit.population
    approximation = laplace(observed, population, fit.mean, fit.covariance)
    steps = _student(seed, _PROPOSALS, len(fit.mean), _PROPOSAL_NU)
    theta = approximation.mode + _PROPOSAL_WIDTH * steps @ np.linalg.cholesky(approximation.covariance[0]).T
    curve = approximation.expected
    expected = expected_sales(theta, observed.edges, observed.log_factors(population))
    errors = observed.residuals(expected, observed.offset(curve)) / population.noise.sigma(curve)
    deviations = theta - fit.mean
    log_weights = (
        population.noise.log_likelihood(errors, observed.known)
        - np.sum(deviations @ np.linalg.inv(fit.covariance) * deviations, axis=1) / 2
        + (_PROPOSAL_NU + 1) / 2 * np.log1p(steps**2 / _PROPOSAL_NU).sum(axis=1)
    )
    cumulative = np.cumsum(special.softmax(log_weights))
    return theta[np.searchsorted(cumulative, (np.arange(DRAWS) + 0.5) / DRAWS)]


@lru_cache(maxsize=64)
def _student(seed: int, draws: int, columns: int, nu: float) -> np.ndarray:
    """A Latin hypercube with each draw's mirror image, so that medians carry little sampling noise."""
    upper = special.stdtrit(nu, (np.arange(draws // 2, draws) + 0.5) / draws)
    rng = np.random.default_rng(seed)
    half = np.column_stack([rng.permutation(upper) * rng.choice([-1, 1], len(upper)) for _ in range(columns)])
    return np.concatenate([half, -half])
