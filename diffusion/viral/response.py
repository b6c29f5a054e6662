"""Who joins after a mail, and how soon (the paper's pi and lambda), from a censored likelihood.

A mail answered after a wait t counts pi f(t). One still silent counts 1 - pi + pi S(t): it was ignored, or is
yet to be opened.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit

from diffusion.viral.clock import Clock
from diffusion.viral.drift import drift_factor
from diffusion.viral.posterior import normal_prior
from diffusion.viral.snapshot import Mails
from diffusion.viral.waiting import Waiting, WaitingPrior, fit_waiting, pool, pool_answers, spans_between

_JOIN_PRIOR_SD = 1.3


@dataclass(frozen=True)
class MailPrior:
    join: float
    waiting: WaitingPrior


# Centred on the paper's campaign. Friends write all day long, whereas a mailing leaves at one unknown hour.
VIRAL_PRIOR = MailPrior(0.26, WaitingPrior(rate=1 / 1.64, day_left_sd=0.3))
SEED_PRIOR = MailPrior(0.12, WaitingPrior(rate=1 / 3.88, day_left_sd=0.6))


@dataclass(frozen=True)
class Response:
    """Draws for one kind of mail. `pending` (draws, speeds) counts those who will join on a mail already sent."""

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

    def typical_rate(self, weekend: bool) -> np.ndarray:
        return Waiting(self.shares, self.rates, np.ones(len(self.join))).typical_rate(weekend)


def fit_response(mails: Mails, clock: Clock, now: float, prior: MailPrior, rng: np.random.Generator) -> Response:
    """Where only joiners are recorded, their waits are right-truncated and pi is reported as 1."""
    answers = pool_answers(clock, mails.invited, mails.joined, mails.weight, mails.dates_only, now)
    since, weight = (mails.invited, mails.weight) if mails.only_joiners else (mails.silent_since, mails.silent_weight)
    (ages,), silent, _ = pool([spans_between(clock, since, now, mails.dates_only)], weight)
    silent, answered = np.maximum(silent, 0.0), answers.weight.sum()

    def likelihood(points: np.ndarray, waiting: Waiting) -> np.ndarray:
        opened = 1 - waiting.unopened(ages).sum(axis=1)
        belief = normal_prior(points, logit(prior.join), _JOIN_PRIOR_SD)
        if mails.only_joiners:
            return belief - np.log(np.maximum(opened, 1e-9)) @ silent
        return belief + answered * log_expit(points[:, 0]) + np.log1p(-expit(points) * opened) @ silent

    start = logit((answered + prior.join) / (answered + silent.sum() + 1))
    points, waiting = fit_waiting(likelihood, np.array([start]), prior.waiting, answers, rng)
    unopened = waiting.unopened(ages)
    opened = 1 - unopened.sum(axis=1, keepdims=True)
    if mails.only_joiners:
        odds = unopened / np.maximum(opened, 1e-3)
        return Response(np.ones(len(points)), waiting.shares, waiting.rates, odds @ silent, odds * (1 + odds) @ silent)
    join = expit(points)[:, :, None]
    chance = join * unopened / (1 - join * opened)
    return Response(join.ravel(), waiting.shares, waiting.rates, chance @ silent, chance * (1 - chance) @ silent)


def joining_drift(
    mails: Mails, response: Response, clock: Clock, now: float, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the factor by which recent mails do better than average, among those old enough to judge."""
    sent = np.concatenate([mails.invited, mails.silent_since])
    ticks = 1 if mails.dates_only else 24
    tick = (sent * ticks).astype(int)
    count = np.bincount(tick, np.concatenate([mails.weight, mails.silent_weight]), 1).clip(min=0)
    joined = np.bincount(tick[: len(mails.weight)], mails.weight, len(count))
    used = np.flatnonzero(count)
    some = Waiting(response.shares[:20], response.rates[:20], np.ones(20))
    opened = 1 - some.unopened(spans_between(clock, (used + 0.5) / ticks, now, False)).sum(axis=1)
    expected = (response.join[:20, None] * opened).mean(axis=0) * count[used]
    ripe = opened.mean(axis=0) > 0.6
    dispersion = (1 - response.join.mean()) * (mails.weight.mean() if len(mails.weight) else 1.0)
    return drift_factor(joined[used][ripe], expected[ripe], dispersion, len(response.join), rng)
