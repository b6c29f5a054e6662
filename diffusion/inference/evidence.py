"""Criteria for comparing fitted models: DIC, PSIS-LOO and the marginal likelihood."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

_MAX_PARETO_K = 0.7
_PROPOSALS_PER_DRAW = 8


def dic(pointwise: np.ndarray) -> float:
    """Mean deviance plus half its variance. Unlike the usual penalty, that one is never negative."""
    deviance = -2 * pointwise.sum(axis=1)
    return float(deviance.mean() + deviance.var(ddof=1) / 2)


def psis_loo(pointwise: np.ndarray) -> dict[str, float]:
    """From log likelihoods of shape (draws, observations)."""
    with warnings.catch_warnings(action="ignore"):
        import arviz

        log_weights, pareto_k = arviz.psislw(-pointwise.T)
    elpd = logsumexp(log_weights + pointwise.T, axis=1)
    return {
        "loo": float(elpd.sum()),
        "loo_se": float(elpd.std() * np.sqrt(len(elpd))),
        "loo_unreliable": int(np.sum(pareto_k > _MAX_PARETO_K)),
    }


def bridge_sampling(
    log_density: Callable[[np.ndarray], float], draws: np.ndarray, seed: int
) -> tuple[float, float]:
    """The log of the density's integral and its standard error, by Meng and Wong's optimal bridge.

    One half of the draws fits the proposal and the other enters the estimate, then the reverse.
    """
    rng, halves = np.random.default_rng([seed, 5]), np.array_split(draws, 2)
    estimates, variances = [], []
    for training, held_out in (halves, halves[::-1]):
        proposal = multivariate_t(training.mean(axis=0), np.cov(training.T), df=30, allow_singular=True)
        proposed = proposal.rvs(_PROPOSALS_PER_DRAW * len(held_out), random_state=rng).reshape(
            -1, draws.shape[1]
        )
        at_draws, at_proposals = (
            np.nan_to_num([log_density(point) for point in points], nan=-1e300, neginf=-1e300)
            - proposal.logpdf(points)
            for points in (held_out, proposed)
        )
        estimate = float(np.median(at_draws))
        for _ in range(500):
            level = estimate + np.log(_PROPOSALS_PER_DRAW)
            numerator, denominator = (
                np.exp(at_proposals - np.logaddexp(at_proposals, level)),
                np.exp(level - np.logaddexp(at_draws, level)),
            )
            step = np.log(_PROPOSALS_PER_DRAW * (numerator.mean() + 1e-300) / denominator.mean())
            estimate += step
            if abs(step) < 1e-8:
                break
        estimates.append(estimate)
        variances.append(
            sum(np.var(part / (part.mean() + 1e-300)) / len(part) for part in (numerator, denominator))
        )
    error = max(np.sqrt(np.sum(variances)), abs(estimates[0] - estimates[1])) / 2
    return float(np.mean(estimates)), float(error)
