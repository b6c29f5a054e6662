"""An exact, event-by-event simulation of a campaign. It shares no code with the forecast."""

from __future__ import annotations

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError

_MAX_ROWS = 20_000_000


@dataclass(frozen=True)
class Channel:
    """Clicks that arrive at random between two times, counted in days from the start."""

    name: str
    clicks_per_day: float
    join: float
    first: float = 0.0
    last: float = math.inf


@dataclass(frozen=True)
class Campaign:
    """The truth behind a simulated log. Waits are mean days to open a mail, on (weekdays, weekends).

    `dispersion` is the negative binomial's shape; None makes invitations Poisson. The log-odds of a duplicate
    is `duplicate_intercept + duplicate_slope x people reached`, unless friends are drawn from a `population`.
    `mailings` are (time, mails); `founders` join at time 0, when `open_invitations` are also sent.
    """

    start: date = date(2025, 4, 4)
    invitations: float = 4.15
    dispersion: float | None = 1.0
    duplicate_intercept: float = -2.99
    duplicate_slope: float = 7.24e-7
    population: int | None = None
    viral_join: float = 0.26
    seed_join: float = 0.12
    viral_wait: tuple[float, float] = (1.64, 3.24)
    seed_wait: tuple[float, float] = (3.88, 5.03)
    mailings: tuple[tuple[float, int], ...] = ()
    channels: tuple[Channel, ...] = field(default_factory=tuple)
    founders: int = 0
    open_invitations: int = 0


def _stream(draw: Callable[[int], np.ndarray]) -> Iterator[float]:
    size = 256
    while True:
        yield from draw(size).tolist()
        size = min(size * 4, 65536)


class _Opening:
    """Turns an exponential draw into a joining time, by inverting the hazard summed over the calendar."""

    def __init__(self, waits: tuple[float, float], start: date, days: int) -> None:
        self.rates = [1 / waits[(start.weekday() + day) % 7 >= 5] for day in range(days)]
        self.hazard = [0.0, *np.cumsum(self.rates).tolist()]

    def after(self, time: float, draw: float) -> float:
        goal = self.hazard[int(time)] + self.rates[int(time)] * (time % 1) + draw
        day = bisect_right(self.hazard, goal) - 1
        return day + (goal - self.hazard[day]) / self.rates[day] if day < len(self.rates) else math.nan


class _Simulation:
    """Rows are (recipient, sender, source, invited, joined); the queue holds (time, person or -mails)."""

    def __init__(self, campaign: Campaign, days: int, rng: np.random.Generator) -> None:
        self.campaign = campaign
        self.rows: list[tuple[int, int, str, float, float]] = []
        self.queue: list[tuple[float, int]] = []
        self.reached: list[int] = []
        self.people = 0
        # The first people are those who come by a channel. They count as reached once they join.
        self.visitors = 0
        self.uniform = _stream(rng.random)
        self.exponential = _stream(rng.standard_exponential)
        mean, shape = campaign.invitations, campaign.dispersion
        self.friends = _stream(
            lambda size: rng.poisson(mean if shape is None else rng.gamma(shape, mean / shape, size), size)
        )
        self.mails = {
            "seed": (campaign.seed_join, _Opening(campaign.seed_wait, campaign.start, days)),
            "viral": (campaign.viral_join, _Opening(campaign.viral_wait, campaign.start, days)),
        }

    def add_person(self, sender: int, source: str, invited: float, joined: float) -> int:
        self.people += 1
        self.rows.append((self.people, sender, source, invited, joined))
        if not math.isnan(joined):
            heapq.heappush(self.queue, (joined, self.people))
        return self.people

    def mail(self, sender: int, source: str, time: float) -> None:
        join, opening = self.mails[source]
        joined = opening.after(time, next(self.exponential)) if next(self.uniform) < join else math.nan
        self.reached.append(self.add_person(sender, source, time, joined))

    def forward(self, person: int, time: float) -> None:
        campaign = self.campaign
        if person <= self.visitors:
            self.reached.append(person)
        for _ in range(int(next(self.friends))):
            reached = len(self.reached)
            if campaign.population:
                duplicate = reached / campaign.population
            else:
                duplicate = 1 / (
                    1 + math.exp(-campaign.duplicate_intercept - campaign.duplicate_slope * reached)
                )
            if next(self.uniform) < duplicate:
                friend = self.reached[int(next(self.uniform) * reached)]
                self.rows.append((friend, person, "viral", time, math.nan))
            else:
                self.mail(person, "viral", time)

    def run(self, days: int, rng: np.random.Generator) -> None:
        campaign = self.campaign
        for _ in range(campaign.founders):
            self.add_person(0, "outside", 0.0, 0.0)
        for channel in campaign.channels:
            span = max(min(channel.last, days) - channel.first, 0.0)
            for time in (
                channel.first + span * rng.random(rng.poisson(channel.clicks_per_day * span))
            ).tolist():
                self.add_person(
                    0, channel.name, time, time if next(self.uniform) < channel.join else math.nan
                )
        self.visitors = self.people
        for _ in range(campaign.open_invitations):
            self.mail(0, "viral", 0.0)
        for time, mails in campaign.mailings:
            if time < days and mails > 0:
                heapq.heappush(self.queue, (time, -mails))
        while self.queue:
            time, who = heapq.heappop(self.queue)
            if who > 0:
                self.forward(who, time)
            for _ in range(-who):
                self.mail(0, "seed", time)
            if len(self.rows) > _MAX_ROWS:
                raise ModelInputError(f"The simulated log passed {_MAX_ROWS:,} rows. Simulate fewer days.")


def simulate_rows(campaign: Campaign, days: int, seed: int = 0) -> list[tuple[int, int, str, float, float]]:
    """(recipient, sender or 0, source, invited, joined or NaN), with times in days from the start."""
    rng = np.random.default_rng(seed)
    simulation = _Simulation(campaign, days, rng)
    simulation.run(days, rng)
    return simulation.rows


def simulate(campaign: Campaign, days: int, seed: int = 0) -> pd.DataFrame:
    """The invitation log as it stands after `days`, oldest row first, to the second."""
    columns = ["recipient", "sender", "source", "invited_at", "joined_at"]
    log = pd.DataFrame(simulate_rows(campaign, days, seed), columns=columns)
    log = log.sort_values("invited_at", kind="stable", ignore_index=True)
    log["sender"] = log["sender"].astype("Int64").mask(log["sender"] == 0)
    for column in ("invited_at", "joined_at"):
        seconds = np.floor(log[column].to_numpy(float) * 86400)
        log[column] = pd.Timestamp(campaign.start) + pd.to_timedelta(seconds, unit="s")
    return log
