"""How well a fitted model accounts for its sales: DIC, marginal likelihood and PSIS-LOO.

All are densities of the sales as a share of their peak, so none depends on the unit of sales.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from diffusion.generations.fit import Fit, in_batches
from diffusion.generations.kernels import log_posterior, pack
from diffusion.generations.observation import residuals
from diffusion.generations.var import Autoregression
from diffusion.inference.nuts import Density
from diffusion.scoring import rmse

_UNRELIABLE_SHAPE = 0.7
_PROPOSALS_PER_DRAW = 8
_VAR_DRAWS = 2000


def criteria(fit: Fit, seed: int) -> dict[str, float]:
    """The training RMSE of the line's total, and the three criteria with their errors."""
    timeline = fit.timeline
    if fit.model == "var":
        var = Autoregression.of(fit.history, timeline)
        sales = var.equations[0]
        coefficients, noise = sales.draw(_VAR_DRAWS, np.random.default_rng(seed))
        scores = (var.sales - coefficients @ var.lagged.T) / noise[:, None]
        pointwise = -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(noise * var.spread)[:, None]
        marginal, error = sales.log_evidence - len(var.sales) * np.log(var.spread), 0.0
        training = rmse(var.sales, var.lagged @ sales.mean) * var.spread * timeline.scale
    else:
        design, draws, data = fit.design, fit.arrays["draws"], pack(fit.design)
        pointwise = np.vstack(
            [
                residuals(design, some, paths.expected).log_likelihood
                for some, paths in in_batches(design, draws)
            ]
        )
        marginal, error = bridge(lambda theta: Density(log_posterior, data)(theta)[0], draws, seed)
        known = np.isfinite(timeline.total)
        training = rmse(timeline.total[known], fit.arrays["fitted"].sum(axis=0)[known] * timeline.scale)
    return {
        "train_rmse": training,
        "dic": dic(pointwise),
        "log_marginal_likelihood": float(marginal),
        "log_marginal_likelihood_se": error,
        **psis_loo(pointwise),
        "observations": pointwise.shape[1],
    }


def dic(pointwise: np.ndarray) -> float:
    """Mean deviance plus half its variance. Unlike the usual penalty, that one is never negative."""
    deviance = -2 * pointwise.sum(axis=1)
    return float(deviance.mean() + deviance.var(ddof=1) / 2)


def psis_loo(pointwise: np.ndarray) -> dict[str, float]:
    """From log likelihoods of shape (draws, observations)."""
    import arviz

    with warnings.catch_warnings(action="ignore"):
        weights, shapes = arviz.psislw(-pointwise.T)
    each = logsumexp(weights + pointwise.T, axis=1)
    return {
        "loo": float(each.sum()),
        "loo_se": float(each.std() * np.sqrt(len(each))),
        "loo_unreliable": int(np.sum(shapes > _UNRELIABLE_SHAPE)),
    }


def bridge(log_density: Callable[[np.ndarray], float], draws: np.ndarray, seed: int) -> tuple[float, float]:
    """The log of the density's integral and its standard error, by Meng and Wong's optimal bridge.

    One half of the draws shapes the proposal and the other enters the estimate, then the reverse.
    """
    rng, halves = np.random.default_rng([seed, 5]), np.array_split(draws, 2)
    estimates, variances = [], []
    for shaping, held in (halves, halves[::-1]):
        proposal = multivariate_t(shaping.mean(axis=0), np.cov(shaping.T), df=30, allow_singular=True)
        proposed = proposal.rvs(_PROPOSALS_PER_DRAW * len(held), random_state=rng).reshape(-1, draws.shape[1])
        own, other = (
            np.nan_to_num([log_density(point) for point in points], nan=-1e300, neginf=-1e300)
            - proposal.logpdf(points)
            for points in (held, proposed)
        )
        estimate = float(np.median(own))
        for _ in range(500):
            level = estimate + np.log(_PROPOSALS_PER_DRAW)
            above, below = (
                np.exp(other - np.logaddexp(other, level)),
                np.exp(level - np.logaddexp(own, level)),
            )
            step = np.log(_PROPOSALS_PER_DRAW * (above.mean() + 1e-300) / below.mean())
            estimate += step
            if abs(step) < 1e-8:
                break
        estimates.append(estimate)
        variances.append(sum(np.var(part / (part.mean() + 1e-300)) / len(part) for part in (above, below)))
    error = max(np.sqrt(np.sum(variances)), abs(estimates[0] - estimates[1])) / 2
    return float(np.mean(estimates)), float(error)
