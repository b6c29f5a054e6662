"""The catalogue's model: a Bass curve for each launch, whose size and shape are drawn from a hierarchy.

Launch i has theta_i = (log size, log p, log(p + q)). In the k-th period from its launch, it is expected to
sell

    mu_ik = size_i  x  [F_i(age at the end) - F_i(age at the start)] / F_i(window)  x  exp(z_ik' gamma)

F is the Bass curve. With q > p it peaks later, with q < p at once, and with -p < q < 0 it has a spike and
then a long tail. In a catalogue whose launches build up slowly, F is taken at age^alpha and theta gains log
alpha, since a plain Bass curve cannot start from nothing. `size` is what a launch sells in the `window` of
periods that is being forecast, which is far better determined than a lifetime's market. The regressors z act
on all launches alike: the time of year, a short first period, and the share of their buyers that later
launches of its line have reached.

Sales y scatter about the curve, by more in the periods that are small beside the launch's best:

    log(y_ik + c_i) = log(mu_ik + c_i) + sigma_ik e_ik,     e an AR(1) with Student t innovations

The offset c_i, a small share of the launch's best period, keeps zeros and long tails from setting the curve.

The hierarchy is Li and Terui's eq. 4, with a group of coefficients for each kind of evidence j:

    theta_i = theta_0 + sum_j x_ij' beta_j + epsilon_i,   beta_j ~ N(0, tau_j^2 I),   epsilon_i ~ N(0, Sigma)

Each tau_j is learned, so evidence that has not helped is shrunk away. With beta integrated out, theta is a
Gaussian process over launches. `effects.py` lists the groups, `curves.py` fits the first two equations, and
`hierarchy.py` the third.

It departs from Li and Terui in that a launch needs no predecessor: it learns from every launch like it. So no
buyers pass from one generation to the next. Launches of one line take sales from each other through z and
through the hierarchy instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from diffusion.bass import bass_share
from diffusion.catalogue.priors import NU, SHAPE_LIMITS, SHARE_KNOTS, TIME_UNIT

KNOTS = 2 * len(SHARE_KNOTS) - 1


def adopted(shape: np.ndarray, ages: np.ndarray, window: int) -> np.ndarray:
    """F at `ages` (..., ages) in periods, for `shape`: theta without its size."""
    p, total, *alpha = np.split(
        np.exp(shape.clip(*SHAPE_LIMITS[:, : shape.shape[-1]])), shape.shape[-1], axis=-1
    )
    times = ages.clip(0) / (TIME_UNIT * window)
    return bass_share(times ** alpha[0] if alpha else times, p, total - p)


def expected_sales(theta: np.ndarray, edges: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
    """mu as (..., window), from the ages at the periods' `edges` and from z' gamma."""
    reached = adopted(theta[..., 1:], edges, edges.shape[-1] - 1)
    return np.exp(theta[..., :1] + log_factors) * np.diff(reached).clip(0) / reached[..., -1:]


@dataclass(frozen=True)
class Noise:
    """The errors' scale at each knot, and their autocorrelation. An error is a residual over its scale."""

    scales: np.ndarray
    rho: float

    def sigma(self, expected: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(knot_positions(expected), np.arange(KNOTS), np.log(self.scales)))

    def innovations(self, errors: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The independent parts of errors (..., window), of unit scale. Zero where sales are unknown."""
        rho = self.rho * lagged(known)
        return known * (errors - rho * lagged(errors)) / np.sqrt(1 - rho**2)

    def log_likelihood(self, errors: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Of each launch, up to a constant."""
        return -(NU + 1) / 2 * np.log1p(self.innovations(errors, known) ** 2 / NU).sum(axis=-1)

    def continued(self, errors: np.ndarray, known: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """Errors (draws, window) in which the unknown ones follow from those before and from `shocks`."""
        errors = np.where(known, errors, shocks)
        for age in np.flatnonzero(~known[1:]) + 1:
            errors[:, age] = self.rho * errors[:, age - 1] + np.sqrt(1 - self.rho**2) * shocks[:, age]
        return errors


def knot_positions(expected: np.ndarray) -> np.ndarray:
    """Each period's place among the knots, which run up `SHARE_KNOTS` to the peak and down them again."""
    shares = expected / expected.max(axis=-1, keepdims=True)
    rising = np.interp(np.log(shares + 1e-9), np.log(SHARE_KNOTS), np.arange(len(SHARE_KNOTS)))
    is_past_peak = np.arange(shares.shape[-1]) > shares.argmax(axis=-1, keepdims=True)
    return np.where(is_past_peak, KNOTS - 1 - rising, rising)


def lagged(values: np.ndarray) -> np.ndarray:
    """Each period's predecessor along the last axis, and zero for the first."""
    return np.concatenate([np.zeros_like(values[..., :1]), values[..., :-1]], axis=-1)
