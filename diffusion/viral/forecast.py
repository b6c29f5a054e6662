"""The branching process run forward a day at a time, for many parameter draws at once.

Only the mails that will be accepted are tracked. Within a day the process advances by generation: the
day's joiners invite, some of those invited join that same day and invite in turn, and crowding is updated
after each round. Counts are whole numbers, so small campaigns can die out, and nothing is singular at an
infection rate of 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc

from diffusion.viral.crowding import Crowding
from diffusion.viral.data.days import Clock
from diffusion.viral.fit.response import Response

Seeding = Mapping[str, np.ndarray]
"""Mails or clicks by source for each forecast day; shape (days,), or (days, draws) to compare plans."""

_MAX_ROUNDS_PER_DAY = 200
_NEGLIGIBLE = 1e-6
_MOST_PEOPLE = 1e13


@dataclass(frozen=True)
class Parameters:
    """Draws of all that a forecast needs, at the time `now`. `channels` holds joining probabilities.

    `reached` is the paper's R: everyone invited, or with `counts_only_joiners` just those who accept.
    """

    clock: Clock
    now: float
    participants: float
    reached: float
    invitations: np.ndarray
    dispersion: np.ndarray
    crowding: Crowding
    viral: Response
    seed: Response
    channels: dict[str, np.ndarray]
    outside: np.ndarray
    counts_only_joiners: bool = False

    def take(self, draws: np.ndarray) -> Parameters:
        return replace(
            self,
            invitations=self.invitations[draws],
            dispersion=self.dispersion[draws],
            crowding=self.crowding.take(draws),
            viral=self.viral.take(draws),
            seed=self.seed.take(draws),
            channels={name: join[draws] for name, join in self.channels.items()},
            outside=self.outside[draws],
        )

    def resized(self, draws: int) -> Parameters:
        return self.take(np.arange(draws) % len(self.invitations))

    def infection_rate(self, reached: np.ndarray | float) -> np.ndarray:
        """pi_v x mu: new participants per participant."""
        return self.viral.join * self.invitations * self.crowding.new_share(reached)


@dataclass(frozen=True)
class Paths:
    """`daily` and `reach` have shape (draws, days). `reached` is the paper's R each evening, averaged."""

    daily: np.ndarray
    reach: np.ndarray
    reached: np.ndarray


class _Chance:
    """Random counts, or their means when there is no generator."""

    def __init__(self, rng: np.random.Generator | None) -> None:
        self.rng = rng

    def some_of(self, count: np.ndarray | float, chance: np.ndarray) -> np.ndarray:
        if self.rng is None or not np.any(count):
            return count * chance
        return self.rng.binomial(np.rint(count).astype(np.int64), chance).astype(float)

    def count(self, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """Negative binomial where the variance, mean x dispersion, exceeds the mean; binomial where less."""
        mean = np.minimum(mean, _MOST_PEOPLE)
        if self.rng is None:
            return mean
        excess = np.maximum(dispersion - 1, 1e-9)
        counts = self.rng.poisson(self.rng.gamma(mean / excess, excess)).astype(float)
        tight = dispersion < 0.99
        if tight.any():
            trials = np.maximum(np.ceil(mean[tight] / (1 - dispersion[tight])), 1.0)
            counts[tight] = self.some_of(trials, mean[tight] / trials)
        return counts

    def split(self, count: np.ndarray, shares: np.ndarray) -> np.ndarray:
        if self.rng is None or shares.shape[1] == 1 or not count.any():
            return count[:, None] * shares
        return self.rng.multinomial(count.astype(np.int64), shares).astype(float)


def _opened_if_new(hazard: np.ndarray) -> np.ndarray:
    """For a mail that arrives at a random moment of the step."""
    return 1 + np.expm1(-hazard) / hazard


class _Step:
    """Chances that one kind of mail is opened within a step of `length` days, by draw and speed."""

    def __init__(self, mail: Response, weekend: bool, length: float) -> None:
        hazards = np.maximum(mail.rates[:, :, int(weekend)] * length, 1e-6)
        self.opened = -np.expm1(-mail.pending_rates(weekend) * length)
        self.opened_if_new = _opened_if_new(hazards)
        self.columns = mail.columns_for(weekend)
        # Chains within the step are timed by those who answer within it.
        self._hazard = np.average(hazards, axis=1, weights=mail.shares * self.opened_if_new)
        self._relative = self.opened_if_new / _opened_if_new(self._hazard)[:, None]
        self._erlang = [np.ones(len(hazards))]

    def _links_fit(self, links: int) -> np.ndarray:
        """The chance that so many successive waits fit into the step."""
        while len(self._erlang) <= links:
            self._erlang.append(gammainc(len(self._erlang), self._hazard))
        return self._erlang[links]

    def _chain(self, links: int, draws: np.ndarray, mailed: np.ndarray, arrived: np.ndarray) -> np.ndarray:
        """Chains of `links` more waits that fit, begun by earlier mails or by the step's arrivals."""
        longer = self._links_fit(links + 1)[draws]
        from_arrivals = self._links_fit(links)[draws] - links / self._hazard[draws] * longer
        return mailed * longer / self._links_fit(1)[draws] + arrived * np.maximum(from_arrivals, 0.0)

    def same_step(
        self, round_: int, draws: np.ndarray, mailed: np.ndarray, arrived: np.ndarray
    ) -> np.ndarray:
        """The chance that someone invited in this round joins before the step ends."""
        chains = [self._chain(links, draws, mailed, arrived) for links in (round_ - 1, round_)]
        return np.minimum((chains[1] / (chains[0] + 1e-300))[:, None] * self._relative[draws], 1.0)


class _Process:
    def __init__(self, parameters: Parameters, rng: np.random.Generator | None) -> None:
        self.parameters, self.chance = parameters, _Chance(rng)
        self.reached = np.full(len(parameters.invitations), parameters.reached)
        self.viral_pool, self.seed_pool = (
            self.chance.count(mail.pending, mail.pending_variance / (mail.pending + 1e-300)).copy()
            for mail in (parameters.viral, parameters.seed)
        )
        self._steps: dict[tuple[bool, float], tuple[_Step, _Step]] = {}

    @property
    def is_over(self) -> bool:
        waiting = max(self.viral_pool.max(), self.seed_pool.max())
        return bool(waiting < _NEGLIGIBLE and not self.parameters.outside.any())

    def advance(self, weekend: bool, length: float, seeding: Mapping[str, np.ndarray]) -> np.ndarray:
        """Those who join in the next `length` days, during which `seeding` is spread evenly."""
        parameters, chance = self.parameters, self.chance
        if (weekend, length) not in self._steps:
            self._steps[weekend, length] = (
                _Step(parameters.viral, weekend, length),
                _Step(parameters.seed, weekend, length),
            )
        viral_step, seed_step = self._steps[weekend, length]

        mails = seeding.get("seed", 0.0)
        fresh = chance.split(chance.some_of(mails, parameters.seed.join), parameters.seed.shares)
        earlier, at_once = (
            chance.some_of(self.seed_pool, seed_step.opened),
            chance.some_of(fresh, seed_step.opened_if_new),
        )
        self.seed_pool -= earlier
        self.seed_pool[:, seed_step.columns] += fresh - at_once
        visitors = parameters.outside * length
        if chance.rng is not None and visitors.any():
            visitors = chance.rng.poisson(visitors).astype(float)
        for channel in sorted(seeding.keys() - {"seed"}):
            visitors = visitors + chance.some_of(seeding[channel], parameters.channels[channel])
        mailed = chance.some_of(self.viral_pool, viral_step.opened)
        self.viral_pool -= mailed

        entered = visitors + (fresh.sum(axis=1) if parameters.counts_only_joiners else mails)
        self.reached += entered / 2
        joined = self._ripple(
            viral_step, mailed.sum(axis=1), earlier.sum(axis=1) + at_once.sum(axis=1) + visitors
        )
        self.reached += entered / 2
        return joined

    def _ripple(self, step: _Step, mailed: np.ndarray, arrived: np.ndarray) -> np.ndarray:
        parameters, chance = self.parameters, self.chance
        total = mailed + arrived
        draws = np.flatnonzero(total > _NEGLIGIBLE)
        joiners = total[draws]
        for round_ in range(1, _MAX_ROUNDS_PER_DAY + 1):
            if len(draws) == 0:
                break
            sent = chance.count(joiners * parameters.invitations[draws], parameters.dispersion[draws])
            new = self._new_share(sent, draws)
            self.reached[draws] += sent * new
            willing = chance.some_of(sent, new * parameters.viral.join[draws])
            willing = chance.split(willing, parameters.viral.shares[draws])
            soon = step.same_step(round_, draws, mailed[draws], arrived[draws]) * (
                round_ < _MAX_ROUNDS_PER_DAY
            )
            today = chance.some_of(willing, soon)
            self.viral_pool[draws, step.columns] += willing - today
            joiners = today.sum(axis=1)
            total[draws] += joiners
            draws, joiners = draws[joiners > _NEGLIGIBLE], joiners[joiners > _NEGLIGIBLE]
        return total

    def _new_share(self, sent: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The average share of new people over a round, in parts if the round itself crowds the market."""
        crowding = self.parameters.crowding
        parts = int(np.clip(np.ceil((sent * crowding.slope[draws]).max() * 4), 1, 30))
        reached, share = self.reached[draws], np.zeros(len(draws))
        for _ in range(parts):
            so_far = reached + sent * share
            halfway = so_far + sent / parts * crowding.new_share(so_far, draws) / 2
            share += crowding.new_share(halfway, draws) / parts
        return np.minimum(share, 1.0)


def run(
    parameters: Parameters,
    first_day: int,
    days: int,
    seeding: Seeding | None = None,
    rng: np.random.Generator | None = None,
) -> Paths:
    """A path per draw over `days` from `first_day`; without `rng`, each draw's expected path.

    Any time between the parameters' `now` and `first_day` is played first, and counts towards reach.
    """
    process, clock, seeding = _Process(parameters, rng), parameters.clock, seeding or {}
    start = np.full(len(parameters.invitations), parameters.participants)
    for day in range(int(parameters.now), first_day):
        start += process.advance(bool(clock.is_weekend(day)), min(day + 1 - parameters.now, 1.0), {})

    daily, reached = np.zeros((days, len(start))), np.zeros(days)
    busy = {
        source: np.asarray(counts.reshape(len(counts), -1).any(axis=1)) for source, counts in seeding.items()
    }
    last_seeded = max((np.flatnonzero(flags).max(initial=-1) for flags in busy.values()), default=-1)
    for day, weekend in enumerate(clock.is_weekend(np.arange(first_day, first_day + days)).tolist()):
        if day <= last_seeded or not process.is_over:
            today = {
                source: seeding[source][day] for source in busy if day <= last_seeded and busy[source][day]
            }
            daily[day] = process.advance(weekend, 1.0, today)
        reached[day] = process.reached.mean()
    return Paths(daily.T, (start + daily.cumsum(axis=0)).T, reached)
