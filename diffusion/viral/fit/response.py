"""Who joins after a mail, and how soon (the paper's pi and lambda), from a censored likelihood.

A mail answered after a wait t counts pi f(t). One still silent counts 1 - pi + pi S(t): it was ignored, or is
yet to be opened.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit

from diffusion.viral.data.days import Clock
from diffusion.viral.data.durations import Answers, Spans, flag_of_groups, pool, pool_answers, spans_between
from diffusion.viral.data.snapshot import Mails
from diffusion.viral.fit.averaging import normal_prior
from diffusion.viral.fit.drift import drift_factor
from diffusion.viral.fit.waiting import Waiting, WaitingModel, WaitingPrior

_JOIN_PRIOR_SD = 1.3
_MOST_PERIODS = 90
# The log-posterior margin by which the day of sending must beat the day of opening as what sets the pace.
_DAY_SENT_MARGIN = 1.5


@dataclass(frozen=True)
class MailPrior:
    join: float
    waiting: WaitingPrior
    sent_all_day: bool


# Centred on the paper's campaign. Friends write all day long, whereas a mailing leaves at one unknown hour.
VIRAL_PRIOR = MailPrior(0.26, WaitingPrior(rate=1 / 1.64, day_left_sd=0.3), sent_all_day=True)
SEED_PRIOR = MailPrior(0.12, WaitingPrior(rate=1 / 3.88, day_left_sd=0.6), sent_all_day=False)


@dataclass(frozen=True)
class Response:
    """Draws for one kind of mail. `pending` (draws, speeds) counts those who will join on one already sent.

    Where a mail keeps the rate of the day it was sent, `pending` has weekday, then weekend columns.
    """

    join: np.ndarray
    shares: np.ndarray
    rates: np.ndarray
    pending: np.ndarray
    pending_variance: np.ndarray

    def take(self, draws: np.ndarray) -> Response:
        return Response(**{name: values[draws] for name, values in vars(self).items()})

    @property
    def unopened(self) -> np.ndarray:
        """The paper's M or V: the mails expected to be unopened, given the silence so far."""
        return self.pending.sum(axis=1) / self.join

    @property
    def by_day_sent(self) -> bool:
        return self.pending.shape[1] > self.shares.shape[1]

    def pending_rates(self, weekend: bool) -> np.ndarray:
        """The opening rate of each column of `pending`."""
        return (
            np.hstack([self.rates[:, :, 0], self.rates[:, :, 1]])
            if self.by_day_sent
            else self.rates[:, :, int(weekend)]
        )

    def columns_for(self, weekend: bool) -> slice:
        """The columns of `pending` that a day's new mails join."""
        speeds = self.shares.shape[1]
        return slice(speeds, None) if weekend and self.by_day_sent else slice(speeds)

    def typical_rate(self, weekend: bool) -> np.ndarray:
        """ln 2 / the median wait, which for a single speed is its rate."""
        rates = self.rates[:, :, int(weekend)]
        low, high = rates.min(axis=1), rates.max(axis=1)
        for _ in range(20):
            middle = np.sqrt(low * high)
            too_high = (self.shares * 0.5 ** (rates / middle[:, None])).sum(axis=1) > 0.5
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        return high


def _model(
    answers: Answers, ages: Spans, silent: np.ndarray, only_joiners: bool, prior: MailPrior
) -> WaitingModel:
    answered = answers.weight.sum()

    def likelihood(points: np.ndarray, waiting: Waiting) -> np.ndarray:
        opened = 1 - waiting.unopened(ages).sum(axis=1)
        belief = normal_prior(points, logit(prior.join), _JOIN_PRIOR_SD)
        if only_joiners:
            return belief - np.log(np.maximum(opened, 1e-9)) @ silent
        return belief + answered * log_expit(points[:, 0]) + np.log1p(-expit(points) * opened) @ silent

    start = logit((answered + prior.join) / (answered + silent.sum() + 1))
    return WaitingModel(likelihood, np.array([start]), prior.waiting, answers)


def fit_response(
    mails: Mails, clock: Clock, now: float, prior: MailPrior, rng: np.random.Generator
) -> tuple[Response, Waiting]:
    """Where only joiners are recorded, their waits are right-truncated and pi is reported as 1.

    The paper can be read as slowing every mail down at weekends, or just those sent then. The log decides.
    """
    answers = pool_answers(clock, mails.invited, mails.joined, mails.weight, mails.dates_only, now)
    since, weight = (
        (mails.invited, mails.weight) if mails.only_joiners else (mails.silent_since, mails.silent_weight)
    )
    weekend = clock.is_weekend(since)
    (ages,), silent, group = pool([spans_between(clock, since, now, mails.dates_only)], weight, weekend)
    silent, weekend = np.maximum(silent, 0.0), flag_of_groups(group, weekend)

    model, cohorts = _model(answers, ages, silent, mails.only_joiners, prior), [silent]
    if clock.origin is not None and len(answers.weight):
        rival = _model(answers.by_day_sent(), ages.all_on(weekend), silent, mails.only_joiners, prior)
        if rival.height > model.height + _DAY_SENT_MARGIN:
            model, ages, cohorts = rival, ages.all_on(weekend), [silent * ~weekend, silent * weekend]
    points, waiting = model.draw(rng)

    unopened = waiting.unopened(ages)
    opened = 1 - unopened.sum(axis=1, keepdims=True)
    if mails.only_joiners:
        join, each = np.ones(len(points)), unopened / np.maximum(opened, 1e-3)
        variance = each * (1 + each)
    else:
        join = expit(points[:, 0])
        each = join[:, None, None] * unopened / (1 - join[:, None, None] * opened)
        variance = each * (1 - each)
    rates = waiting.rates_from_dates() if mails.dates_only and prior.sent_all_day else waiting.rates
    pending = (np.hstack([moment @ cohort for cohort in cohorts]) for moment in (each, variance))
    return Response(join, waiting.shares, rates, *pending), waiting


def joining_drift(
    mails: Mails, response: Response, waiting: Waiting, clock: Clock, now: float, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the factor by which recent days brought more joins than the mails then waiting should have.

    Judging mails by the day they were sent would take answers that merely come later for answers lost.
    """
    ticks = 1 if mails.dates_only or now > _MOST_PERIODS else 24
    tick = (np.concatenate([mails.invited, mails.silent_since]) * ticks).astype(int)
    count = np.bincount(tick, np.concatenate([mails.weight, mails.silent_weight]), 1).clip(min=0)
    used = np.flatnonzero(count)
    sent, some = (used + 0.5) / ticks, waiting.take(slice(20))

    def expected_by(time: float) -> float:
        ages = spans_between(clock, sent, time, mails.dates_only)
        ages = ages.all_on(clock.is_weekend(sent)) if response.by_day_sent else ages
        return float(response.join[:20] @ (1 - some.unopened(ages).sum(axis=1)) @ count[used] / 20)

    midnights = np.unique(np.linspace(0, int(now), _MOST_PERIODS + 1).round())
    expected = np.diff([expected_by(time) for time in midnights]).clip(min=0)
    joined = np.bincount(np.searchsorted(midnights, mails.joined, "right"), mails.weight, len(midnights) + 1)
    dispersion = mails.weight.mean() if len(mails.weight) else 1.0
    return drift_factor(joined[1:-1], expected, dispersion, len(response.join), rng)
