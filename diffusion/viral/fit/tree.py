"""A log that records only those who joined, as a campaign with a steady rate would leave it.

Invitations, duplicates and the joining probability cannot be told apart here. Their product can: the
infection rate, its dispersion, how it falls as the campaign grows, and the time from one join to the next.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from diffusion.viral import priors
from diffusion.viral.data.durations import bin_durations, durations_between, observed_waits
from diffusion.viral.data.events import VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.waiting import WaitingModel
from diffusion.viral.model import Decay, Offspring, Response, Saturation, Spreaders, WaitingTime

RANK_BINS = 12


@dataclass(frozen=True)
class Tree:
    """The infection rate is `invitations` x `saturation.new_share(participants)`: all invited join.

    `shape` is that of the negative binomial offspring distribution. Both leave out `spreaders`, whom the
    `first_rate` of infection includes. `feed_weight` is the share of draws that come from the feed model.
    """

    invitations: np.ndarray
    first_rate: np.ndarray
    shape: np.ndarray
    saturation: Saturation
    response: Response
    decay: Decay | None = None
    spreaders: Spreaders | None = None
    feed_weight: float = 0.0


def offspring_counts(snapshot: Snapshot) -> np.ndarray:
    """Participants whose parent is not in the log are still somebody's offspring."""
    counts = snapshot.participants["offspring"].to_numpy()
    return counts * max(snapshot.mails[VIRAL].weight.sum() / max(counts.sum(), 1.0), 1.0)


def tree_saturation(log_slope: np.ndarray, size: int) -> Saturation:
    """The new share starts at a half. `log_slope` is that of slope x the tree's `size`."""
    zeros = np.zeros(len(log_slope))
    return Saturation(zeros, np.exp(log_slope) / size + priors.MIN_SLOPE, zeros.astype(bool))


def fit_tree(snapshot: Snapshot, rng: np.random.Generator) -> Tree:
    """Points hold the logs of the first infection rate, of the shape, and of slope x participants."""
    mails, calendar, now = snapshot.mails[VIRAL], snapshot.calendar, snapshot.now
    joined, counts = snapshot.participants["joined"].to_numpy(), offspring_counts(snapshot)
    size = len(joined)
    rank, ages = np.arange(size) / size, durations_between(calendar, joined, now, mails.dates_only)
    (ages,), parents, bins = bin_durations([ages], np.ones(size), (rank * RANK_BINS).astype(int))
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
    return Tree(
        invitations=2 * np.exp(points[:, 0]),
        first_rate=np.exp(points[:, 0]),
        shape=shape.ravel(),
        saturation=tree_saturation(points[:, 2], size),
        response=Response(np.ones(len(points)), waiting.weights, rates, pending, variance),
    )
