"""A campaign as a continuous-time branching process: its equations, parameters and likelihoods.

With M unopened seed mails, V unopened viral mails, N participants, R people reached, and other people
joining at rate c, the means follow

    dM/dt = -lambda_m M
    dV/dt = -lambda_v V + mu dN/dt          mu = mu* (1 - theta),    logit theta = alpha_1 + alpha_2 R
    dN/dt = lambda_m pi_m M + lambda_v pi_v V + c

A mail is opened at rate lambda, and then leads to a join with probability pi. A participant sends mu*
invitations, of which a share theta are duplicates: they go to someone already reached. The infection rate,
or reproduction number, is pi_v mu.

The likelihood factorises. With f and S the density and survival function of the wait to open a mail:

    a mail that led to a join after t        pi f(t)
    a mail of age t with no join so far      1 - pi + pi S(t)        (a mixture cure model)
    duplicates among n invitations           Binomial(n, theta)

Where a log records only those who joined, a participant of age t has NegativeBinomial offspring with mean
(1 - S(t)) x the infection rate.

Departures from the paper (ERIM report ERS-2009-029-MKT):

- Futures are simulated in whole people. The paper's normal approximation fails for a small campaign, and its
  closed forms at an infection rate of 1. Tests hold the simulation to the exact `moments.py`.
- Priors are weak, and centred on its campaign, so that a few rows give a forecast. Its alpha_1 is read as
  -2.99, though printed without the sign.
- The prior on alpha_2 scales with the people reached so far, since saturation cannot be measured early on.
- Saturation in a line, as in a finite population, is averaged with the logit. They fit alike early, and part
  later.
- Mixtures of exponential waits, and Weibull waits, are averaged in. A long tail or a hump would bias pi.
- The weekend's rate applies to weekend hours or to mails sent then, as the log prefers. The paper allows both
  readings.
- mu* and pi_v may drift, and decay with the campaign's age, since campaigns tire. A forecast starts from the
  recent level, and continues a decay but never a rise.
- A delay between joining and inviting is added to the wait. The paper has none.
- Joiners of unknown source are shared out as in its section 4.2, but by weight and not at random.
- A tree of joiners shows no duplicates, so its mean offspring falls as the tree grows.
- Such a tree may have grown in a social feed (`fit/feed.py`), whose bursts stop sooner than a steady rate
  implies. There a few participants are spreaders, who bring tens or thousands.

Arrays of parameters have a row per posterior draw, and each log likelihood returns a value per draw.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gamma, gammaln, log_expit

from diffusion.calendar import Calendar
from diffusion.viral.data.durations import Durations, Waits


@dataclass(frozen=True)
class WaitingTime:
    """A mixture of Weibull waits. The paper's exponential has one component, of `shape` 1.

    `weights` is (draws, components). `rates` is lambda = 1 / the mean wait in days, as (draws, components,
    weekday or weekend). `day_left` is the share of its day that is left when a mail with no time is sent.
    """

    weights: np.ndarray
    rates: np.ndarray
    day_left: np.ndarray
    shape: np.ndarray

    def take(self, draws: np.ndarray | slice) -> WaitingTime:
        return WaitingTime(**{name: values[draws] for name, values in vars(self).items()})

    def survival(self, ages: Durations) -> np.ndarray:
        """The probability of being in each component and still unopened, as (draws, components, bins)."""
        return self._survival(self._cumulative_hazard(self._scaled(ages)))

    def cdf(self, ages: Durations) -> np.ndarray:
        """1 - S, as (draws, bins)."""
        return 1 - self.survival(ages).sum(axis=1)

    def log_likelihood(self, waits: Waits) -> np.ndarray:
        """The sum of log(S(before) - S(before + during))."""
        before = self._scaled(waits.before)
        start, end = (self._cumulative_hazard(t) for t in (before, before + self._scaled(waits.during)))
        return np.log((self._survival(start) * -np.expm1(start - end)).sum(axis=1)) @ waits.weight

    def rates_from_dates(self) -> np.ndarray:
        """The rates at which mails sent all day long would wait through as many midnights as these do."""
        return -np.expm1(-self.rates) * np.exp(np.minimum(self.rates * self.day_left[:, None, None], 5.0))

    def _scaled(self, durations: Durations) -> np.ndarray:
        """Each duration in units of each component's mean wait."""
        rates = self.rates.reshape(-1, 2)
        scaled = (rates @ durations.known.T).reshape(*self.weights.shape, len(durations.known))
        if durations.first_day.any():
            scaled += (rates @ durations.first_day.T).reshape(scaled.shape) * self.day_left[:, None, None]
        return scaled

    def _cumulative_hazard(self, scaled: np.ndarray) -> np.ndarray:
        shape = self.shape[:, None, None]
        return scaled if (shape == 1).all() else (scaled * gamma(1 + 1 / shape)) ** shape

    def _survival(self, cumulative_hazard: np.ndarray) -> np.ndarray:
        return self.weights[:, :, None] * np.exp(-np.minimum(cumulative_hazard, 600.0))


@dataclass(frozen=True)
class Saturation:
    """alpha_1 and alpha_2 (eq. 6). In `linear` draws, new people run out in a line, at R = 1 / slope."""

    intercept: np.ndarray
    slope: np.ndarray
    linear: np.ndarray

    def take(self, draws: np.ndarray | slice) -> Saturation:
        return Saturation(self.intercept[draws], self.slope[draws], self.linear[draws])

    def new_share(self, reached: np.ndarray | float) -> np.ndarray:
        """1 - theta, when `reached` people have been invited or have joined."""
        rise = self.slope * reached
        linear_rise = rise * self.linear
        return expit(linear_rise - rise - self.intercept) * np.maximum(1 - linear_rise, 0.0)

    @property
    def is_identified(self) -> bool:
        """Whether the log pins down the early rise in duplicates to within a factor of five."""
        initial_slope = self.slope * np.where(self.linear, 1.0, expit(self.intercept))
        low, high = np.quantile(initial_slope, [0.025, 0.975])
        return bool(high < 5 * low)


def join_log_likelihood(
    log_odds: np.ndarray, opened: np.ndarray, joins: float, censored: np.ndarray
) -> np.ndarray:
    """Of pi, given `joins`, and bins of `censored` mails that were each `opened` with probability 1 - S."""
    return joins * log_expit(log_odds) + np.log1p(-expit(log_odds)[:, None] * opened) @ censored


def duplicates_log_likelihood(new_share: np.ndarray, sent: np.ndarray, duplicates: np.ndarray) -> np.ndarray:
    new_share = new_share.clip(1e-12, 1 - 1e-12)
    return np.log1p(-new_share) @ duplicates + np.log(new_share) @ (sent - duplicates)


@dataclass(frozen=True)
class Offspring:
    """A tree's participants in bins: the `parents` in each, and their `totals` of offspring so far.

    Over the whole tree, `frequencies` of them have each of the distinct `counts` of offspring.
    """

    parents: np.ndarray
    totals: np.ndarray
    counts: np.ndarray
    frequencies: np.ndarray

    def log_likelihood(self, mean: np.ndarray, shape: np.ndarray, opened: np.ndarray) -> np.ndarray:
        """Negative binomial with mean `mean` x `opened`, less the terms that the waits' likelihood holds."""
        return (
            (gammaln(self.counts + shape) - gammaln(shape)) @ self.frequencies
            + np.log(mean / shape) @ self.totals
            - ((self.totals + self.parents * shape) * np.log1p(mean * opened / shape)).sum(axis=1)
        )


@dataclass(frozen=True)
class Response:
    """To one kind of mail: pi as `join`, and the exponential components of the wait.

    `pending` (draws, components) is the expected number who will yet join on a mail already sent. Where a
    mail keeps the rate of the day it was sent, it has weekday, then weekend columns.
    """

    join: np.ndarray
    weights: np.ndarray
    rates: np.ndarray
    pending: np.ndarray
    pending_variance: np.ndarray

    def take(self, draws: np.ndarray) -> Response:
        return Response(**{name: values[draws] for name, values in vars(self).items()})

    @property
    def unopened(self) -> np.ndarray:
        """M or V: the mails expected to be unopened, given that no join has come of them so far."""
        return self.pending.sum(axis=1) / self.join

    @property
    def by_day_sent(self) -> bool:
        return self.pending.shape[1] > self.weights.shape[1]

    def pending_rates(self, weekend: bool) -> np.ndarray:
        """The opening rate of each column of `pending`."""
        if self.by_day_sent:
            return np.hstack([self.rates[:, :, 0], self.rates[:, :, 1]])
        return self.rates[:, :, int(weekend)]

    def columns_for(self, weekend: bool) -> slice:
        """The columns of `pending` that a day's new mails join."""
        components = self.weights.shape[1]
        return slice(components, None) if weekend and self.by_day_sent else slice(components)

    def median_rate(self, weekend: bool) -> np.ndarray:
        """ln 2 / the median wait, by bisection. For a single component it is lambda."""
        rates = self.rates[:, :, int(weekend)]
        low, high = rates.min(axis=1), rates.max(axis=1)
        for _ in range(20):
            middle = np.sqrt(low * high)
            too_high = (self.weights * 0.5 ** (rates / middle[:, None])).sum(axis=1) > 0.5
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        return high


@dataclass(frozen=True)
class Decay:
    """Infectiousness falls as (1 + days from now / `scale`)^-`exponent`. At an exponent of 0 it is steady."""

    exponent: np.ndarray
    scale: float

    def take(self, draws: np.ndarray) -> Decay:
        return Decay(self.exponent[draws], self.scale)

    def factor(self, days_ahead: float) -> np.ndarray:
        return (1 + days_ahead / self.scale) ** -self.exponent


@dataclass(frozen=True)
class Spreaders:
    """A `share` of participants bring a Poisson number more, about a mean with a power-law tail.

    That mean is `level` x a mixture of gamma distributions of one `shape`, with `sizes` and `weights`.
    """

    share: np.ndarray
    level: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray
    shape: float

    def take(self, draws: np.ndarray | slice) -> Spreaders:
        return replace(self, share=self.share[draws], level=self.level[draws])

    @property
    def mean(self) -> np.ndarray:
        """Per participant, spreader or not."""
        return self.share * self.level * (self.weights @ self.sizes)

    @property
    def variance(self) -> np.ndarray:
        """Of a participant's own mean."""
        return (
            self.share * self.level**2 * (self.weights @ self.sizes**2) * (1 + 1 / self.shape) - self.mean**2
        )


@dataclass(frozen=True)
class Parameters:
    """Draws of all that a forecast needs, at the time `now`.

    `participants` is N. `reached` is R: everyone invited, or with `counts_only_joiners` those who accept.
    `invitations` is mu*, and `dispersion` its variance over its mean. `channels` holds each channel's joining
    probability, and `outside` the daily rate of people who join unasked.
    """

    calendar: Calendar
    now: float
    participants: float
    reached: float
    invitations: np.ndarray
    dispersion: np.ndarray
    saturation: Saturation
    viral: Response
    seed: Response
    channels: dict[str, np.ndarray]
    outside: np.ndarray
    counts_only_joiners: bool = False
    decay: Decay | None = None
    spreaders: Spreaders | None = None

    def take(self, draws: np.ndarray) -> Parameters:
        return replace(
            self,
            invitations=self.invitations[draws],
            dispersion=self.dispersion[draws],
            saturation=self.saturation.take(draws),
            viral=self.viral.take(draws),
            seed=self.seed.take(draws),
            channels={name: join[draws] for name, join in self.channels.items()},
            outside=self.outside[draws],
            decay=self.decay and self.decay.take(draws),
            spreaders=self.spreaders and self.spreaders.take(draws),
        )

    def resized(self, draws: int) -> Parameters:
        return self.take(np.arange(draws) % len(self.invitations))

    @property
    def infection_rate(self) -> np.ndarray:
        """pi_v mu: new participants per participant, now."""
        invitations = self.invitations + (self.spreaders.mean if self.spreaders else 0.0)
        return self.viral.join * invitations * self.saturation.new_share(self.reached)
