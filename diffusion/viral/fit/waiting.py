"""How long people take to answer a mail: in the paper exponential, with a weekday and a weekend rate.

Real answers often have a long tail, or a hump because nobody answers at once, and either would mislead the
joining probability. So richer forms are averaged in by their evidence: people of up to four speeds, and
Weibull waits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gamma, softmax

from diffusion.viral.data.durations import Answers, Spans
from diffusion.viral.fit.averaging import (
    LogDensity,
    Mode,
    average,
    find_mode,
    normal_prior,
    sample,
    student_prior,
)

_MAX_SPEEDS = 4
_FEWEST_ANSWERS_FOR_A_FORM = 30
# Log prior odds against the paper's exponential.
_ODDS_OF_A_HUMP = -2.0
_ODDS_PER_SPEED = -1.0
# A form whose best log posterior is this far below another's is not sampled.
_HOPELESS = 8.0


@dataclass(frozen=True)
class Waiting:
    """Draws of the speeds' `shares` (draws, speeds) and of `rates`, which are 1 / the mean wait in days
    (draws, speeds, weekday or weekend). `shape` is Weibull's: 1 for an exponential wait.
    """

    shares: np.ndarray
    rates: np.ndarray
    day_left: np.ndarray
    shape: np.ndarray

    def take(self, draws: np.ndarray | slice) -> Waiting:
        return Waiting(**{name: values[draws] for name, values in vars(self).items()})

    def _mean_waits(self, spans: Spans) -> np.ndarray:
        """How many mean waits fit into each span; shape (draws, speeds, groups)."""
        rates = self.rates.reshape(-1, 2)
        waits = (rates @ spans.fixed.T).reshape(*self.shares.shape, len(spans.fixed))
        if spans.first_day.any():
            waits += (rates @ spans.first_day.T).reshape(waits.shape) * self.day_left[:, None, None]
        return waits

    def _hazard(self, waits: np.ndarray) -> np.ndarray:
        shape = self.shape[:, None, None]
        return waits if (shape == 1).all() else (waits * gamma(1 + 1 / shape)) ** shape

    def unopened(self, spans: Spans) -> np.ndarray:
        """The chance of being of each speed and still unopened; shape (draws, speeds, groups)."""
        return self.shares[:, :, None] * np.exp(-np.minimum(self._hazard(self._mean_waits(spans)), 600.0))

    def log_likelihood(self, answers: Answers) -> np.ndarray:
        waits = self._mean_waits(answers.before)
        before, after = self._hazard(waits), self._hazard(waits + self._mean_waits(answers.during))
        chance = self.shares[:, :, None] * np.exp(-np.minimum(before, 600.0)) * -np.expm1(before - after)
        return np.log(chance.sum(axis=1)) @ answers.weight

    def rates_from_dates(self) -> np.ndarray:
        """The rates at which mails sent all day long would wait through as many midnights as these do."""
        return -np.expm1(-self.rates) * np.exp(np.minimum(self.rates * self.day_left[:, None, None], 5.0))


def _form(parameters: int) -> tuple[int, bool]:
    """The number of speeds, and whether there is a hump, of a point with so many parameters."""
    return (parameters - 1) // 2, parameters % 2 == 0


@dataclass(frozen=True)
class WaitingPrior:
    """Points hold the log of: weekend / weekday, day left, each rate, each later share, and any shape - 1."""

    rate: float
    day_left_sd: float

    def waiting(self, points: np.ndarray, pad_to: int = 1) -> Waiting:
        speeds, humped = _form(points.shape[1])
        weekday = np.exp(points[:, 2 : 2 + speeds])
        shares = softmax(
            np.column_stack([np.zeros(len(points)), points[:, 2 + speeds : 1 + 2 * speeds]]), axis=1
        )
        if pad_to > speeds:
            padding = ((0, 0), (0, pad_to - speeds))
            weekday, shares = np.pad(weekday, padding, "edge"), np.pad(shares, padding)
        rates = np.stack([weekday, weekday * np.exp(points[:, :1])], axis=2)
        return Waiting(shares, rates, np.exp(points[:, 1]), 1 + humped * np.exp(points[:, -1]))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        speeds, humped = _form(points.shape[1])
        # Heavy tails, since some campaigns close at weekends, and in some nobody answers on the same day.
        total = student_prior(points[:, 0], -0.25, 0.5) + student_prior(
            points[:, 1], np.log(0.5), self.day_left_sd
        )
        total += normal_prior(points[:, 2 : 2 + speeds], np.log(self.rate), 1.2 if speeds == 1 else 2.5)
        total += normal_prior(points[:, 2 + speeds : 1 + 2 * speeds], 0.0, 2.0) + _ODDS_PER_SPEED * (
            speeds - 1
        )
        if humped:
            total += normal_prior(points[:, -1:], np.log(0.4), 0.6) + _ODDS_OF_A_HUMP
        return total + np.log(gamma(speeds + 1))  # the speeds can come in any order, and the sampler sees one


@dataclass(frozen=True)
class WaitingModel:
    """A model with its own parameters, which begin at `start`, and a waiting time.

    `likelihood` gives the log density of everything but the timing of the `answers`.
    """

    likelihood: Callable[[np.ndarray, Waiting], np.ndarray]
    start: np.ndarray
    prior: WaitingPrior
    answers: Answers

    def _log_posterior(self, points: np.ndarray) -> np.ndarray:
        own, timing = np.hsplit(points, [len(self.start)])
        waiting = self.prior.waiting(timing)
        return (
            self.likelihood(own, waiting)
            + waiting.log_likelihood(self.answers)
            + self.prior.log_density(timing)
        )

    @cached_property
    def modes(self) -> list[Mode]:
        """The best point of each form that stands a chance."""
        density, own, answers = self._log_posterior, len(self.start), self.answers
        answered = answers.weight.sum()
        waited = answers.weight @ (answers.before.fixed + answers.before.first_day).sum(axis=1)
        rate = (answered + 1) / (waited + 1 / self.prior.rate)
        modes = [find_mode(density, np.array([*self.start, -0.25, np.log(0.5), np.log(rate)]))]
        if answered < _FEWEST_ANSWERS_FOR_A_FORM:
            return modes
        for speeds in range(2, _MAX_SPEEDS + 1):
            modes.append(_with_more_speeds(density, modes[-1], own, speeds))
            if modes[-1].height < modes[-2].height:
                break
        modes += [find_mode(density, np.append(mode.point, np.log(0.3))) for mode in modes[:2]]
        best = max(mode.height for mode in modes)
        return [mode for mode in modes if mode.height > best - _HOPELESS]

    @property
    def height(self) -> float:
        return max(mode.height for mode in self.modes)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, Waiting]:
        """Draws of the model's own parameters and of the waiting time."""
        own = len(self.start)
        forms, order = average([sample(self._log_posterior, mode, rng) for mode in self.modes], rng)
        forms = [points for points in forms if len(points)]
        speeds = max(_form(points.shape[1] - own)[0] for points in forms)
        parts = [vars(self.prior.waiting(points[:, own:], speeds)) for points in forms]
        waiting = Waiting(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        return np.concatenate([points[:, :own] for points in forms])[order], waiting.take(order)


def _with_more_speeds(density: LogDensity, simpler: Mode, own: int, speeds: int) -> Mode:
    shared, rates = simpler.point[: own + 2], simpler.point[own + 2 : own + 1 + speeds]
    spread = np.linspace(rates.min() - 0.7, rates.max() + 1.5, speeds)
    return find_mode(density, np.concatenate([shared, spread, np.zeros(speeds - 1)]))
