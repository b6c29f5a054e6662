"""Each launch's curve from its own sales, and what all the curves share.

The shared parts are fitted by EM, with a Laplace approximation for each launch. A launch then enters the
hierarchy as a Gaussian pseudo-observation of its theta. One that is still under way gives a vaguer one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from diffusion.catalogue import priors
from diffusion.catalogue.data import Catalogue
from diffusion.catalogue.model import KNOTS, Noise, adopted, expected_sales, knot_positions, lagged

# The parts of gamma, in the order of `_regressors`.
SEASON, SHORT_PERIOD, SUCCESSORS = slice(0, -2), slice(-2, -1), slice(-1, None)

_EM_STEPS = 12
_NEWTON_STEPS = 10
_STEP_LENGTHS = np.array([0.0, 0.1, 0.4, 1.0])
_DERIVATIVE_STEP = 1e-5
_STARTS = (0.0, -2.5, -1.25, 1.25, 2.5)  # in standard deviations
_LATE_PEAK = 0.1  # of the window, and past the second period
_SLOW_LAUNCHES = 0.1  # the share with a late peak, from which the curves get an alpha
_CELLS_AT_ONCE = 2_000_000  # starts x launches x periods, to bound memory
_LEAST_PRECISION = 1e-4


@dataclass(frozen=True)
class Population:
    """What the launches share: theta's mean and covariance whatever their evidence, gamma, and the noise."""

    mean: np.ndarray
    covariance: np.ndarray
    gamma: np.ndarray
    noise: Noise
    resolution: float  # the smallest step in the figures: one, where whole units are counted
    window: int

    @property
    def along_size(self) -> np.ndarray:
        """The change in theta that adds one to log size."""
        return np.eye(len(self.mean))[0]

    @property
    def rotation(self) -> np.ndarray:
        """Turns theta less its mean into log size, and components of shape that are uncorrelated with it."""
        slopes = self.covariance[1:, 0] / self.covariance[0, 0]
        variances, axes = np.linalg.eigh(self.covariance[1:, 1:] - np.outer(slopes, self.covariance[0, 1:]))
        rotation = np.eye(len(self.mean))
        rotation[1:, 1:] = (axes / np.sqrt(variances)).T
        rotation[1:, 0] = -rotation[1:, 1:] @ slopes
        return rotation


@dataclass(frozen=True)
class Observed:
    """Some launches' sales and regressors, as (launches, window)."""

    sales: np.ndarray
    edges: np.ndarray
    regressors: np.ndarray  # (regressors, launches, window)
    resolution: float

    @classmethod
    def of(cls, catalogue: Catalogue, rows: np.ndarray, now: int, population: Population) -> Observed:
        window = population.window
        sales = catalogue.sales(rows, window, now)
        edges = np.arange(window + 1) - catalogue.offsets[rows, None]
        regressors = _regressors(catalogue, rows, edges, population.mean[1:])
        return cls(sales, edges, regressors, population.resolution)

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.sales)

    def offset(self, expected: np.ndarray) -> np.ndarray:
        """c, as (..., 1). A launch's best period may be still to come, so the curve's counts too."""
        best = np.maximum(np.nan_to_num(self.sales), expected).max(axis=-1, keepdims=True)
        return priors.OFFSET_SHARE * best + self.resolution

    def residuals(self, expected: np.ndarray, offset: np.ndarray) -> np.ndarray:
        return np.log((np.nan_to_num(self.sales) + offset) / (expected + offset)) * self.known

    def log_factors(self, population: Population, part: slice = slice(None)) -> np.ndarray:
        return np.tensordot(population.gamma[part], self.regressors[part], 1)


@dataclass(frozen=True)
class Laplace:
    """Each launch's posterior mode of theta, and its covariance."""

    mode: np.ndarray
    covariance: np.ndarray
    expected: np.ndarray  # at the mode, as are the next three
    residuals: np.ndarray
    jacobian: np.ndarray  # of the fitted logs, as (theta, launches, window)
    weights: np.ndarray  # that make the Student t errors normal
    step: np.ndarray  # the next Newton step, which is zero at the exact mode


def fit_population(catalogue: Catalogue, rows: np.ndarray, now: int, window: int) -> Population:
    sales = catalogue.sales(rows, window, now)
    steps = np.diff(np.unique([0.0, *sales[np.isfinite(sales)]]))
    log_sizes = np.log(np.nanmean(sales, axis=1) * window)
    builds_up = np.mean(np.nanargmax(sales, axis=1) > max(_LATE_PEAK * window, 1)) >= _SLOW_LAUNCHES
    start = np.array([log_sizes.mean(), *priors.SHAPE])[: 4 if builds_up else 3]
    prior_sds = priors.THETA_SDS[: len(start)]
    sds = np.array([np.hypot(log_sizes.std(), prior_sds[0]), *prior_sds[1:]])
    noise = Noise(np.full(KNOTS, priors.SIGMA), priors.RHO)
    resolution = float(steps[steps > 1e-9 * steps.max()].min())
    population = Population(start, np.diag(sds**2), _gamma_prior(catalogue)[0], noise, resolution, window)
    mode = None
    for _ in range(_EM_STEPS):
        observed = Observed.of(catalogue, rows, now, population)
        fitted = laplace(observed, population, population.mean, population.covariance, mode)
        mode, weight = fitted.mode, len(rows) + priors.THETA_WEIGHT
        # The start only steadies the mean: its distance from the launches is no spread among them.
        mean = (mode.sum(axis=0) + 0.1 * priors.THETA_WEIGHT * start) / (weight - 0.9 * priors.THETA_WEIGHT)
        scatter = (mode - mean).T @ (mode - mean) + fitted.covariance.sum(axis=0)
        population = Population(
            mean,
            (scatter + priors.THETA_WEIGHT * np.diag(prior_sds**2)) / weight,
            _updated_gamma(catalogue, observed, fitted, population),
            _updated_noise(observed, fitted, population.noise),
            resolution,
            window,
        )
    return population


def pseudo_observations(observed: Observed, population: Population) -> tuple[np.ndarray, np.ndarray]:
    """What each launch's own sales say of the rotated theta: means and variances, a row each.

    That is its marginal posterior with the population's prior divided out, as in expectation propagation.
    """
    fitted = laplace(observed, population, population.mean, population.covariance)
    rotation = population.rotation
    means = (fitted.mode - population.mean) @ rotation.T
    variances = np.einsum("ij,njk,ik->ni", rotation, fitted.covariance, rotation)
    prior = np.diag(rotation @ population.covariance @ rotation.T)
    precisions = np.maximum(1 / variances - 1 / prior, _LEAST_PRECISION)
    return means / variances / precisions, 1 / precisions


def laplace(
    observed: Observed,
    population: Population,
    mean: np.ndarray,
    covariance: np.ndarray,
    start: np.ndarray | None = None,
) -> Laplace:
    """Gauss-Newton for all launches at once, under the prior N(mean, covariance). c and sigma lag a step."""
    noise, known, factors = population.noise, observed.known, observed.log_factors(population)
    precision, launches = np.linalg.inv(covariance), np.arange(len(known))

    def best(candidates: np.ndarray, curve: np.ndarray) -> np.ndarray:
        prior = np.sum((candidates - mean) @ precision * (candidates - mean), axis=-1) / 2
        residuals = observed.residuals(
            expected_sales(candidates, observed.edges, factors), observed.offset(curve)
        )
        density = noise.log_likelihood(residuals / noise.sigma(curve), known) - prior
        return candidates[density.argmax(axis=0), launches]

    def linearised(theta: np.ndarray) -> Laplace:
        curves = expected_sales(
            theta + _DERIVATIVE_STEP * np.eye(len(mean) + 1, len(mean), -1)[:, None],
            observed.edges,
            factors,
        )
        expected, moved = curves[0], observed.residuals(curves, observed.offset(curves[0]))
        residuals, jacobian = moved[0], (moved[0] - moved[1:]) / _DERIVATIVE_STEP
        sigma = noise.sigma(expected)
        errors, gradients = (noise.innovations(values / sigma, known) for values in (residuals, jacobian))
        weights = (priors.NU + 1) / (priors.NU + errors**2)
        spread = np.linalg.inv(np.einsum("ink,jnk->nij", gradients * weights, gradients) + precision)
        gradient = (gradients * weights * errors).sum(axis=2).T - (theta - mean) @ precision
        step = np.einsum("nij,nj->ni", spread, gradient)
        return Laplace(theta, spread, expected, residuals, jacobian, weights, step)

    theta = start
    if theta is None:
        as_seen = np.where(known, observed.sales, expected_sales(mean, observed.edges, factors))
        as_seen += observed.resolution
        starts = _starts(observed, factors, mean, covariance)
        theta = best(np.array([best(part, as_seen) for part in starts]), as_seen)
    for _ in range(_NEWTON_STEPS if start is None else 2):
        here = linearised(theta)
        theta = best(theta + _STEP_LENGTHS[:, None, None] * here.step.clip(-3, 3), here.expected)
    return linearised(theta)


def _starts(
    observed: Observed, factors: np.ndarray, mean: np.ndarray, covariance: np.ndarray
) -> Iterator[np.ndarray]:
    """A grid of shapes at the size that matches the sales so far: parts of (starts, launches, theta)."""
    grid = np.array(list(product(_STARTS, repeat=len(mean) - 1)))
    shapes = mean[1:] + grid @ np.linalg.cholesky(covariance[1:, 1:]).T
    for part in np.array_split(
        shapes, min(1 + len(shapes) * observed.sales.size // _CELLS_AT_ONCE, len(shapes))
    ):
        theta = np.zeros((len(part), len(observed.sales), len(mean)))
        theta[..., 1:] = part[:, None]
        shares = (expected_sales(theta, observed.edges, factors) * observed.known).sum(axis=-1)
        theta[..., 0] = np.log((np.nansum(observed.sales, axis=1) + observed.resolution) / (shares + 1e-9))
        yield theta


def _regressors(catalogue: Catalogue, rows: np.ndarray, edges: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """z. Successors count by a typical curve: their own sales would mirror the errors to be explained."""
    window = edges.shape[1] - 1
    periods = catalogue.first_periods[rows, None] + np.arange(window)
    season = catalogue.calendar.season_terms(periods.ravel())[0].T.reshape(-1, *periods.shape)
    short = -edges[:, :1] * (np.arange(window) == 0)
    successors, positions = np.zeros(periods.shape), catalogue.first_periods + catalogue.offsets
    for at, row in enumerate(rows):
        later = catalogue.siblings[row][positions[catalogue.siblings[row]] > positions[row]]
        if len(later):
            reached = adopted(shape, periods[at] + 1 - positions[later, None], window)
            successors[at] = np.log2(1 + reached.sum(axis=0))
    return np.concatenate([season, [short, successors]])


def _gamma_prior(catalogue: Catalogue) -> tuple[np.ndarray, np.ndarray]:
    _, orders = catalogue.calendar.season_basis(1)
    others = [priors.SHORT_PERIOD_SD, priors.SUCCESSOR[1]]
    sds = np.concatenate([priors.SEASON_SD / np.sqrt(orders), others])
    return np.append(np.zeros(len(sds) - 1), priors.SUCCESSOR[0]), sds


def _updated_gamma(
    catalogue: Catalogue, observed: Observed, fitted: Laplace, population: Population
) -> np.ndarray:
    """A Newton step, with each launch's theta profiled out. A successor never adds to sales."""
    mean, sds = _gamma_prior(catalogue)
    sigma = population.noise.sigma(fitted.expected)

    def whitened(values: np.ndarray) -> np.ndarray:
        return population.noise.innovations(values / sigma, observed.known) * np.sqrt(fitted.weights)

    gradients = whitened(observed.regressors * fitted.jacobian[0])
    cross = np.einsum("gnk,ink->ngi", gradients, whitened(fitted.jacobian))
    flat = gradients.reshape(len(gradients), -1)
    information = flat @ flat.T - (cross @ fitted.covariance @ cross.transpose(0, 2, 1)).sum(axis=0)
    gradient = flat @ whitened(fitted.residuals).ravel() - np.einsum("ngi,ni->g", cross, fitted.step)
    step = np.linalg.solve(information + np.diag(sds**-2), gradient - (population.gamma - mean) / sds**2)
    gamma = population.gamma + step.clip(-0.5, 0.5)
    gamma[SUCCESSORS] = gamma[SUCCESSORS].clip(max=0)
    return gamma


def _updated_noise(observed: Observed, fitted: Laplace, noise: Noise) -> Noise:
    """From the residuals' expected squares. Each period counts towards the knots on either side of it."""
    known, weights = observed.known, fitted.weights * observed.known
    spread = np.einsum("ink,nij->jnk", fitted.jacobian, np.linalg.cholesky(fitted.covariance))
    residuals = np.concatenate([fitted.residuals[None], spread])
    knots = np.arange(KNOTS)[:, None]
    nearness = (1 - np.abs(knot_positions(fitted.expected)[known] - knots)).clip(0)
    squares, counts = nearness @ ((residuals**2).sum(axis=0) * weights)[known], nearness.sum(axis=1)
    pooled = (squares.sum() + priors.SIGMA_WEIGHT * priors.SIGMA**2) / (counts.sum() + priors.SIGMA_WEIGHT)
    variances = (squares + priors.SIGMA_WEIGHT * pooled) / (counts + priors.SIGMA_WEIGHT)
    noise = replace(noise, scales=np.sqrt(variances).clip(priors.MIN_SIGMA))
    errors = residuals / noise.sigma(fitted.expected)
    before, pairs = lagged(errors), weights * lagged(known)
    rho = ((errors * before * pairs).sum() + priors.SIGMA_WEIGHT * priors.RHO) / (
        (before**2 * pairs).sum() + priors.SIGMA_WEIGHT
    )
    return replace(noise, rho=float(np.clip(rho, 0, priors.MAX_RHO)))
