"""How long people take to answer a mail: exponential, with one rate on weekdays and one on weekends.

Where the log clearly asks for it, people come in up to four speeds, each with its own rate. The process
stays Markov, and can follow the long tail that real answers have.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from diffusion.viral.clock import Clock
from diffusion.viral.posterior import LogDensity, Mode, find_mode, normal_prior, sample

MAX_SPEEDS = 4
_SECOND = 1 / 86400
_BINS_PER_E_FOLD = 5


@dataclass(frozen=True)
class Spans:
    """Groups of like waits. A wait is `fixed` plus `first_day` x the part of its first day that was left,
    both as (weekday, weekend) columns. That part is a parameter where the log has dates only.
    """

    fixed: np.ndarray
    first_day: np.ndarray

    def take(self, rows: np.ndarray) -> Spans:
        return Spans(self.fixed[rows], self.first_day[rows])


def spans_between(clock: Clock, start: np.ndarray, end: np.ndarray | float, dates_only: bool) -> Spans:
    if not dates_only:
        return Spans(clock.exposure(start, end), np.zeros((len(start), 2)))
    day = np.floor(start)
    return Spans(clock.exposure(day + 1, end), clock.exposure(day, np.minimum(day + 1, end)))


def pool(spans: list[Spans], weight: np.ndarray, *keys: np.ndarray) -> tuple[list[Spans], np.ndarray, np.ndarray]:
    """Average together rows of nearly equal spans and equal keys. Also returns group weights and memberships.

    A million rows become a few hundred groups, and the likelihood is all but linear inside each.
    """
    steps = np.where(spans[0].fixed > _SECOND / 2, np.log(spans[0].fixed / _SECOND + 1), 0)
    total = np.log(spans[0].fixed.sum(axis=1) / _SECOND + 1) * _BINS_PER_E_FOLD
    weekend = spans[0].fixed[:, 1] / (spans[0].fixed.sum(axis=1) + _SECOND)
    code = total.astype(int) * 8 + np.where(steps[:, 1] > 0, 1 + weekend * 6, 0).astype(int)
    for key in (*(flag for part in spans for flag in (part.first_day > 0).T), *keys):
        code = code * (int(key.max(initial=0)) + 1) + key
    group = np.unique(code, return_inverse=True)[1]
    size = np.bincount(group, np.abs(weight))

    def mean(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(group, column * np.abs(weight)) / size for column in columns.T])

    return [Spans(mean(part.fixed), mean(part.first_day)) for part in spans], np.bincount(group, weight), group


@dataclass(frozen=True)
class Answers:
    """Each group waited through `before`, then joined within `during`."""

    before: Spans
    during: Spans
    weight: np.ndarray


def pool_answers(
    clock: Clock, invited: np.ndarray, joined: np.ndarray, weight: np.ndarray, dates_only: bool, now: float
) -> Answers:
    if dates_only:
        day = np.floor(joined)
        before = spans_between(clock, invited, day, True)
        whole_day, same_day = clock.exposure(day, np.minimum(day + 1, now)), (day <= invited)[:, None]
        during = Spans(whole_day * ~same_day, whole_day * same_day)
    else:
        before = spans_between(clock, invited, joined, False)
        weekend = clock.is_weekend(joined)
        during = Spans(np.column_stack([~weekend, weekend]) * _SECOND, before.first_day)
    (before, during), weight, _ = pool([before, during], weight, clock.is_weekend(joined))
    return Answers(before, during, weight)


@dataclass(frozen=True)
class Waiting:
    """Draws of the speeds' `shares` (draws, speeds) and daily `rates` (draws, speeds, weekday or weekend)."""

    shares: np.ndarray
    rates: np.ndarray
    day_left: np.ndarray

    def hazard(self, spans: Spans) -> np.ndarray:
        """Shape (draws, speeds, groups)."""
        rates = self.rates.reshape(-1, 2)
        hazard = (rates @ spans.fixed.T).reshape(*self.shares.shape, len(spans.fixed))
        if spans.first_day.any():
            hazard += (rates @ spans.first_day.T).reshape(hazard.shape) * self.day_left[:, None, None]
        return hazard

    def unopened(self, spans: Spans) -> np.ndarray:
        """The chance of being of each speed and still unopened; shape (draws, speeds, groups)."""
        return self.shares[:, :, None] * np.exp(-np.minimum(self.hazard(spans), 600.0))

    def log_likelihood(self, answers: Answers) -> np.ndarray:
        chance = (self.unopened(answers.before) * -np.expm1(-self.hazard(answers.during))).sum(axis=1)
        return np.log(chance) @ answers.weight

    def typical_rate(self, weekend: bool) -> np.ndarray:
        """ln 2 / the median wait, which for a single speed is its rate."""
        rates = self.rates[:, :, int(weekend)]
        low, high = rates.min(axis=1), rates.max(axis=1)
        for _ in range(20):
            middle = np.sqrt(low * high)
            too_high = (self.shares * 0.5 ** (rates / middle[:, None])).sum(axis=1) > 0.5
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        return high


@dataclass(frozen=True)
class WaitingPrior:
    """Log-normal priors. Points hold the log of: weekend / weekday, day left, each rate, each later share."""

    rate: float
    day_left_sd: float

    def waiting(self, points: np.ndarray) -> Waiting:
        speeds = (points.shape[1] - 1) // 2
        weekday = np.exp(points[:, 2 : 2 + speeds])
        shares = softmax(np.column_stack([np.zeros(len(points)), points[:, 2 + speeds :]]), axis=1)
        rates = np.stack([weekday, weekday * np.exp(points[:, :1])], axis=2)
        return Waiting(shares, rates, np.exp(points[:, 1]))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        speeds = (points.shape[1] - 1) // 2
        # Student's t, since some campaigns close at weekends altogether.
        weekend = -2.5 * np.log1p(np.square((points[:, 0] + 0.25) / 0.5) / 4)
        day_left = normal_prior(points[:, 1:2], np.log(0.5), self.day_left_sd)
        rates = normal_prior(points[:, 2 : 2 + speeds], np.log(self.rate), 1.2 if speeds == 1 else 3.0)
        return weekend + day_left + rates + normal_prior(points[:, 2 + speeds :], 0.0, 2.0)


def fit_waiting(
    likelihood: Callable[[np.ndarray, Waiting], np.ndarray],
    start: np.ndarray,
    prior: WaitingPrior,
    answers: Answers,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Waiting]:
    """Draws of a model's own parameters, which begin at `start`, and of the waiting time.

    `likelihood` gives the log density of all but the answers' timing. A speed is added only while the gain
    is well beyond BIC's penalty.
    """
    own = len(start)

    def log_posterior(points: np.ndarray) -> np.ndarray:
        waiting = prior.waiting(points[:, own:])
        timing = waiting.log_likelihood(answers) + prior.log_density(points[:, own:])
        return likelihood(points[:, :own], waiting) + timing

    answered = answers.weight.sum()
    waited = answers.weight @ (answers.before.fixed + answers.before.first_day).sum(axis=1)
    rate = (answered + 1) / (waited + 1 / prior.rate)
    best = find_mode(log_posterior, np.array([*start, -0.25, np.log(0.5), np.log(rate)]))
    for speeds in range(2, MAX_SPEEDS + 1 if answered >= 30 else 0):
        richer = _with_more_speeds(log_posterior, best, own, speeds)
        if richer.height < best.height + np.log(answered) + 3:
            break
        best = richer
    points = sample(log_posterior, best, rng)
    return points[:, :own], prior.waiting(points[:, own:])


def _with_more_speeds(density: LogDensity, simpler: Mode, own: int, speeds: int) -> Mode:
    shared, rates = simpler.point[: own + 2], simpler.point[own + 2 : own + 1 + speeds]
    spread = np.linspace(rates.min() - 0.7, rates.max() + 1.5, speeds)
    return find_mode(density, np.concatenate([shared, spread, np.zeros(speeds - 1)]))
