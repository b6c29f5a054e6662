"""Priors and likelihood. A model's parameters are a point whose coordinates are standard normal a priori.

Given those still waiting, each cell's count is binomial with a variance that may be larger (Efron's double
binomial). Without luck, the best fit is the Poisson one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, xlogy

from diffusion.network import degrees
from diffusion.network.constraints import Solution
from diffusion.network.data import Curve
from diffusion.network.degrees import Degrees
from diffusion.network.kernels import NO_HISTORY, Cascade, History, expected_adopters, follow
from diffusion.network.noise import Noise

# Each law's family, and its probability before the data.
LAWS = {
    "gaussian": ("gaussian", 0.18),
    "poisson": ("gaussian", 0.07),
    "uniform": ("uniform", 0.25),
    "lognormal": ("lognormal", 0.25),
    "scale-free": ("scale-free", 0.25),
}
# BOUND sets the scale-free law's highest degree, and the lognormal's lowest.
OUTSIDE, CONTAGION, REMAINING, MEAN, SHAPE, BOUND, OFFSET = range(7)
_DIMENSIONS = {"bass": 3, "poisson": 4, "gaussian": 5, "uniform": 5, "lognormal": 7, "scale-free": 7}
_RATE_SPREAD = 2.0
_LEAST_MEAN, _USUAL_MEAN, _MEAN_SPREAD = 1.5, 12.0, 1.05
_PRIOR_LIMIT = 6.0
_INDEX_PEOPLE = 1e5


class Known(NamedTuple):
    """What the user knows. `market` is on the input's scale."""

    mean_degree: float | None = None
    market: float | None = None


class Parameters(NamedTuple):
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
class Model:
    """One of `LAWS`, or "bass", on one curve. Without `luck` it fits the expected curve alone."""

    law: str
    curve: Curve
    noise: Noise
    known: Known = Known()
    luck: bool = True

    @property
    def dimensions(self) -> int:
        return _DIMENSIONS[self.law]

    def parameters(self, points: np.ndarray) -> Parameters:
        points = np.clip(points, -_PRIOR_LIMIT, _PRIOR_LIMIT)
        first_rate, pace = self._scales()
        waiting = points[:, REMAINING]
        # The long left tail lets a finished curve have almost no one left.
        market = self.curve.total * (1 + np.exp(0.3 + 1.8 * waiting - 0.9 * np.minimum(waiting, 0) ** 2))
        if self.known.market is not None:
            market = np.full(len(points), max(self.known.market / self.curve.unit, self.curve.total + 0.5))
        p = first_rate * np.exp(_RATE_SPREAD * points[:, OUTSIDE]) / market
        contagion = pace * np.exp(_RATE_SPREAD * points[:, CONTAGION])
        if self.law == "bass":
            return Parameters(p, contagion, market, np.full(len(p), np.nan), None)
        mean = _LEAST_MEAN + _USUAL_MEAN * np.exp(_MEAN_SPREAD * points[:, MEAN])
        if self.known.mean_degree is not None:
            mean = np.full(len(p), float(self.known.mean_degree))
        network = self._network(points, mean, market)
        return Parameters(p, contagion, market, network.mean(), network)

    def point(self, p: float, solution: Solution | None = None) -> np.ndarray:
        """Where a finished curve with these values lies; without a solution, a typical network."""
        first_rate, pace = self._scales()
        point = np.zeros(7)
        point[OUTSIDE] = np.log(p * self.curve.total / first_rate) / _RATE_SPREAD
        if solution is not None:
            mean, given = solution.mean_degree, solution.parameters
            point[REMAINING] = -1.5
            point[CONTAGION] = np.log(solution.q * mean / pace) / _RATE_SPREAD
            point[MEAN] = np.log(max(mean - _LEAST_MEAN, 0.1) / _USUAL_MEAN) / _MEAN_SPREAD
            if self.law == "gaussian":
                point[SHAPE] = logit(min(given["deviation"] / mean / 0.42, 0.99)) - 0.3
            elif self.law == "uniform":
                point[SHAPE] = logit(np.clip((mean - given["lowest"]) / max(mean - 1, 0.1), 0.01, 0.99)) - 1.1
            elif self.law == "lognormal":
                point[SHAPE] = np.log(given["log deviation"] / 0.7) / 0.38
            elif self.law == "scale-free":
                point[SHAPE] = np.log(given["exponent"] - 1.5) / 0.3
        return np.clip(point[: self.dimensions], -3, 3)

    def predict(self, found: Parameters, shocks: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's expected count given the earlier ones, and the variance that luck adds."""
        curve = self.curve
        dispersion = np.where(curve.seen & self.luck, self.noise.dispersion, np.nan)
        history = History(curve.counts, curve.widths, dispersion)
        if found.network is None:
            expected = _bass_predictions(
                found, curve.burst, history, 0 if shocks is None else shocks.shape[1]
            )
            return expected, np.zeros_like(expected)
        expected, variance = follow(self._cascade(found), history, shocks)
        return expected, variance * self.luck

    def expected_curve(self, found: Parameters, periods: int) -> np.ndarray:
        """Expected adopters per period as seen from the launch, with no count known."""
        if found.network is None:
            return _bass_predictions(found, self.curve.burst, NO_HISTORY, periods)
        return expected_adopters(self._cascade(found), periods)

    def surprises(self, found: Parameters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's deviance residual, the dispersion that luck adds to it, and its expected count."""
        expected, variance = self.predict(found)
        counts = self.curve.counts.copy()
        left = np.maximum(found.market[:, None] - np.cumsum(counts), 1e-6)
        counts[0] -= self.curve.burst
        expected[:, 0] -= self.curve.burst
        expected = np.clip(expected, 1e-12, (left + counts) * (1 - 1e-9))
        deviance = xlogy(counts, counts / expected) - left * np.log1p((counts - expected) / left).clip(-700)
        luck = variance / (expected * (1 - expected / (left + counts)) + 1e-9)
        return np.sign(counts - expected) * np.sqrt(2 * np.maximum(deviance, 0)), luck, expected

    def residuals(self, points: np.ndarray) -> np.ndarray:
        """Rows whose sum of squares is minus twice the log posterior, less a constant that all laws share."""
        seen, dispersion = self.curve.seen, self.noise.dispersion
        with np.errstate(all="ignore"):
            found = self.parameters(points)
            surprises, luck, _ = self.surprises(found)
            widening = (1 + luck / dispersion)[:, seen]
            left = (found.market - self.curve.total + dispersion[-1] / 6) / found.market
            normaliser = np.sqrt(np.log(widening).sum(axis=1) + np.log(left) + 100)
            evidence = np.column_stack(
                [surprises[:, seen] / np.sqrt(dispersion[seen] * widening), normaliser]
            )
            evidence /= np.sqrt(self.noise.cells_per_observation)
            # A heavy tail cannot reach every mean, since no one has fewer than one tie.
            unreached = np.zeros(len(points))
            if self.known.mean_degree is not None and self.law != "bass":
                unreached = np.log(found.mean_degree / self.known.mean_degree) / 0.02
        return _finite(np.column_stack([evidence, points, unreached, self._silence(found)]))

    def plain_errors(self, points: np.ndarray) -> np.ndarray:
        """Residuals for the paper's criterion, least squares. A faint prior keeps the search in bounds."""
        curve = self.curve
        with np.errstate(all="ignore"):
            expected = self.expected_curve(self.parameters(points), len(curve))
            errors = (expected - curve.filled)[:, curve.known] / (curve.filled.std() + 1e-9)
        return _finite(np.column_stack([100 * errors / np.sqrt(len(curve)), points / 10]))

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        return -0.5 * (np.square(self.residuals(points)).sum(axis=1) + self.dimensions * np.log(2 * np.pi))

    def _silence(self, found: Parameters) -> np.ndarray:
        """The residual of the zeros before the first adopter. The launch is at their start, or among them."""
        missed = found.p * found.market * self.curve.first + 1e-12
        chance = 0.8 * np.exp(-missed) - 0.2 * np.expm1(-missed) / missed
        return np.sqrt(1 - 2 * np.log(chance))

    def _cascade(self, found: Parameters) -> Cascade:
        return Cascade(
            found.degrees, found.p, found.contagion / found.mean_degree, found.market, self.curve.burst
        )

    def _scales(self) -> tuple[float, float]:
        """The centres of the wide priors on outside adopters per period and on contagion."""
        first, third = self.curve.period_reaching(0.25, 0.75)
        return float(self.curve.gradual[:2].mean()), 2 / (third - first + 1.0)

    def _network(self, points: np.ndarray, mean: np.ndarray, market: np.ndarray) -> Degrees:
        if self.law == "poisson":
            return degrees.poisson(mean)
        shape = points[:, SHAPE]
        if self.law == "gaussian":
            return degrees.gaussian(mean, mean * 0.42 * expit(shape + 0.3))
        if self.law == "uniform":
            half_width = (mean - 1) * expit(shape + 1.1)
            return degrees.uniform(mean - half_width, mean + half_width)
        if self.law == "lognormal":
            # Whole degrees can be rounded up or down, and floored. The tail of a curve shows the difference.
            lowest = 1 + np.minimum(0.12 * np.exp(1.5 * points[:, BOUND]), mean / 2)
            spread = np.minimum(0.7 * np.exp(0.38 * shape), 2.5)
            return degrees.lognormal(mean, spread, 0.3 * points[:, OFFSET], lowest)
        exponent = 1.5 + np.exp(0.3 * shape)
        people = _INDEX_PEOPLE if self.curve.is_index else market
        usual_cutoff = 2 * degrees.scale_free_cutoff(exponent, mean / 2.5, people)
        cutoff = 3 * mean + usual_cutoff * np.exp(1.1 * points[:, BOUND])
        return degrees.scale_free(mean, exponent, cutoff, 0.25 + 0.45 * np.maximum(points[:, OFFSET], -2.3))


def _finite(residuals: np.ndarray) -> np.ndarray:
    return np.nan_to_num(residuals, nan=1e6, posinf=1e6, neginf=-1e6)


def _bass_predictions(found: Parameters, burst: float, history: History, horizon: int) -> np.ndarray:
    # A burst acts on everyone else as extra outside influence.
    early = (burst / found.market)[:, None]
    p, q = found.p[:, None] + found.contagion[:, None] * early, found.contagion[:, None] * (1 - early)
    ages = np.cumsum([0, *history.widths, *np.ones(horizon)])
    # Working with log(1 - F) keeps the hazard exact long after F has rounded to one.
    log_left = -np.logaddexp(np.log(p) + (p + q) * ages, np.log(q))
    cells = len(history.counts)
    waiting = found.market[:, None] - np.concatenate([[burst], np.cumsum(history.counts)])
    later = waiting[:, -1:] * np.exp(log_left[:, cells:-1] - log_left[:, [cells]])
    expected = np.hstack([waiting[:, :-1], later]) * -np.expm1(np.diff(log_left))
    expected[:, 0] += burst
    return expected
