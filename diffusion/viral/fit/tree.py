"""Logs that record only those who joined, such as a tree of reposts.

Invitations, duplicates and the joining probability cannot be told apart here. Their product can: the
infection rate, its dispersion, how it falls as the campaign grows, and the time from one join to the next.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from diffusion.viral import priors
from diffusion.viral.data.durations import bin_durations, durations_between, observed_waits
from diffusion.viral.data.events import VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.waiting import WaitingModel
from diffusion.viral.model import Offspring, Response, Saturation, WaitingTime

_RANK_BINS = 12
_FEED_RATE_RATIO = 10


@dataclass(frozen=True)
class Tree:
    """The infection rate is `invitations` x `saturation.new_share(participants)`: all invited join.

    `shape` is that of the negative binomial offspring distribution.
    """

    invitations: np.ndarray
    shape: np.ndarray
    saturation: Saturation
    response: Response
    is_feed: bool = False


def fit_tree(snapshot: Snapshot, rng: np.random.Generator) -> Tree:
    """Points hold the logs of the first infection rate, of the shape, and of slope x participants."""
    mails, calendar, now = snapshot.mails[VIRAL], snapshot.calendar, snapshot.now
    joined, counts = (snapshot.participants[name].to_numpy() for name in ("joined", "offspring"))
    size = len(joined)
    # Participants whose parent is not in the log are still somebody's offspring.
    counts = counts * max(mails.weight.sum() / max(counts.sum(), 1.0), 1.0)
    rank, ages = np.arange(size) / size, durations_between(calendar, joined, now, mails.dates_only)
    (ages,), parents, bins = bin_durations([ages], np.ones(size), (rank * _RANK_BINS).astype(int))
    offspring = Offspring(parents, np.bincount(bins, counts), *np.unique(counts, return_counts=True))
    rank = np.bincount(bins, rank) / parents

    def infection_rate(points: np.ndarray) -> np.ndarray:
        return 2 * np.exp(points[:, :1]) * expit(-np.exp(points[:, 2:]) * rank) + 1e-12

    def log_density(points: np.ndarray, waiting: WaitingTime) -> np.ndarray:
        mean = infection_rate(points)
        return (
            offspring.log_likelihood(mean, np.exp(points[:, 1:2]), waiting.cdf(ages))
            + priors.TREE_LOG_SHAPE.log_density(points[:, 1])
            + priors.TREE_LOG_SLOPE.log_density(points[:, 2])
            + 2 * priors.TREE_LOG_MEAN_OFFSPRING.log_density(np.log(mean @ parents / size))
        )

    start = np.array([0.0, priors.TREE_LOG_SHAPE.mean, priors.TREE_LOG_SLOPE.mean])
    model = WaitingModel(log_density, start, priors.TREE_WAITING, observed_waits(calendar, mails, now))
    points, waiting = model.draw(rng)
    rates = waiting.rates_from_dates() if mails.dates_only else waiting.rates

    # Given their offspring so far, each participant's own mean is gamma-distributed.
    shape, unopened = np.exp(points[:, 1:2]), waiting.survival(ages)
    scale = unopened / (shape / infection_rate(points) + 1 - unopened.sum(axis=1))[:, None]
    mean = (offspring.totals + parents * shape)[:, None] * scale
    pending, variance = mean.sum(axis=2), (mean * (1 + scale)).sum(axis=2)
    draws, slope = len(points), np.exp(points[:, 2]) / size + priors.MIN_SLOPE
    tree = Tree(
        invitations=2 * np.exp(points[:, 0]),
        shape=shape.ravel(),
        saturation=Saturation(np.zeros(draws), slope, np.zeros(draws, bool)),
        response=Response(np.ones(draws), waiting.weights, rates, pending, variance),
    )
    if np.median(rates[:, :, 0].max(axis=1) / rates[:, :, 0].min(axis=1)) < _FEED_RATE_RATIO:
        return tree
    return _as_feed(tree, mails.joined - mails.invited, now - joined[0], rng)


def _as_feed(tree: Tree, waits: np.ndarray, age: float, rng: np.random.Generator) -> Tree:
    """Waits that range from minutes to days are the mark of a feed, where attention comes and goes.

    There the tail goes on beyond what a young log can show: waits up to ten times its age bring some share of
    what those down to a tenth of it brought. And interest may well fade sooner than the waits so far suggest.
    """
    response, draws = tree.response, len(tree.shape)
    attention = np.minimum(rng.lognormal(*priors.FEED_LOG_ATTENTION, (draws, 1)), 1.0)
    tail = ((waits > age / 10).sum() + 1) * rng.lognormal(*priors.FEED_LOG_TAIL, (draws, 1)) * attention
    response = Response(
        join=response.join,
        weights=np.pad(response.weights, ((0, 0), (0, 1))),
        rates=np.concatenate([response.rates, np.full((draws, 1, 2), 1 / (5 * age))], axis=1),
        pending=np.hstack([response.pending * attention, tail]),
        pending_variance=np.hstack([response.pending_variance * attention, tail]),
    )
    return replace(tree, invitations=tree.invitations * attention.ravel(), response=response, is_feed=True)
