"""Adoption on a large random network, and the likelihood of a curve.

A person adopts at hazard p, plus q for each neighbour who has adopted. With psi the generating function of
the degrees, and theta the probability that a given tie has not yet passed adoption on:

    d theta/dt    = -q (theta - exp(-p t) psi'(theta) / psi'(1)),    theta(0) = 1
    share adopted = 1 - exp(-p t) psi(theta)

A finite cascade strays from that curve and stays astray: if a hub adopts early, all that follows comes
sooner. An extended Kalman filter tracks this process noise, whose variance follows from the degrees. Given
the earlier counts, it predicts each bin's count y with mean m and process variance v. With n yet to adopt:

    y ~ DoubleBinomial(n, m / n, dispersion = phi + v / (m (1 - m / n)))        (Efron 1986)

phi is the observation noise. Where residuals have autocorrelation rho, the log likelihood is divided by
(1 + rho) / (1 - rho). Bass's model is the limit of many weak ties, and has no process noise.

Departures from Dover, Goldenberg and Shapira:

- Misprints in their section 3.2 and Table 1 are corrected, as `slopes.py` lists.
- They fit agent-based runs. Here the equation is fitted, since it gives the expected curve exactly, and the
  simulator serves for checks.
- They hold the slopes' constraints fixed. Here those give starting values, and every parameter is then free.
- Their families have two parameters. The scale-free law also has a cut-off and an offset, and the lognormal a
  floor and an offset, since a curve's tail shows these.
- They maximise R-squared, which follows the peak and ignores the tails. Here the likelihood above is used,
  with phi a constant plus a multiple of the mean.
- They pick one family. Here the families start equally likely, and are weighted by their evidence.
- They need a finished curve. Here the market is estimated, and `forecast.py` runs the cascade on.
- They take ties to fall at random. So does the fit, and `clustering.py` then corrects its estimates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffusion.network.data import Curve
from diffusion.network.kernels import (
    NO_OBSERVATIONS,
    Cascade,
    Observations,
    expected_adopters,
    predict_counts,
)
from diffusion.network.priors import Parameters, Prior

_FIXED_DEGREE_LOG_SD = 0.02


@dataclass(frozen=True)
class Noise:
    """Observation noise: each bin's `dispersion` phi, and the residuals' lag-one `autocorrelation` rho."""

    dispersion: np.ndarray
    autocorrelation: float = 0.0

    @property
    def variance_inflation(self) -> float:
        """How many bins are worth one independent observation."""
        return (1 + self.autocorrelation) / (1 - self.autocorrelation)

    @property
    def is_overdispersed(self) -> bool:
        """Whether the counts scatter far more than a cascade's would."""
        return float(self.dispersion.max()) > 3

    @property
    def is_autocorrelated(self) -> bool:
        """Whether they also stay above or below the fit for stretches."""
        return self.is_overdispersed and self.autocorrelation > 0.3


@dataclass(frozen=True)
class Model:
    """One law on one curve. Without `process_noise` it fits the expected curve alone."""

    prior: Prior
    noise: Noise
    process_noise: bool = True

    @property
    def curve(self) -> Curve:
        return self.prior.curve

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        return -0.5 * (np.square(self.residuals(points)).sum(axis=1) + points.shape[1] * np.log(2 * np.pi))

    def residuals(self, points: np.ndarray) -> np.ndarray:
        """Rows whose sum of squares is minus twice the log posterior, less a constant that all laws share."""
        curve, phi, observed = self.curve, self.noise.dispersion, self.curve.observed_bins
        with np.errstate(all="ignore"):
            parameters = self.prior.parameters(points)
            deviance, process_dispersion, _ = self.deviance_residuals(parameters)
            dispersion = (phi + process_dispersion)[:, observed]
            # The binomial coefficients telescope to the share left. Adding 100 keeps the root real.
            share_left = (parameters.market - curve.total + phi[-1] / 6) / parameters.market
            log_normaliser = np.log(dispersion / phi[observed]).sum(axis=1) + np.log(share_left) + 100
            scale = self.noise.variance_inflation**-0.5
            columns = [
                scale * deviance[:, observed] / np.sqrt(dispersion),
                scale * np.sqrt(log_normaliser),
                points,  # the standard normal prior
                self._fixed_degree_residual(parameters),
                self._leading_zeros_residual(parameters),
            ]
        return _finite(np.column_stack(columns))

    def deviance_residuals(self, parameters: Parameters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each bin's binomial deviance residual, the dispersion that process noise adds, and its mean m."""
        mean, variance = self.predict(parameters)
        counts = self.curve.counts.copy()
        left = np.maximum(parameters.market[:, None] - counts.cumsum(), 1e-6)
        counts[0] -= self.curve.initial_adopters
        mean[:, 0] -= self.curve.initial_adopters
        at_risk = left + counts
        mean = np.minimum(np.maximum(mean, 1e-12), at_risk * (1 - 1e-9))
        error = counts - mean
        adopting = counts * np.log(np.maximum(counts, 1e-100) / mean)
        deviance = 2 * (adopting - left * np.maximum(np.log1p(error / left), -700))
        process_dispersion = variance / (mean * (1 - mean / at_risk) + 1e-9)
        return np.copysign(np.sqrt(np.maximum(deviance, 0)), error), process_dispersion, mean

    def predict(
        self, parameters: Parameters, innovations: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's m and v. The cascade then runs on, a period per column of N(0, 1) `innovations`."""
        if parameters.network is None:
            horizon = 0 if innovations is None else innovations.shape[1]
            mean = _bass_counts(parameters, self.curve.initial_adopters, self._observations, horizon)
            return mean, np.zeros_like(mean)
        return predict_counts(self._cascade(parameters), self._observations, innovations, self.process_noise)

    def expected_curve(self, parameters: Parameters) -> np.ndarray:
        """Expected adopters in each of the curve's periods, as seen from the launch."""
        if parameters.network is None:
            return _bass_counts(parameters, self.curve.initial_adopters, NO_OBSERVATIONS, len(self.curve))
        return expected_adopters(self._cascade(parameters), len(self.curve))

    def least_squares_residuals(self, points: np.ndarray) -> np.ndarray:
        """For the paper's criterion, R-squared. A faint prior keeps the search in bounds."""
        curve = self.curve
        with np.errstate(all="ignore"):
            expected = self.expected_curve(self.prior.parameters(points))
            errors = (expected - curve.filled)[:, curve.observed] / (curve.filled.std() + 1e-9)
        return _finite(np.column_stack([100 * errors / np.sqrt(len(curve)), points / 10]))

    def _fixed_degree_residual(self, parameters: Parameters) -> np.ndarray:
        """A heavy tail cannot reach every given mean, since no one has fewer than one tie."""
        if self.prior.fixed.mean_degree is None or parameters.network is None:
            return np.zeros(len(parameters.p))
        return np.log(parameters.mean_degree / self.prior.fixed.mean_degree) / _FIXED_DEGREE_LOG_SD

    def _leading_zeros_residual(self, parameters: Parameters) -> np.ndarray:
        """For the zeros before the first adopter. The launch is at their start (80%) or among them."""
        expected = parameters.p * parameters.market * self.curve.first + 1e-12
        probability = 0.8 * np.exp(-expected) - 0.2 * np.expm1(-expected) / expected
        return np.sqrt(1 - 2 * np.log(probability))

    @cached_property
    def _observations(self) -> Observations:
        curve = self.curve
        dispersion = np.where(curve.observed_bins, self.noise.dispersion, 0.0)
        return Observations(curve.counts, curve.widths.astype(float), dispersion)

    def _cascade(self, parameters: Parameters) -> Cascade:
        q = parameters.contagion / parameters.mean_degree
        return Cascade(parameters.degrees, parameters.p, q, parameters.market, self.curve.initial_adopters)


def _finite(residuals: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(residuals), residuals, 1e6)


def _bass_counts(
    parameters: Parameters, initial_adopters: float, observations: Observations, horizon: int
) -> np.ndarray:
    """Bass's expected count in each bin given the earlier ones, and then in `horizon` more periods."""
    # The initial adopters act on everyone else as extra outside influence.
    initial, contagion = (initial_adopters / parameters.market)[:, None], parameters.contagion[:, None]
    p, q = parameters.p[:, None] + contagion * initial, contagion * (1 - initial)
    ages = np.concatenate([[0], observations.widths, np.ones(horizon)]).cumsum()
    # Working with log(1 - F) keeps the hazard exact long after F has rounded to one.
    log_survival = -np.logaddexp(np.log(p) + (p + q) * ages, np.log(q))
    bins = len(observations.counts)
    at_risk = parameters.market[:, None] - np.concatenate([[initial_adopters], observations.counts.cumsum()])
    later = at_risk[:, -1:] * np.exp(log_survival[:, bins:-1] - log_survival[:, [bins]])
    expected = np.hstack([at_risk[:, :-1], later]) * -np.expm1(np.diff(log_survival))
    expected[:, 0] += initial_adopters
    return expected
