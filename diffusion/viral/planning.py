"""Planned mails and clicks, what extra ones would bring, and how best to buy them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.viral.data.days import day_index
from diffusion.viral.data.events import SEED, UNKNOWN
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.forecast import Paths, Seeding, forecast
from diffusion.viral.model import Parameters, Response, Saturation

_RECENT_DAYS = 3
_DRAWS = 200
_BUDGET_STEPS = 24


def plan_days(plan: pd.DataFrame | None, calendar: Calendar, first_day: int) -> np.ndarray:
    """Each row's day, counted from `first_day`."""
    dates = [] if plan is None else plan["date"]
    return np.array([day_index(calendar, date) for date in dates], int) - first_day


def planned_seeding(plan: pd.DataFrame | None, row_days: np.ndarray, days: int) -> dict[str, np.ndarray]:
    """The plan's mails and clicks by source, for `days` ahead."""
    seeding: dict[str, np.ndarray] = {}
    if plan is not None:
        for source, count, day in zip(plan["source"], plan["count"], row_days, strict=True):
            if 0 <= day < days and count > 0:
                seeding.setdefault(source, np.zeros(days))[day] += count
    return seeding


def running_channels(snapshot: Snapshot) -> dict[str, float]:
    """Recent clicks per day of each channel that brought any on the last whole day."""
    today = max(int(snapshot.now), 1)
    clicks = snapshot.seeding[(snapshot.seeding["source"] > UNKNOWN) & (snapshot.seeding["day"] < today)]
    running = {}
    for code, rows in clicks.groupby("source"):
        if rows["day"].max() == today - 1:
            days = min(_RECENT_DAYS, today - rows["day"].min())
            running[snapshot.sources[code]] = rows["count"][rows["day"] >= today - days].sum() / days
    return running


def buyable_sources(snapshot: Snapshot) -> list[str]:
    """The sources that can be bought and whose joining probability the log shows."""
    codes = sorted(set(snapshot.seeding["source"]) - snapshot.only_joiners)
    return [snapshot.sources[code] for code in codes if code == SEED or code > UNKNOWN]


@dataclass(frozen=True)
class Scenario:
    """A fitted campaign, the days ahead, and the seeding already planned for them."""

    parameters: Parameters
    first_day: int
    days: int
    seeding: Seeding

    @property
    def last_day(self) -> int:
        return self.first_day + self.days - 1

    def with_extra(self, extra: Mapping[str, np.ndarray | float]) -> Seeding:
        """The planned seeding plus `extra` on the first day, which may differ by draw."""
        seeding = dict(self.seeding)
        for source, counts in extra.items():
            planned = seeding.get(source, np.zeros(self.days))
            seeding[source] = np.add.outer(planned, np.zeros(np.shape(counts)))
            seeding[source][0] += counts
        return seeding

    def expected_reach(self, parameters: Parameters, seeding: Seeding) -> np.ndarray:
        """On the last day, for each draw."""
        return forecast(parameters, self.first_day, self.days, seeding).reach[:, -1]

    def forecast(self, draws: int, rng: np.random.Generator) -> Paths:
        return forecast(self.parameters.resized(draws), self.first_day, self.days, self.seeding, rng)

    def planned_gain(self) -> np.ndarray:
        """Draws of the participants that the planned seeding adds."""
        twice = self.parameters.take(np.tile(np.arange(_DRAWS), 2))
        seeding = {
            name: np.outer(counts, np.repeat([0.0, 1.0], _DRAWS)) for name, counts in self.seeding.items()
        }
        without, planned = self.expected_reach(twice, seeding).reshape(2, _DRAWS)
        return planned - without

    def gain_per_unit(self) -> dict[str, np.ndarray]:
        """Draws of the extra participants from one more mail or click, descendants included."""
        increment = max(1.0, self.parameters.reached * 1e-4)
        extra = {
            "seed": np.repeat([0, increment, 0], _DRAWS),
            "outside": np.repeat([0, 0, increment], _DRAWS),
        }
        thrice = self.parameters.take(np.tile(np.arange(_DRAWS), 3))
        base, mailed, visited = (
            self.expected_reach(thrice, self.with_extra(extra)).reshape(3, _DRAWS) / increment
        )
        clicks = {name: join[:_DRAWS] * (visited - base) for name, join in self.parameters.channels.items()}
        return {"seed": mailed - base, **clicks}


@dataclass(frozen=True)
class BudgetProblem:
    """What to buy on the first day, given the cost of one mail or click and the most that is on offer."""

    scenario: Scenario
    costs: Mapping[str, float]
    limits: Mapping[str, float]

    def _greedy_purchase(self, budgets: np.ndarray, seed_rank: np.ndarray) -> dict[str, np.ndarray]:
        """Whole units bought. One channel's joiner is as good as another's, so the cheapest fills first.

        Mails act later and add more to saturation, so only a forecast can rank them among the channels.
        `seed_rank` is the rank to try for each budget.
        """
        join = self.scenario.parameters.channels
        channels = sorted(
            self.costs.keys() - {"seed"}, key=lambda name: (self.costs[name] / join[name].mean(), name)
        )
        bought, left = {source: np.zeros(len(budgets)) for source in self.costs}, budgets.astype(float)
        for rank, channel in enumerate([*channels, None]):
            for source, is_bought in (("seed", seed_rank == rank), (channel, True)):
                if source is not None and source in self.costs:
                    room = self.limits.get(source, np.inf) - bought[source]
                    units = np.floor(np.minimum(left * is_bought / self.costs[source], room) + 1e-9).clip(
                        min=0
                    )
                    bought[source] += units
                    left = left - units * self.costs[source]
        return bought

    def _best(self, budgets: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """For each budget, the largest gain and what buys it."""
        ranks = len(self.costs) if "seed" in self.costs else 1
        tried = np.append(np.repeat(budgets, ranks), 0.0)
        bought = self._greedy_purchase(tried, np.arange(len(tried)) % ranks)
        parameters = _median_parameters(self.scenario.parameters).resized(len(tried))
        reach = self.scenario.expected_reach(parameters, self.scenario.with_extra(bought))
        best = reach[:-1].reshape(len(budgets), -1).argmax(axis=1) + np.arange(len(budgets)) * ranks
        return reach[best] - reach[-1], {source: units[best] for source, units in bought.items()}

    def best_split(self, budget: float) -> dict[str, float]:
        """The units of each source that bring most participants for `budget`."""
        return {source: float(units[0]) for source, units in self._best(np.array([budget]))[1].items()}

    def cheapest(self, gain: float) -> dict[str, float] | None:
        """The units that bring `gain` more participants at least cost; None if the limits forbid it."""
        low, high = min(self.costs.values()) / 2, max(self.costs.values()) * gain * 1e4
        for _ in range(3):
            budgets = np.geomspace(low, high, _BUDGET_STEPS)
            gains, bought = self._best(budgets)
            if not (gains >= gain).any():
                return None
            enough = int(np.argmax(gains >= gain))
            low, high = budgets[max(enough - 1, 0)], budgets[enough]
        return {source: float(units[enough]) for source, units in bought.items()}


def _median_parameters(parameters: Parameters) -> Parameters:
    """A single draw, with every parameter at its median and saturation in its likelier form."""

    def median(values: np.ndarray) -> np.ndarray:
        return np.median(values, axis=0, keepdims=True)

    def response(draws: Response) -> Response:
        medians = Response(**{name: median(values) for name, values in vars(draws).items()})
        return replace(medians, weights=medians.weights / medians.weights.sum())

    linear, decay, spreaders = parameters.saturation.linear, parameters.decay, parameters.spreaders
    saturation = parameters.saturation.take(np.flatnonzero(linear == (linear.mean() > 0.5)))
    return replace(
        parameters,
        invitations=median(parameters.invitations),
        dispersion=median(parameters.dispersion),
        saturation=Saturation(median(saturation.intercept), median(saturation.slope), saturation.linear[:1]),
        viral=response(parameters.viral),
        seed=response(parameters.seed),
        channels={name: median(join) for name, join in parameters.channels.items()},
        outside=median(parameters.outside),
        decay=decay and replace(decay, exponent=median(decay.exponent)),
        spreaders=spreaders
        and replace(spreaders, share=median(spreaders.share), level=median(spreaders.level)),
    )
