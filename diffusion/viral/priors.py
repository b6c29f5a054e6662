"""Weak priors, centred on the paper's campaign."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from diffusion.viral.model import WaitingTime


class Normal(NamedTuple):
    mean: float
    sd: float

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Normalised, so that the evidence of models of different sizes can be compared."""
        return -0.5 * np.square((values - self.mean) / self.sd) - math.log(self.sd * math.sqrt(2 * math.pi))


class StudentT(NamedTuple):
    """With four degrees of freedom."""

    centre: float
    scale: float

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return -2.5 * np.log1p(np.square((values - self.centre) / self.scale) / 4)


# Invitations per participant: a gamma prior, worth half a participant.
MEAN_INVITATIONS, PSEUDO_PARTICIPANTS = 2.0, 0.5

# Saturation. The prior on alpha_2 is scale-free: it is on log(alpha_2 x the people reached so far).
LOGIT_INTERCEPT, LOGIT_LOG_SLOPE = Normal(-3.0, 2.0), Normal(math.log(0.1), 2.3)
# Friends picked from a finite population are all new at first, and a line bites sooner than a logit.
LINEAR_INTERCEPT, LINEAR_LOG_SLOPE = Normal(-5.0, 2.5), Normal(math.log(0.01), 2.3)
# Even the weakest saturation stops a campaign within a few billion people.
MIN_SLOPE = 2e-9

# A channel's joining probability: a beta prior about the 34% of banner clicks that joined in the paper.
CLICK_BETA = (0.68, 1.32)

# People who join unasked: a gamma prior on their Poisson rate, which may change on any day.
ARRIVAL_SHAPE, ARRIVAL_CHANGE_PROBABILITY = 0.2, 0.03

# A tree of joiners: the logs of the negative binomial's shape, and of slope x participants.
TREE_LOG_SHAPE, TREE_LOG_SLOPE = Normal(math.log(0.5), 1.5), Normal(math.log(0.3), 2.3)
# In any finished tree the average participant has one offspring, so the average is held near that.
TREE_LOG_MEAN_OFFSPRING = StudentT(0.0, 0.2)

# A social feed: the logs of an ordinary participant's first infection rate and of the exponent of its decay.
FEED_LOG_RATE, FEED_LOG_DECAY = Normal(math.log(0.5), 1.0), Normal(math.log(0.7), 0.7)
# Decay sets in over about a day, which is how long a post stays news.
FEED_DECAY_DAYS = 1.0
# Spreaders bring ten or more, with P(more than k) falling as k^-tail. Whoever starts a cascade often is one.
SPREADER_LOG_ODDS, FOUNDER_SPREADER_SHARE = Normal(math.log(0.01), 1.0), 0.5
SPREADER_SMALLEST, SPREADER_TAIL, SPREADER_SHAPE = 10.0, 1.2, 2.0
# Attention comes and goes, so what is still to come differs by this factor from what the past implies.
FEED_LOG_ATTENTION = Normal(0.0, 1.1)
# Most logs that hold only joiners come from a feed.
FEED_LOG_ODDS = math.log(4)


class SpikeAndSlab(NamedTuple):
    """A grid of values, the first of them zero, with their log prior probabilities."""

    values: np.ndarray
    log_probabilities: np.ndarray


def _spike_and_slab(zero_probability: float, smallest: float, largest: float, count: int) -> SpikeAndSlab:
    probabilities = np.append(zero_probability, np.full(count, (1 - zero_probability) / count))
    return SpikeAndSlab(np.append(0.0, np.geomspace(smallest, largest, count)), np.log(probabilities))


# Drift in a log rate. Holidays and busy days are transient, and must not be taken for lasting change.
DRIFT_STEP_SD, DRIFT_TRANSIENT_SD = _spike_and_slab(0.9, 0.01, 1.0, 15), _spike_and_slab(0.7, 0.01, 0.6, 7)
# A rate may also decay, as (the log's age + time)^-exponent. An exponent of 1 has halved it so far.
DRIFT_DECAY = _spike_and_slab(0.8, 0.05, 3.0, 20)

# Waiting times. Heavy tails, since some campaigns close at weekends, and in some nobody joins at once.
LOG_WEEKEND_RATIO, LOG_DAY_LEFT = StudentT(-0.25, 0.5), math.log(0.5)
_LOG_RATE_SD, _MIXTURE_LOG_RATE_SD = 1.2, 2.5
_LOG_WEIGHT = Normal(0.0, 2.0)
_LOG_EXCESS_SHAPE = Normal(math.log(0.4), 0.6)
# Log prior odds against the paper's exponential.
_WEIBULL_LOG_ODDS, _LOG_ODDS_PER_COMPONENT = -2.0, -1.0
# Mean waits from nine months down to a minute and a half.
_FEED_RATES = 6.0 ** np.arange(8) / 280


@dataclass(frozen=True)
class WaitingPrior:
    """On points that hold the logs of: the weekend rate / the weekday rate, the day left, each component's
    rate, each later component's weight, and for a Weibull its shape - 1. A point's length gives its form.
    """

    rate: float
    day_left_scale: float

    def waiting_time(self, points: np.ndarray, min_components: int = 1) -> WaitingTime:
        """Components of no weight make up `min_components`, so that different forms can be stacked."""
        log_rates, log_weights, log_excess_shape = _split(points)
        weekday = np.exp(log_rates)
        weights = np.exp(np.column_stack([np.zeros(len(points)), log_weights]))
        if (missing := min_components - weekday.shape[1]) > 0:
            padding = ((0, 0), (0, missing))
            weekday, weights = np.pad(weekday, padding, "edge"), np.pad(weights, padding)
        return WaitingTime(
            weights=weights / weights.sum(axis=1, keepdims=True),
            rates=np.stack([weekday, weekday * np.exp(points[:, :1])], axis=2),
            day_left=np.exp(points[:, 1]),
            shape=1 + np.exp(log_excess_shape).sum(axis=1),
        )

    def log_density(self, points: np.ndarray) -> np.ndarray:
        log_rates, log_weights, log_excess_shape = _split(points)
        count = components(points)
        log_rate = Normal(math.log(self.rate), _LOG_RATE_SD if count == 1 else _MIXTURE_LOG_RATE_SD)
        return (
            _calendar_log_density(points, self.day_left_scale)
            + log_rate.log_density(log_rates).sum(axis=1)
            + (_LOG_WEIGHT.log_density(log_weights) + _LOG_ODDS_PER_COMPONENT).sum(axis=1)
            + (_LOG_EXCESS_SHAPE.log_density(log_excess_shape) + _WEIBULL_LOG_ODDS).sum(axis=1)
            + math.log(math.factorial(count))  # label switching: the sampler sees one order of the components
        )


@dataclass(frozen=True)
class FeedWaitingPrior:
    """Waits with a power-law tail, S(t) = (1 + t / plateau)^-tail, as in Zhao et al. (2015).

    That is a gamma mixture of exponentials, here on a grid of rates. Points hold the logs of the weekend
    rate / the weekday rate, the day left, the plateau in days and the tail's exponent.
    """

    log_plateau: Normal
    log_tail: Normal
    day_left_scale: float

    @property
    def start(self) -> np.ndarray:
        return np.array([LOG_WEEKEND_RATIO.centre, LOG_DAY_LEFT, self.log_plateau.mean, self.log_tail.mean])

    def waiting_time(self, points: np.ndarray) -> WaitingTime:
        weekend_ratio, day_left, plateau, tail = np.exp(points).T[:, :, None]
        weights = softmax(tail * np.log(_FEED_RATES) - plateau * _FEED_RATES, axis=1)
        weekday = np.broadcast_to(_FEED_RATES, weights.shape)
        rates = np.stack([weekday, weekday * weekend_ratio], axis=2)
        return WaitingTime(weights, rates, day_left.ravel(), np.ones(len(points)))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return (
            _calendar_log_density(points, self.day_left_scale)
            + self.log_plateau.log_density(points[:, 2])
            + self.log_tail.log_density(points[:, 3])
        )


def _calendar_log_density(points: np.ndarray, day_left_scale: float) -> np.ndarray:
    day_left = StudentT(LOG_DAY_LEFT, day_left_scale)
    return LOG_WEEKEND_RATIO.log_density(points[:, 0]) + day_left.log_density(points[:, 1])


def components(points: np.ndarray) -> int:
    """The number of mixture components in points of a `WaitingPrior`."""
    return (points.shape[1] - 1) // 2


def _split(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = components(points)
    return points[:, 2 : 2 + count], points[:, 2 + count : 1 + 2 * count], points[:, 1 + 2 * count :]


@dataclass(frozen=True)
class MailPrior:
    """`join` is the median of pi. Friends write all day long, but a mailing leaves at one unknown hour."""

    join: float
    waiting: WaitingPrior
    sent_all_day: bool

    @property
    def join_log_odds(self) -> Normal:
        return Normal(math.log(self.join / (1 - self.join)), 1.3)


VIRAL_MAIL = MailPrior(0.26, WaitingPrior(rate=1 / 1.64, day_left_scale=0.3), sent_all_day=True)
SEED_MAIL = MailPrior(0.12, WaitingPrior(rate=1 / 3.88, day_left_scale=0.6), sent_all_day=False)
TREE_WAITING = WaitingPrior(rate=1.0, day_left_scale=0.3)
FEED_WAITING = FeedWaitingPrior(Normal(math.log(0.02), 1.3), Normal(math.log(0.6), 0.5), day_left_scale=0.3)
