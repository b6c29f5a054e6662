"""The branching process run forward a day at a time, for many parameter draws at once.

Only the mails that will lead to a join are tracked. Within a day the process advances by generation: the
day's joiners invite, some of those invited join that same day and invite in turn, and saturation is updated
after each generation. Counts are whole numbers, so small campaigns can die out, and nothing is singular at
an infection rate of 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from diffusion.viral.data.days import is_weekend
from diffusion.viral.model import Parameters, Response, Saturation, Spreaders

Seeding = Mapping[str, np.ndarray]
"""Mails or clicks by source for each forecast day; shape (days,), or (days, draws) to compare plans."""

_MAX_GENERATIONS_PER_DAY = 200
_MAX_PEOPLE = 1e13
# An expected path never quite ends, so it is cut off when so few people are pending.
_NEGLIGIBLE_PENDING = 1e-5
# Nor does its chain of generations, so one this small, in people or as a share of the day's, waits a day.
_NEGLIGIBLE_JOINERS, _NEGLIGIBLE_SHARE = 1e-3, 3e-5

# In a random path the share can be larger, since chance moves a day of thousands by far more.
_UNNOTICED_SHARE = 1e-3
# Counts this large, binomial or dispersed, are as good as normal, which is several times faster to draw.
_NORMAL_VARIANCE, _NORMAL_MEAN = 100, 1000


@dataclass(frozen=True)
class Paths:
    """`daily` and `reach` have shape (draws, days). `reached` is the paper's R each evening, averaged."""

    daily: np.ndarray
    reach: np.ndarray
    reached: np.ndarray


def forecast(
    parameters: Parameters,
    first_day: int,
    days: int,
    seeding: Seeding | None = None,
    rng: np.random.Generator | None = None,
) -> Paths:
    """A path per draw over `days` from `first_day`; without `rng`, each draw's expected path.

    Any time between the parameters' `now` and `first_day` is simulated first, and counts towards reach.
    """
    process, calendar = _Process(parameters, rng), parameters.calendar
    start = np.full(len(parameters.invitations), parameters.participants)
    for day in range(int(parameters.now), first_day):
        start += process.advance(bool(is_weekend(calendar, day)), min(day + 1 - parameters.now, 1.0), {})

    by_day: dict[int, dict[str, np.ndarray]] = {}
    for source, counts in (seeding or {}).items():
        for day in np.flatnonzero(counts.reshape(len(counts), -1).any(axis=1)).tolist():
            by_day.setdefault(day, {})[source] = counts[day]
    daily, reached = np.zeros((days, len(start))), np.zeros(days)
    for day, weekend in enumerate(is_weekend(calendar, np.arange(first_day, first_day + days)).tolist()):
        if day in by_day or not process.is_extinct:
            daily[day] = process.advance(weekend, 1.0, by_day.get(day, {}))
        else:
            process.days_ahead += 1
        reached[day] = process.reached.mean()
    return Paths(daily.T, (start + daily.cumsum(axis=0)).T, reached)


def _row_sums(values: np.ndarray) -> np.ndarray:
    """Several times faster than `sum` over so few columns."""
    return values @ np.ones(values.shape[1])


def _rounded_normal(mean: np.ndarray, variance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.rint(mean + np.sqrt(variance) * rng.standard_normal(mean.shape))


class _Counts:
    """Random counts, or their means when there is no generator."""

    def __init__(self, rng: np.random.Generator | None) -> None:
        self.rng = rng

    def binomial(self, trials: np.ndarray | float, probability: np.ndarray) -> np.ndarray:
        if self.rng is None:
            return trials * probability
        mean = trials * probability
        variance = mean * (1 - probability)
        if variance.size and variance.min() > _NORMAL_VARIANCE:
            return _rounded_normal(mean, variance, self.rng)
        return self.rng.binomial(np.rint(trials).astype(np.int64), probability).astype(float)

    def poisson(self, mean: np.ndarray) -> np.ndarray:
        return mean if self.rng is None else self.rng.poisson(mean).astype(float)

    def dispersed(self, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """Negative binomial where the variance, mean x dispersion, exceeds the mean; binomial where less."""
        mean = np.minimum(mean, _MAX_PEOPLE)
        if self.rng is None:
            return mean
        if (mean > _NORMAL_MEAN * np.maximum(dispersion, 1.0)).all():
            return _rounded_normal(mean, mean * dispersion, self.rng)
        excess = np.maximum(dispersion - 1, 1e-9)
        counts = self.poisson(self.rng.standard_gamma(mean / excess) * excess)
        under = dispersion < 0.99
        if under.any():
            trials = np.maximum(np.ceil(mean[under] / (1 - dispersion[under])), 1.0)
            counts[under] = self.binomial(trials, mean[under] / trials)
        return counts

    def multinomial(self, trials: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        if self.rng is None or probabilities.shape[1] == 1:
            return trials[:, None] * probabilities
        return self.rng.multinomial(trials.astype(np.int64), probabilities).astype(float)

    def from_spreaders(self, joiners: np.ndarray, spreaders: Spreaders, decayed: np.ndarray) -> np.ndarray:
        """The invitations of those among `joiners` who turn out to be spreaders."""
        if self.rng is None:
            return joiners * spreaders.mean * decayed
        means = self.binomial(joiners, spreaders.share)
        some = np.flatnonzero(means)
        by_size = self.rng.multinomial(means[some].astype(np.int64), spreaders.weights)
        means[some] = self.rng.standard_gamma(by_size * spreaders.shape) @ spreaders.sizes / spreaders.shape
        return self.poisson(np.minimum(means * spreaders.level * decayed, _MAX_PEOPLE))


def _opened_if_new(hazard: np.ndarray) -> np.ndarray:
    """For a mail that arrives at a uniformly random moment of the step."""
    return 1 + np.expm1(-hazard) / hazard


class _Step:
    """The probabilities that one kind of mail is opened within `length` days, by draw and component."""

    def __init__(self, response: Response, weekend: bool, length: float) -> None:
        hazards = np.maximum(response.rates[:, :, int(weekend)] * length, 1e-6)
        self.opened = -np.expm1(-response.pending_rates(weekend) * length)
        self.opened_if_new = _opened_if_new(hazards)
        self.columns = response.columns_for(weekend)
        # Chains of invitations within the step have the hazard of those who open within it.
        self._hazard = np.average(hazards, axis=1, weights=response.weights * self.opened_if_new)
        self.relative_to_chain = self.opened_if_new / _opened_if_new(self._hazard)[:, None]
        self._chains: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def chain(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The probability that `length` more waits end within the step, from Erlang distribution functions.

        One is after a join on a viral mail sent before the step, and one after a join at a uniform moment.
        """
        if length not in self._chains:
            hazard = self._hazard
            these, one_more = gammainc(length, hazard), gammainc(length + 1, hazard)
            self._chains[length] = (
                one_more / -np.expm1(-hazard),
                np.maximum(these - length / hazard * one_more, 0),
            )
        return self._chains[length]


class _Process:
    """The state is R, and the people who will yet join on a viral or seed mail, by component."""

    def __init__(self, parameters: Parameters, rng: np.random.Generator | None) -> None:
        self.parameters, self.counts = parameters, _Counts(rng)
        self.reached = np.full(len(parameters.invitations), parameters.reached)
        self.viral_pending, self.seed_pending = (
            self.counts.dispersed(response.pending, response.pending_variance / (response.pending + 1e-300))
            for response in (parameters.viral, parameters.seed)
        )
        self.days_ahead = 0.0
        self._has_outside_joiners = bool(parameters.outside.any())
        self._steps: dict[tuple[bool, float], list[_Step]] = {}

    @property
    def is_extinct(self) -> bool:
        if self._has_outside_joiners:
            return False
        return bool(max(self.viral_pending.max(), self.seed_pending.max()) < _NEGLIGIBLE_PENDING)

    def advance(self, weekend: bool, length: float, seeding: Mapping[str, np.ndarray]) -> np.ndarray:
        """Those who join in the next `length` days, during which `seeding` is spread evenly."""
        parameters, counts = self.parameters, self.counts
        if (weekend, length) not in self._steps:
            responses = (parameters.viral, parameters.seed)
            self._steps[weekend, length] = [_Step(response, weekend, length) for response in responses]
        viral_step, seed_step = self._steps[weekend, length]

        # Immigrants, in a branching process, are those who join on no participant's invitation.
        newly_reached = np.zeros(len(self.reached))
        if self._has_outside_joiners:
            newly_reached += counts.poisson(parameters.outside * length)
        for channel in sorted(seeding.keys() - {"seed"}):
            newly_reached += counts.binomial(seeding[channel], parameters.channels[channel])
        immigrants = newly_reached + self._open(self.seed_pending, seed_step)
        if "seed" in seeding:
            accepting = counts.binomial(seeding["seed"], parameters.seed.join)
            by_component = counts.multinomial(accepting, parameters.seed.weights)
            at_once = counts.binomial(by_component, seed_step.opened_if_new)
            self.seed_pending[:, seed_step.columns] += by_component - at_once
            immigrants += _row_sums(at_once)
            newly_reached += accepting if parameters.counts_only_joiners else seeding["seed"]

        decay = parameters.decay
        decayed = decay.factor(self.days_ahead + length / 2) if decay else np.ones(len(immigrants))
        self.days_ahead += length
        self.reached += newly_reached / 2
        joined = self._branch(viral_step, self._open(self.viral_pending, viral_step), immigrants, decayed)
        self.reached += newly_reached / 2
        return joined

    def _open(self, pending: np.ndarray, step: _Step) -> np.ndarray:
        """Takes those who join in this step out of `pending`, and counts them."""
        if self.counts.rng is None:
            joining = pending * step.opened
        else:
            joining, cells = np.zeros(pending.shape), np.flatnonzero(pending > 0)
            joining.ravel()[cells] = self.counts.binomial(pending.take(cells), step.opened.take(cells))
        pending -= joining
        return _row_sums(joining)

    def _invite(self, joiners: np.ndarray, draws: np.ndarray | slice, decayed: np.ndarray) -> np.ndarray:
        parameters = self.parameters
        dispersion = 1 + (parameters.dispersion[draws] - 1) * decayed
        sent = self.counts.dispersed(joiners * parameters.invitations[draws] * decayed, dispersion)
        if parameters.spreaders:
            sent += self.counts.from_spreaders(joiners, parameters.spreaders.take(draws), decayed)
        return sent

    def _branch(
        self, step: _Step, invited: np.ndarray, immigrants: np.ndarray, decayed: np.ndarray
    ) -> np.ndarray:
        """All who join in the step: those `invited` before it, the `immigrants`, and their descendants."""
        parameters, counts = self.parameters, self.counts
        total = invited + immigrants
        # Expected paths advance together, so that the differences between them are smooth.
        draws = slice(None) if counts.rng is None else np.flatnonzero(total > 0)
        joiners = chains = total[draws].copy()
        for generation in range(1, _MAX_GENERATIONS_PER_DAY + 1):
            if len(joiners) == 0:
                break
            sent = self._invite(joiners, draws, decayed[draws])
            new_share = _mean_new_share(parameters.saturation.take(draws), self.reached[draws], sent)
            self.reached[draws] += sent * new_share
            accepting = counts.binomial(sent, new_share * parameters.viral.join[draws])
            by_component = counts.multinomial(accepting, parameters.viral.weights[draws])

            # One more wait ends within the step, given that the chain so far did.
            after_invited, after_immigrant = step.chain(generation)
            longer_chains = invited[draws] * after_invited[draws] + immigrants[draws] * after_immigrant[draws]
            in_time = (longer_chains / (chains + 1e-300))[:, None] * step.relative_to_chain[draws]
            at_once = counts.binomial(by_component, np.minimum(in_time, 1.0))
            if counts.rng is not None:
                at_once *= (_row_sums(at_once) > _UNNOTICED_SHARE * total[draws])[:, None]
            joiners, chains = _row_sums(at_once), longer_chains

            if generation == _MAX_GENERATIONS_PER_DAY or (
                counts.rng is None
                and (joiners < np.maximum(_NEGLIGIBLE_JOINERS, _NEGLIGIBLE_SHARE * total)).all()
            ):
                self.viral_pending[draws, step.columns] += by_component
                break
            self.viral_pending[draws, step.columns] += by_component - at_once
            total[draws] += joiners
            if isinstance(draws, np.ndarray):
                going_on = np.flatnonzero(joiners > 0)
                draws, joiners, chains = draws[going_on], joiners[going_on], chains[going_on]
        return total


def _mean_new_share(saturation: Saturation, reached: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """1 - theta over `sent` invitations, by the midpoint method, in parts if they raise R by much."""
    parts = int(min(4 * (sent * saturation.slope).max() + 1, 30))
    share = np.zeros(len(sent))
    for _ in range(parts):
        start = reached + sent * share
        share += saturation.new_share(start + sent * saturation.new_share(start) / (2 * parts)) / parts
    return np.minimum(share, 1.0)
