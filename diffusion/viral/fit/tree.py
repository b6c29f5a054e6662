"""Logs that record only those who joined, such as a tree of reposts.

Invitations, duplicates and the joining probability cannot be told apart here. Their product can: the
infection rate, its spread, how it falls as the campaign grows, and the time from one join to the next.
A participant who has been watched for a share F of that time has a negative binomial number of recruits
with mean F x the infection rate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammaln

from diffusion.viral.crowding import LEAST_SLOPE, SLOPE_PRIOR_SD, Crowding
from diffusion.viral.data.durations import pool, pool_answers, spans_between
from diffusion.viral.data.events import VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.averaging import normal_prior, student_prior
from diffusion.viral.fit.response import Response
from diffusion.viral.fit.waiting import Waiting, WaitingModel, WaitingPrior

_RANK_BINS = 12
_AVERAGE_SCALE = 0.2
# Priors on the logs of the negative binomial's shape, and of slope x participants.
_PRIOR_CENTRE = np.log([0.5, 0.3])
_PRIOR_SD = np.array([1.5, SLOPE_PRIOR_SD])
# In any finished tree the average participant has recruited one, so a prior holds the average near that.
_AVERAGE_SCALE = 0.2
_LONG_TAIL_RATIO = 10
_TAIL_PRIOR = (np.log(0.3), 1.3)
_ATTENTION_SD = 1.0


@dataclass(frozen=True)
class Cascade:
    """The infection rate is `invitations` x `crowding.new_share(participants)`: all invited join."""

    invitations: np.ndarray
    shape: np.ndarray
    crowding: Crowding
    response: Response
    is_feed: bool = False


def fit_cascade(snapshot: Snapshot, rng: np.random.Generator) -> Cascade:
    mails, clock, now = snapshot.mails[VIRAL], snapshot.clock, snapshot.now
    joined, children = (snapshot.participants[name].to_numpy() for name in ("joined", "children"))
    count = len(joined)
    # Recruits whose recruiter is not in the log are still somebody's.
    children = children * max(mails.weight.sum() / max(children.sum(), 1.0), 1.0)
    answers = pool_answers(clock, mails.invited, mails.joined, mails.weight, mails.dates_only, now)
    rank = np.arange(count) / count
    ages = spans_between(clock, joined, now, mails.dates_only)
    (ages,), parents, group = pool([ages], np.ones(count), (rank * _RANK_BINS).astype(int))
    recruits, rank = np.bincount(group, children), np.bincount(group, rank) / parents
    sizes, families = np.unique(children, return_counts=True)

    def infection(points: np.ndarray) -> np.ndarray:
        return 2 * np.exp(points[:, :1]) * expit(-np.exp(points[:, 2:]) * rank) + 1e-12

    def likelihood(points: np.ndarray, waiting: Waiting) -> np.ndarray:
        mean, shape = infection(points), np.exp(points[:, 1:2])
        watched = 1 - waiting.unopened(ages).sum(axis=1)
        crowd = (gammaln(sizes + shape) - gammaln(shape)) @ families + np.log(mean / shape) @ recruits
        censored = ((recruits + parents * shape) * np.log1p(mean * watched / shape)).sum(axis=1)
        belief = normal_prior(points[:, 1:], _PRIOR_CENTRE, _PRIOR_SD)
        belief += 2 * student_prior(np.log(mean @ parents / count), 0.0, _AVERAGE_SCALE)
        return crowd - censored + belief

    points, waiting = WaitingModel(
        likelihood, np.append(0.0, _PRIOR_CENTRE), WaitingPrior(1.0, 0.3), answers
    ).draw(rng)
    rates = waiting.rates_from_dates() if mails.dates_only else waiting.rates
    shape, unopened = np.exp(points[:, 1:2]), waiting.unopened(ages)
    # Each participant's own pull is gamma-distributed given their recruits so far.
    scale = unopened / (shape / infection(points) + 1 - unopened.sum(axis=1))[:, None]
    pull = (recruits + parents * shape)[:, None]
    pending, variance = (pull * scale).sum(axis=2), (pull * scale * (1 + scale)).sum(axis=2)
    cascade = Cascade(
        invitations=2 * np.exp(points[:, 0]),
        shape=shape.ravel(),
        crowding=Crowding(
            np.zeros(len(points)), np.exp(points[:, 2]) / count + LEAST_SLOPE, np.zeros(len(points), bool)
        ),
        response=Response(np.ones(len(points)), waiting.shares, rates, pending, variance),
    )
    return _allow_for_attention(cascade, mails.joined - mails.invited, now - joined[0], rng)


def _allow_for_attention(
    cascade: Cascade, waits: np.ndarray, age: float, rng: np.random.Generator
) -> Cascade:
    """Waits that range from minutes to days are the mark of a feed, where attention comes and goes.

    There the tail goes on beyond what a young log can show: waits up to ten times its age bring some share of
    what those down to a tenth of it brought. And interest may well fade sooner than the waits so far suggest.
    """
    response, draws = cascade.response, len(cascade.shape)
    rates = response.rates[:, :, 0]
    if np.median(rates.max(axis=1) / rates.min(axis=1)) < _LONG_TAIL_RATIO:
        return cascade
    attention = np.minimum(rng.lognormal(0.0, _ATTENTION_SD, draws), 1.0)[:, None]
    late = ((waits > age / 10).sum() + 1) * rng.lognormal(*_TAIL_PRIOR, (draws, 1)) * attention
    response = Response(
        join=response.join,
        shares=np.pad(response.shares, ((0, 0), (0, 1))),
        rates=np.concatenate([response.rates, np.full((draws, 1, 2), 1 / (5 * age))], axis=1),
        pending=np.hstack([response.pending * attention, late]),
        pending_variance=np.hstack([response.pending_variance * attention, late]),
    )
    return replace(
        cascade, invitations=cascade.invitations * attention.ravel(), response=response, is_feed=True
    )
