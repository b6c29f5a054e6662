"""Priors, in non-centred form: every parameter is a function of standard normal coordinates z.

    log(p x market)        ~ Normal(log of the first periods' adopters, 2)
    log(contagion)         ~ Normal(log(2 / the curve's interquartile range), 2)
    log(mean degree - 1.5) ~ Normal(log 12, 1.05)
    log(market / adopters so far - 1) = 0.3 + 1.8 z - 0.9 min(z, 0)^2

The mean degree's 95% range is thus about 3 to 95. Contagion is q x the mean degree. Up to three more
coordinates shape a law's degree distribution.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from diffusion.network import degrees
from diffusion.network.data import Curve
from diffusion.network.degrees import Degrees
from diffusion.network.slopes import Solution

# A law is a parametric degree distribution. The four families are equally likely, and one has two laws.
LAW_PROBABILITIES = {
    "gaussian": 0.18,
    "poisson": 0.07,
    "uniform": 0.25,
    "lognormal": 0.25,
    "scale-free": 0.25,
}
FAMILY_OF_LAW = {law: law for law in LAW_PROBABILITIES} | {"poisson": "gaussian"}

# The coordinates. BOUND sets the scale-free law's highest degree, and the lognormal's lowest.
P, CONTAGION, MARKET, MEAN_DEGREE, SHAPE, BOUND, OFFSET = range(7)
_DIMENSIONS = {"bass": 3, "poisson": 4, "gaussian": 5, "uniform": 5, "lognormal": 7, "scale-free": 7}

_LOG_RATE_SD = 2.0
_MIN_MEAN_DEGREE, _MEAN_DEGREE_SCALE, _LOG_MEAN_DEGREE_SD = 1.5, 12.0, 1.05
_MAX_Z = 6.0
_INDEX_PEOPLE = 1e5


class Fixed(NamedTuple):
    """Parameters that the user knows. `market` is on the input's scale."""

    mean_degree: float | None = None
    market: float | None = None


class Parameters(NamedTuple):
    """A value, or a degree distribution, for each point. The Bass model has no `network`."""

    p: np.ndarray
    contagion: np.ndarray
    market: np.ndarray
    mean_degree: np.ndarray
    network: Degrees | None

    @property
    def degrees(self) -> Degrees:
        if self.network is None:
            raise ValueError("The Bass model has no network.")
        return self.network


@dataclass(frozen=True)
class Prior:
    """For one law, or "bass". The wide priors on the rates are centred on `curve`."""

    law: str
    curve: Curve
    fixed: Fixed = Fixed()

    @property
    def dimensions(self) -> int:
        return _DIMENSIONS[self.law]

    def parameters(self, points: np.ndarray) -> Parameters:
        z = points.clip(-_MAX_Z, _MAX_Z).T
        total = self.curve.total
        if self.fixed.market is None:
            # The long left tail lets a finished curve have almost no one left.
            market = total * (1 + np.exp(0.3 + 1.8 * z[MARKET] - 0.9 * np.minimum(z[MARKET], 0) ** 2))
        else:
            market = np.full(len(points), max(self.fixed.market / self.curve.unit, total + 0.5))
        p = self._early_adopters * np.exp(_LOG_RATE_SD * z[P]) / market
        contagion = self._median_contagion * np.exp(_LOG_RATE_SD * z[CONTAGION])
        if self.law == "bass":
            return Parameters(p, contagion, market, np.full(len(p), np.nan), None)
        if self.fixed.mean_degree is None:
            mean = _MIN_MEAN_DEGREE + _MEAN_DEGREE_SCALE * np.exp(_LOG_MEAN_DEGREE_SD * z[MEAN_DEGREE])
        else:
            mean = np.full(len(p), float(self.fixed.mean_degree))
        network = self._degrees(z, mean, market)
        return Parameters(p, contagion, market, network.mean(), network)

    def point(self, p: float, solution: Solution | None = None) -> np.ndarray:
        """The inverse of `parameters`, for a finished curve. With no solution, the median network."""
        z = np.zeros(7)
        z[P] = np.log(p * self.curve.total / self._early_adopters) / _LOG_RATE_SD
        if solution is not None:
            mean, given = solution.mean_degree, solution.parameters
            z[MARKET] = -1.5
            z[CONTAGION] = np.log(solution.q * mean / self._median_contagion) / _LOG_RATE_SD
            z[MEAN_DEGREE] = (
                np.log(max(mean - _MIN_MEAN_DEGREE, 0.1) / _MEAN_DEGREE_SCALE) / _LOG_MEAN_DEGREE_SD
            )
            if self.law == "gaussian":
                z[SHAPE] = logit(min(given["deviation"] / mean / 0.42, 0.99)) - 0.3
            elif self.law == "uniform":
                z[SHAPE] = logit(np.clip((mean - given["lowest"]) / max(mean - 1, 0.1), 0.01, 0.99)) - 1.1
            elif self.law == "lognormal":
                z[SHAPE] = np.log(given["log deviation"] / 0.7) / 0.38
            elif self.law == "scale-free":
                z[SHAPE] = np.log(given["exponent"] - 1.5) / 0.3
        return np.clip(z[: self.dimensions], -3, 3)

    @cached_property
    def _early_adopters(self) -> float:
        return float(self.curve.after_launch[:2].mean())

    @cached_property
    def _median_contagion(self) -> float:
        first, third = self.curve.quantile_periods(0.25, 0.75)
        return 2 / (third - first + 1.0)

    def _degrees(self, z: np.ndarray, mean: np.ndarray, market: np.ndarray) -> Degrees:
        if self.law == "poisson":
            return degrees.poisson(mean)
        if self.law == "gaussian":
            return degrees.gaussian(mean, mean * 0.42 * expit(z[SHAPE] + 0.3))
        if self.law == "uniform":
            half_width = (mean - 1) * expit(z[SHAPE] + 1.1)
            return degrees.uniform(mean - half_width, mean + half_width)
        if self.law == "lognormal":
            # Whole degrees can be rounded up or down, and floored. The tail of a curve shows the difference.
            lowest = 1 + np.minimum(0.12 * np.exp(1.5 * z[BOUND]), mean / 2)
            log_sd = np.minimum(0.7 * np.exp(0.38 * z[SHAPE]), 2.5)
            return degrees.lognormal(mean, log_sd, 0.3 * z[OFFSET], lowest)
        exponent = 1.5 + np.exp(0.3 * z[SHAPE])
        people = _INDEX_PEOPLE if self.curve.is_index else market
        median_cutoff = 2 * degrees.scale_free_cutoff(exponent, mean / 2.5, people)
        cutoff = 3 * mean + median_cutoff * np.exp(1.1 * z[BOUND])
        return degrees.scale_free(mean, exponent, cutoff, 0.25 + 0.45 * np.maximum(z[OFFSET], -2.3))
