"""A tree of joiners as a social feed leaves it (Zhao et al. 2015; Kobayashi and Lambiotte 2016).

Waits have a power-law tail, infectiousness decays with the cascade's age, and a few participants are
spreaders. Participant i, who joined at age t_i, has in all a Poisson number of offspring with mean

    own_i x (1 + t_i / a day)^-gamma x saturation

where own_i comes from a mixture of gamma distributions: one for ordinary people, and several for spreaders.

Reposts are far from independent: one parent's followers all sleep, wake and lose interest together. So the
likelihood is tempered. Siblings share their weight, and no tree counts as more than a modest sample.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln, softmax

from diffusion.inference.optimise import Modes
from diffusion.viral import priors
from diffusion.viral.data.durations import bin_durations, durations_between, observed_waits
from diffusion.viral.data.events import VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.averaging import find_mode, log_evidence, sample_model
from diffusion.viral.fit.tree import RANK_BINS, Tree, offspring_counts, tree_saturation
from diffusion.viral.fit.waiting import WaitingModel
from diffusion.viral.model import Decay, Response, Spreaders, WaitingTime

# The most that one parent's waits, all waits, and all counts of offspring can weigh, in observations.
_MAX_SIBLINGS, _MAX_WAITS, _MAX_PARENTS = 10, 60, 500
_SIZE_RATIO, _MIN_SIZES = 4.0, 4
# Points begin with the logs of: an ordinary participant's first infection rate, its gamma shape, slope x
# participants, the decay's exponent, and the odds of a spreader. A steady rate has only the first three.
_PRIORS = (
    priors.FEED_LOG_RATE,
    priors.TREE_LOG_SHAPE,
    priors.TREE_LOG_SLOPE,
    priors.FEED_LOG_DECAY,
    priors.SPREADER_LOG_ODDS,
)
_STEADY, _FEED = 3, len(_PRIORS)
_START = np.array([prior.mean for prior in _PRIORS])


class FeedModel:
    """Participants are held in cells of like age and count of offspring."""

    def __init__(self, snapshot: Snapshot) -> None:
        mails, calendar, now = snapshot.mails[VIRAL], snapshot.calendar, snapshot.now
        _, family, siblings = np.unique(mails.invited, return_inverse=True, return_counts=True)
        weight = mails.weight / (1 + (siblings[family] - 1) / _MAX_SIBLINGS)
        weight *= min(_MAX_WAITS / weight.sum(), 1.0)
        self._waits = observed_waits(calendar, replace(mails, weight=weight), now)
        (self._parent_ages,), self._parent_weights, _ = bin_durations(
            [durations_between(calendar, mails.invited, now, mails.dates_only)], weight
        )

        joined, counts = snapshot.participants["joined"].to_numpy(), offspring_counts(snapshot)
        self._size, self._age, self._dates_only = len(joined), now - joined[0], mails.dates_only
        rank, founder = (
            np.arange(self._size) / self._size,
            snapshot.participants["source"].to_numpy() != VIRAL,
        )
        (self._ages,), self._parents, cells = bin_durations(
            [durations_between(calendar, joined, now, mails.dates_only)],
            np.ones(self._size),
            (rank * RANK_BINS).astype(int),
            (3 * np.log1p(counts)).astype(int),
            founder,
        )
        self._rank, self._counts, self._log_age, self._founder_share = (
            np.bincount(cells, values) / self._parents
            for values in (
                rank,
                counts,
                np.log1p((joined - joined[0]) / priors.FEED_DECAY_DAYS),
                founder * priors.FOUNDER_SPREADER_SHARE / max(founder.sum(), 1),
            )
        )
        # The next spreader may be larger than any so far.
        steps = np.log(counts.max() / priors.SPREADER_SMALLEST + 1) / np.log(_SIZE_RATIO)
        self._sizes = priors.SPREADER_SMALLEST * _SIZE_RATIO ** np.arange(max(int(steps) + 2, _MIN_SIZES))
        self._size_weights = softmax(-priors.SPREADER_TAIL * np.log(self._sizes))

    def log_evidences(self) -> list[float]:
        """Of a steady rate with no spreaders and any of the usual waits, and of the feed."""
        steady = WaitingModel(self._log_density, _START[:_STEADY], priors.TREE_WAITING, self._waits)
        return [log_evidence(steady.modes), log_evidence([self._mode])]

    def draw(self, rng: np.random.Generator) -> Tree:
        points = sample_model(self._log_posterior, self._mode, rng).points
        waiting = priors.FEED_WAITING.waiting_time(points[:, _FEED:])
        rate, shape, _, exponent = np.exp(points[:, :4]).T
        share, decay = expit(points[:, 4]), Decay(exponent, priors.FEED_DECAY_DAYS + self._age)
        level = (decay.scale / priors.FEED_DECAY_DAYS) ** -exponent
        spreaders = Spreaders(
            share, np.ones(len(share)), self._sizes, self._size_weights, priors.SPREADER_SHAPE
        )

        attention = rng.lognormal(*priors.FEED_LOG_ATTENTION, (len(points), 1))
        pending, own_variance = self._pending(points[:, :_FEED], waiting)
        pending, own_variance = pending * attention, own_variance * attention**2
        rates = waiting.rates_from_dates() if self._dates_only else waiting.rates
        return Tree(
            invitations=2 * level * rate * (1 - share),
            first_rate=rate * (1 - share) + spreaders.mean,
            shape=shape,
            saturation=tree_saturation(points[:, 2], self._size),
            response=Response(np.ones(len(points)), waiting.weights, rates, pending, pending + own_variance),
            decay=decay,
            spreaders=replace(spreaders, level=2 * level),
            feed_weight=1.0,
        )

    @cached_property
    def _mode(self) -> Modes:
        return find_mode(self._log_posterior, np.append(_START, priors.FEED_WAITING.start))

    def _log_posterior(self, points: np.ndarray) -> np.ndarray:
        others, timing = points[:, :_FEED], points[:, _FEED:]
        waiting = priors.FEED_WAITING.waiting_time(timing)
        return (
            self._log_density(others, waiting)
            + waiting.log_likelihood(self._waits)
            + priors.FEED_WAITING.log_density(timing)
        )

    def _log_density(self, points: np.ndarray, waiting: WaitingTime) -> np.ndarray:
        """The prior of `points`, the likelihood of the counts, and the right truncation of the waits."""
        log_joint = self._kinds(points, waiting.cdf(self._ages))[0]
        return (
            sum(prior.log_density(column) for prior, column in zip(_PRIORS, points.T, strict=False))
            + np.logaddexp.reduce(log_joint, axis=0) @ self._parents * min(_MAX_PARENTS / self._size, 1.0)
            - np.log(np.maximum(waiting.cdf(self._parent_ages), 1e-12)) @ self._parent_weights
        )

    def _kinds(self, points: np.ndarray, opened: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By kind of participant, draw and cell: the log probability of that kind with the cell's count, and
        the shape and scale of the gamma posterior of a participant's mean offspring.
        """
        rate, shape, slope = np.exp(points[:, :_STEADY]).T[:, :, None]
        level = 2 * expit(-slope * self._rank) + 1e-12
        kinds = [(np.zeros(1), rate, shape)]
        if points.shape[1] == _FEED:
            level = level * np.exp(-np.exp(points[:, 3:4]) * self._log_age)
            share = expit(points[:, 4:]) * (1 - self._founder_share) + self._founder_share
            kinds = [(np.log1p(-share), rate, shape)] + [
                (np.log(share * weight), size, np.array([[priors.SPREADER_SHAPE]]))
                for size, weight in zip(self._sizes, self._size_weights, strict=True)
            ]
        log_joint, shapes, scales = np.empty((3, len(kinds), *opened.shape))
        for kind, (log_share, mean, shape) in enumerate(kinds):
            scale = mean * level / shape
            seen = scale * np.maximum(opened, 1e-12)
            shapes[kind], scales[kind] = self._counts + shape, scale / (1 + seen)
            log_joint[kind] = (
                log_share
                + gammaln(self._counts + shape)
                - gammaln(shape)
                + self._counts * np.log(seen)
                - shapes[kind] * np.log1p(seen)
            )
        return log_joint, shapes, scales

    def _pending(self, points: np.ndarray, waiting: WaitingTime) -> tuple[np.ndarray, np.ndarray]:
        """The mean of the offspring still to come, by component of the wait, and that mean's variance."""
        unopened = waiting.survival(self._ages)
        log_joint, shapes, scales = self._kinds(points, 1 - unopened.sum(axis=1))
        probability = softmax(log_joint, axis=0)
        mean = (probability * shapes * scales).sum(axis=0)
        variance = (probability * shapes * (shapes + 1) * scales**2).sum(axis=0) - mean**2
        return (unopened * mean[:, None]) @ self._parents, (unopened**2 * variance[:, None]) @ self._parents
