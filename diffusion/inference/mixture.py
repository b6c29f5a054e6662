"""Priors as finite mixtures of multivariate normals.

Given its scales, every hierarchy here is normal. Putting those scales on a grid integrates all the
hierarchy's own parameters out exactly, so the sampler meets no funnels and the next generation can be
drawn afterwards with a little linear algebra.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Component:
    """One normal over the waves' values, to which signals add `loadings @ coefficients`.

    `terms` is the part of `loadings` that is a wave's own talk, not an echo of its predecessors'.
    """

    weight: float
    mean: np.ndarray
    covariance: np.ndarray
    loadings: np.ndarray | None = None
    terms: np.ndarray | None = None
    coefficient_mean: np.ndarray | None = None
    coefficient_sd: np.ndarray | None = None


@dataclass(frozen=True)
class Mixture:
    """Normals over `size` values followed by the signals' coefficients, held as Cholesky factors."""

    size: int
    weights: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    loadings: np.ndarray
    terms: np.ndarray

    @classmethod
    def of(cls, components: Sequence[Component], signals: int = 0) -> Mixture:
        size = len(components[0].mean)
        means = np.zeros((len(components), size + signals))
        covariances = np.zeros((len(components), size + signals, size + signals))
        loadings, terms = np.zeros((2, len(components), size, signals))
        for index, part in enumerate(components):
            means[index, :size], covariances[index, :size, :size] = part.mean, part.covariance
            if part.loadings is not None and part.coefficient_sd is not None:
                reach = np.vstack([part.loadings, np.eye(signals)])
                covariances[index] += reach * part.coefficient_sd**2 @ reach.T
                loadings[index], terms[index] = part.loadings, part.terms
                if part.coefficient_mean is not None:
                    means[index] += reach @ part.coefficient_mean
        weights = np.array([part.weight for part in components])
        roots = np.linalg.cholesky(covariances + 1e-12 * np.eye(size + signals))
        return cls(size, weights / weights.sum(), means, roots, loadings, terms)

    @classmethod
    def normal(cls, mean: float, *scales: float | np.ndarray) -> Mixture:
        """Independent normals, whose standard deviations are any one of `scales`."""
        spreads = [np.atleast_1d(scale) for scale in scales]
        return cls.of([Component(1.0, np.full(len(sd), mean), np.diag(sd**2)) for sd in spreads])

    @property
    def centre(self) -> np.ndarray:
        return self.weights @ self.means[:, : self.size]

    def pack(self) -> np.ndarray:
        """For the likelihood: size, components, and then rows that have a value for each component.

        They are the log constant, then for each value its row of the triangular whitener and whitened mean.
        """
        constants, whiteners = self.marginal(self.size)
        centres = np.einsum("cij,cj->ci", whiteners, self.means[:, : self.size])
        rows = [row for i in range(self.size) for row in (*whiteners[:, i, : i + 1].T, centres[:, i])]
        return np.concatenate([[self.size, len(constants)], constants, *rows])

    def complete(
        self, known: np.ndarray, uniform: np.ndarray, normal: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's component and whole vector, given its first values `known` as (draws, count).

        The caller supplies the randomness, so that two scenarios can share it.
        """
        count = known.shape[1]
        constants, whiteners = self.marginal(count)
        scores = np.empty((len(constants), len(known)))
        for index, whitener in enumerate(whiteners):
            distance = np.square((known - self.means[index, :count]) @ whitener.T).sum(axis=1)
            scores[index] = constants[index] - distance / 2
        running = np.cumsum(np.exp(scores - scores.max(axis=0)), axis=0)
        chosen = np.sum(running < uniform * running[-1], axis=0)
        shocks = np.einsum("dij,dj->di", whiteners[chosen], known - self.means[chosen, :count])
        rest = np.einsum("dij,dj->di", self.roots[chosen, count:], np.hstack([shocks, normal]))
        return chosen, np.hstack([known, self.means[chosen, count:] + rest])

    def marginal(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each component's log constant and whitener over the first `count` values."""
        roots = self.roots[:, :count, :count]
        volume = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.weights) - volume - count * np.log(2 * np.pi) / 2, np.linalg.inv(roots)
