"""Logs that record only those who joined, such as a tree of reposts.

Invitations, duplicates and the joining probability cannot be told apart here. Their product can: the
infection rate, its spread, how it falls as the campaign grows, and the time from one join to the next.
A participant who has been watched for a share F of that time has a negative binomial number of recruits
with mean F x the infection rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from diffusion.viral.crowding import LEAST_SLOPE, SLOPE_PRIOR_SD, Crowding
from diffusion.viral.events import VIRAL
from diffusion.viral.posterior import normal_prior
from diffusion.viral.response import Response
from diffusion.viral.snapshot import Snapshot
from diffusion.viral.spans import pool, pool_answers, spans_between
from diffusion.viral.waiting import Waiting, WaitingModel, WaitingPrior

_RANK_BINS = 12
# Logs of: the first participants' infection rate, the negative binomial's shape, and slope x participants.
_PRIOR_CENTRE = np.log([1.0, 0.5, 0.3])
_PRIOR_SD = np.array([1.0, 1.5, SLOPE_PRIOR_SD])


@dataclass(frozen=True)
class Cascade:
    """The infection rate is `invitations` x `crowding.new_share(participants)`; every invitation is accepted."""

    invitations: np.ndarray
    shape: np.ndarray
    crowding: Crowding
    response: Response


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
        return crowd - censored + normal_prior(points, _PRIOR_CENTRE, _PRIOR_SD)

    points, waiting = WaitingModel(likelihood, _PRIOR_CENTRE, WaitingPrior(1.0, 0.3), answers).draw(rng)
    rates = waiting.rates_from_dates() if mails.dates_only else waiting.rates
    shape, unopened = np.exp(points[:, 1:2]), waiting.unopened(ages)
    # Each participant's own pull is gamma-distributed given their recruits so far.
    scale = unopened / (shape / infection(points) + 1 - unopened.sum(axis=1))[:, None]
    pull = (recruits + parents * shape)[:, None]
    pending, variance = (pull * scale).sum(axis=2), (pull * scale * (1 + scale)).sum(axis=2)
    return Cascade(
        invitations=2 * np.exp(points[:, 0]),
        shape=shape.ravel(),
        crowding=Crowding(
            np.zeros(len(points)), np.exp(points[:, 2]) / count + LEAST_SLOPE, np.zeros(len(points), bool)
        ),
        response=Response(np.ones(len(points)), waiting.shares, rates, pending, variance),
    )
