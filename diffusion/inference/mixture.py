"""Priors as finite mixtures of multivariate normals.

Given its scales, a linear hierarchy is normal. Putting those scales on a grid integrates the hierarchy's
own parameters out exactly, so the sampler meets no funnels, and values that have no data yet can be drawn
afterwards from their conditional distribution.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Regression:
    """Adds `loadings @ coefficients` to a component's values, with independent normal coefficients.

    `direct` is the part of `loadings` that a value has from its own regressors, and not by way of a lag.
    """

    loadings: np.ndarray
    direct: np.ndarray
    coefficient_mean: np.ndarray
    coefficient_sd: np.ndarray


@dataclass(frozen=True)
class Component:
    weight: float
    mean: np.ndarray
    covariance: np.ndarray
    regression: Regression | None = None


@dataclass(frozen=True)
class NormalMixture:
    """Joint normals over `size` values and then the regression's coefficients. Axis 0 is the component."""

    size: int
    weights: np.ndarray
    means: np.ndarray
    cholesky: np.ndarray
    loadings: np.ndarray
    direct: np.ndarray

    @classmethod
    def of(cls, components: Sequence[Component], regressors: int = 0) -> NormalMixture:
        size = len(components[0].mean)
        means = np.zeros((len(components), size + regressors))
        covariances = np.zeros((len(components), size + regressors, size + regressors))
        loadings, direct = np.zeros((2, len(components), size, regressors))
        coefficient_means, coefficient_sds = np.zeros((2, len(components), 1, regressors))
        for index, component in enumerate(components):
            means[index, :size], covariances[index, :size, :size] = component.mean, component.covariance
            if (part := component.regression) is not None:
                loadings[index], direct[index] = part.loadings, part.direct
                coefficient_means[index], coefficient_sds[index] = part.coefficient_mean, part.coefficient_sd
        joint = np.concatenate([loadings, np.tile(np.eye(regressors), (len(components), 1, 1))], axis=1)
        means += (joint * coefficient_means).sum(axis=2)
        covariances += joint * coefficient_sds**2 @ joint.mT
        weights = np.array([component.weight for component in components])
        cholesky = np.linalg.cholesky(covariances + 1e-12 * np.eye(size + regressors))
        return cls(size, weights / weights.sum(), means, cholesky, loadings, direct)

    @classmethod
    def normal(cls, mean: float, *scales: float | np.ndarray) -> NormalMixture:
        """Independent normals, whose standard deviations are any one of `scales`."""
        sds = [np.atleast_1d(scale) for scale in scales]
        return cls.of([Component(1.0, np.full(len(sd), mean), np.diag(sd**2)) for sd in sds])

    @property
    def mean(self) -> np.ndarray:
        return self.weights @ self.means[:, : self.size]

    @property
    def sd(self) -> np.ndarray:
        within = np.square(self.cholesky[:, : self.size]).sum(axis=2)
        return np.sqrt(self.weights @ (within + np.square(self.means[:, : self.size] - self.mean)))

    def marginal(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each component's log weight plus log normalising constant, and its inverse Cholesky factor, over
        the first `count` values."""
        cholesky = self.cholesky[:, :count, :count]
        log_determinant = np.log(np.diagonal(cholesky, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.weights) - log_determinant - count * np.log(2 * np.pi) / 2, np.linalg.inv(cholesky)

    def draw_given(self, known: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each row of first values in `known`, a component and a whole vector, drawn conditionally.

        Random numbers are used value by value, so a longer vector leaves the earlier values as they were.
        """
        draws, count = known.shape
        uniform, normal = rng.random(draws), rng.standard_normal((self.means.shape[1] - count, draws)).T
        constants, inverses = self.marginal(count)
        log_densities = np.empty((len(constants), draws))
        for index, inverse in enumerate(inverses):
            z = inverse @ (known - self.means[index, :count]).T
            log_densities[index] = constants[index] - np.einsum("id,id->d", z, z) / 2
        cumulative = np.cumsum(np.exp(log_densities - log_densities.max(axis=0)), axis=0)
        chosen = np.sum(cumulative < uniform * cumulative[-1], axis=0)
        z = np.einsum("dij,dj->di", inverses[chosen], known - self.means[chosen, :count])
        rest = np.einsum("dij,dj->di", self.cholesky[chosen, count:], np.hstack([z, normal]))
        return chosen, np.hstack([known, self.means[chosen, count:] + rest])

    def with_margins(self, mean: float, sd: float) -> NormalMixture:
        """The same correlations, with every value Normal(mean, sd)."""
        factors = sd / np.linalg.norm(self.cholesky[:, : self.size], axis=2, keepdims=True)
        means, cholesky = self.means.copy(), self.cholesky.copy()
        means[:, : self.size] = mean
        cholesky[:, : self.size] *= factors
        return replace(
            self,
            means=means,
            cholesky=cholesky,
            loadings=self.loadings * factors,
            direct=self.direct * factors,
        )

    def with_value(self, index: int, mean: float, sd: float) -> NormalMixture:
        """One value is Normal(mean, sd) whatever came before it. Later ones follow from it as they did."""
        # Row i of the inverse Cholesky factor is the regression of value i on the earlier ones.
        inverses = np.linalg.inv(self.cholesky)
        intercepts = inverses @ self.means[:, :, None]
        inverses[:, index], intercepts[:, index] = np.eye(inverses.shape[1])[index] / sd, mean / sd
        cholesky, direct = np.tril(np.linalg.inv(inverses)), self.direct.copy()
        direct[:, index] = 0.0
        return replace(self, means=(cholesky @ intercepts)[:, :, 0], cholesky=cholesky, direct=direct)
