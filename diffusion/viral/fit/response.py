"""Who joins after a mail, and how soon (pi and lambda), from the censored likelihood."""

import numpy as np
from scipy.special import expit, logit

from diffusion.calendar import Calendar
from diffusion.viral.data.days import is_weekend
from diffusion.viral.data.durations import (
    Durations,
    Waits,
    any_in_bin,
    bin_durations,
    durations_between,
    observed_waits,
)
from diffusion.viral.data.snapshot import Mails
from diffusion.viral.fit.drift import Drift, fit_drift
from diffusion.viral.fit.waiting import WaitingModel
from diffusion.viral.model import Response, WaitingTime, join_log_likelihood
from diffusion.viral.priors import MailPrior

# The log-posterior margin by which the day of sending must beat the day of opening as what sets the rate.
_DAY_SENT_MARGIN = 1.5
_MAX_DRIFT_PERIODS = 90
_DRIFT_DRAWS = 20


def fit_response(
    mails: Mails, calendar: Calendar, now: float, prior: MailPrior, rng: np.random.Generator
) -> tuple[Response, WaitingTime]:
    """Where only joiners are recorded, their waits are right-truncated and pi is reported as 1.

    The paper can be read as slowing every mail down at weekends, or just those sent then. The log decides.
    """
    waits = observed_waits(calendar, mails, now)
    sent, weight = (
        (mails.invited, mails.weight) if mails.only_joiners else (mails.censored_since, mails.censored_weight)
    )
    weekend = is_weekend(calendar, sent)
    (ages,), counts, bins = bin_durations(
        [durations_between(calendar, sent, now, mails.dates_only)], weight, weekend
    )
    counts, weekend = np.maximum(counts, 0.0), any_in_bin(bins, weekend)

    model, cohorts = _model(waits, ages, counts, mails.only_joiners, prior), [counts]
    if calendar.dated and len(waits.weight):
        by_day_sent = _model(waits.by_day_sent(), ages.all_on(weekend), counts, mails.only_joiners, prior)
        if by_day_sent.margin_over(model) > _DAY_SENT_MARGIN:
            model, ages, cohorts = by_day_sent, ages.all_on(weekend), [counts * ~weekend, counts * weekend]
    log_odds, waiting = model.draw(rng)

    # The joins still to come from one mail of each age: geometric if truncated, Bernoulli if censored.
    unopened = waiting.survival(ages)
    opened = 1 - unopened.sum(axis=1, keepdims=True)
    if mails.only_joiners:
        join, mean = np.ones(len(log_odds)), unopened / np.maximum(opened, 1e-3)
        variance = mean * (1 + mean)
    else:
        join = expit(log_odds[:, 0])
        mean = unopened * (join[:, None, None] / (1 - join[:, None, None] * opened))
        variance = mean * (1 - mean)
    rates = waiting.rates_from_dates() if mails.dates_only and prior.sent_all_day else waiting.rates
    pending = (np.hstack([moment @ cohort for cohort in cohorts]) for moment in (mean, variance))
    return Response(join, waiting.weights, rates, *pending), waiting


def _model(
    waits: Waits, ages: Durations, counts: np.ndarray, truncated: bool, prior: MailPrior
) -> WaitingModel:
    """`counts` of mails have each of the `ages`. They are the censored ones or, if `truncated`, the joins."""
    joins = waits.weight.sum()

    def log_density(points: np.ndarray, waiting: WaitingTime) -> np.ndarray:
        log_odds, opened = points[:, 0], waiting.cdf(ages)
        log_prior = prior.join_log_odds.log_density(log_odds)
        if truncated:
            return log_prior - np.log(np.maximum(opened, 1e-9)) @ counts
        return log_prior + join_log_likelihood(log_odds, opened, joins, counts)

    start = logit((joins + prior.join) / (joins + counts.sum() + 1))
    return WaitingModel(log_density, np.array([start]), prior.waiting, waits)


def joining_drift(
    mails: Mails,
    response: Response,
    waiting: WaitingTime,
    calendar: Calendar,
    now: float,
    rng: np.random.Generator,
) -> Drift:
    """By how much recent days brought more joins than the mails then unopened should have.

    Judging mails by the day they were sent would take joins that merely come later for joins lost.
    """
    ticks_per_day = 1 if mails.dates_only or now > _MAX_DRIFT_PERIODS else 24
    tick = (np.concatenate([mails.invited, mails.censored_since]) * ticks_per_day).astype(int)
    counts = np.bincount(tick, np.concatenate([mails.weight, mails.censored_weight]), 1).clip(min=0)
    used = np.flatnonzero(counts)
    sent, draws = (used + 0.5) / ticks_per_day, slice(_DRIFT_DRAWS)

    def expected_joins(time: float) -> float:
        ages = durations_between(calendar, sent, time, mails.dates_only)
        ages = ages.all_on(is_weekend(calendar, sent)) if response.by_day_sent else ages
        return float(np.mean(response.join[draws] * (waiting.take(draws).cdf(ages) @ counts[used])))

    midnights = np.unique(np.linspace(0, int(now), _MAX_DRIFT_PERIODS + 1).round())
    expected = np.diff([expected_joins(time) for time in midnights]).clip(min=0)
    joined = np.bincount(np.searchsorted(midnights, mails.joined, "right"), mails.weight, len(midnights) + 1)
    dispersion = mails.weight.mean() if len(mails.weight) else 1.0
    middays = (midnights[1:] + midnights[:-1]) / 2
    return fit_drift(joined[1:-1], expected, middays / now, dispersion, len(response.join), rng)
