"""The regression of one component of theta on the effects, as a Gaussian process over launches.

    y_i = a + m_i + sum_j f_j(i) + epsilon_i + noise_i,     f_j ~ GP(0, tau_j^2 K_j),   noise_i ~ N(0, v_i)

y and v are a launch's pseudo-observation, and m is the mean that the priors of the slopes give it. The
variances maximise their posterior, with a and the f_j integrated out.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from diffusion.catalogue import priors

_INTERCEPT_VARIANCE = 10.0  # times the launches' own
_MOST_TO_LEARN_VARIANCES = 400


@dataclass(frozen=True)
class Variances:
    effects: np.ndarray  # tau^2
    residual: float
    intercept: float

    def combined(self, kernels: Sequence[np.ndarray]) -> np.ndarray:
        """The covariance of the whole process, without the residual."""
        total = np.full_like(kernels[0], self.intercept)
        for variance, kernel in zip(self.effects, kernels, strict=True):
            total += variance * kernel
        return total


def learn_variances(
    kernels: list[np.ndarray], shares: np.ndarray, y: np.ndarray, noise: np.ndarray, total: float
) -> Variances:
    """`total` is the variance of y among launches. In a large catalogue, evenly spaced launches stand in."""
    from scipy.optimize import minimize

    rows = evenly(np.arange(len(y)), _MOST_TO_LEARN_VARIANCES)
    stack = np.array([*(kernel[np.ix_(rows, rows)] for kernel in kernels), np.eye(len(rows))])
    fixed, y = np.diag(noise[rows]) + _INTERCEPT_VARIANCE * total, y[rows]
    prior = np.log(total * np.append(shares, priors.VARIANCE_SHARES["residual"]))

    def negative_log_posterior(logs: np.ndarray) -> tuple[float, np.ndarray]:
        factor = linalg.cholesky(np.tensordot(np.exp(logs), stack, 1) + fixed, lower=True, check_finite=False)
        precision = _inverse(factor)
        alpha, z = precision @ y, (logs - prior) / priors.LOG_VARIANCE_SD
        traces = np.tensordot(stack, precision - np.outer(alpha, alpha), 2)
        value = (y @ alpha + z @ z) / 2 + np.log(np.diag(factor)).sum()
        return value, np.exp(logs) * traces / 2 + z / priors.LOG_VARIANCE_SD

    bounds = [(centre - 8, centre + 8) for centre in prior]
    found = minimize(
        negative_log_posterior, prior, jac=True, bounds=bounds, options={"gtol": 0.02, "ftol": 0}
    )
    variances = np.exp(found.x)
    return Variances(variances[:-1], float(variances[-1]), _INTERCEPT_VARIANCE * total)


@dataclass(frozen=True)
class Posterior:
    """The process given the launches `rows`, whose covariance has the Cholesky `factor`."""

    rows: np.ndarray
    y: np.ndarray
    factor: np.ndarray

    @classmethod
    def of(cls, covariance: np.ndarray, rows: np.ndarray, y: np.ndarray, noise: np.ndarray) -> Posterior:
        """`rows` are in order, and `noise` includes the residual variance."""
        is_leading = rows[-1] == len(rows) - 1  # the usual case, and several times faster to copy
        observed = (
            covariance[: len(rows), : len(rows)].copy() if is_leading else covariance[np.ix_(rows, rows)]
        )
        observed[np.diag_indices(len(rows))] += noise
        return cls(rows, y, linalg.cholesky(observed.T, lower=True, overwrite_a=True, check_finite=False))

    def solve(self, values: np.ndarray, without: int | None = None) -> np.ndarray:
        """The inverse covariance times `values`, as if the launch `without` had not been observed."""
        solved = linalg.cho_solve((self.factor, True), values, check_finite=False)
        for at in np.flatnonzero(self.rows == without):
            column = self.solve((np.arange(len(self.rows)) == at).astype(float))
            solved = solved - np.multiply.outer(column, solved[at]) / column[at]
        return solved

    @cached_property
    def precision(self) -> np.ndarray:
        return _inverse(self.factor)

    def leave_one_out_means(self, covariance: np.ndarray) -> np.ndarray:
        """At each launch, the mean of the part of the process with this `covariance`, given the others."""
        alpha, own = self.precision @ self.y, np.sum(covariance * self.precision, axis=1)
        return covariance @ alpha - own * alpha / np.diag(self.precision)

    @property
    def leave_one_out_errors(self) -> np.ndarray:
        """Each launch's error when it is predicted from the others, in standard deviations."""
        return self.precision @ self.y / np.sqrt(np.diag(self.precision))


def evenly(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _inverse(factor: np.ndarray) -> np.ndarray:
    lower, _ = linalg.lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T
