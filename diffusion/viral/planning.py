"""What extra mails and clicks on the first forecast day would bring, and how best to buy them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from diffusion.viral.crowding import Crowding
from diffusion.viral.fit.response import Response
from diffusion.viral.forecast import Parameters, Seeding, run

_DRAWS = 200
_BUDGET_STEPS = 24


def _typical(parameters: Parameters) -> Parameters:
    """A single draw, with every parameter at its median."""

    def middle(values: np.ndarray) -> np.ndarray:
        return np.median(values, axis=0, keepdims=True)

    def response(mail: Response) -> Response:
        medians = Response(**{name: middle(values) for name, values in vars(mail).items()})
        return replace(medians, shares=medians.shares / medians.shares.sum())

    crowding = parameters.crowding.likelier_form()
    return replace(
        parameters,
        invitations=middle(parameters.invitations),
        dispersion=middle(parameters.dispersion),
        crowding=Crowding(middle(crowding.intercept), middle(crowding.slope), crowding.linear[:1]),
        viral=response(parameters.viral),
        seed=response(parameters.seed),
        channels={name: middle(join) for name, join in parameters.channels.items()},
        outside=middle(parameters.outside),
    )


@dataclass(frozen=True)
class Outlook:
    """A fitted campaign, the days ahead, and the seeding already planned for them."""

    parameters: Parameters
    first_day: int
    days: int
    seeding: Seeding

    def with_extra(self, extra: Mapping[str, np.ndarray | float]) -> Seeding:
        """The planned seeding plus `extra` on the first day, which may differ by draw."""
        seeding = dict(self.seeding)
        for source, counts in extra.items():
            planned = seeding.get(source, np.zeros(self.days))
            seeding[source] = np.add.outer(planned, np.zeros(np.shape(counts)))
            seeding[source][0] += counts
        return seeding

    def expected_reach(self, parameters: Parameters, seeding: Seeding) -> np.ndarray:
        return run(parameters, self.first_day, self.days, seeding).reach[:, -1]

    def planned_gain(self) -> np.ndarray:
        """Draws of the participants that the planned seeding adds."""
        twice = self.parameters.take(np.tile(np.arange(_DRAWS), 2))
        seeding = {
            name: np.outer(counts, np.repeat([0.0, 1.0], _DRAWS)) for name, counts in self.seeding.items()
        }
        without, planned = self.expected_reach(twice, seeding).reshape(2, _DRAWS)
        return planned - without

    def gain_per_unit(self) -> dict[str, np.ndarray]:
        """Draws of the extra participants from one more mail or click, ripple included."""
        nudge = max(1.0, self.parameters.reached * 1e-4)
        extra = {"seed": np.repeat([0, nudge, 0], _DRAWS), "outside": np.repeat([0, 0, nudge], _DRAWS)}
        thrice = self.parameters.take(np.tile(np.arange(_DRAWS), 3))
        base, mailed, visited = self.expected_reach(thrice, self.with_extra(extra)).reshape(3, _DRAWS) / nudge
        clicks = {name: join[:_DRAWS] * (visited - base) for name, join in self.parameters.channels.items()}
        return {"seed": mailed - base, **clicks}


@dataclass(frozen=True)
class Market:
    """The cost of one mail or click by source, and the most of each that can be bought."""

    outlook: Outlook
    costs: Mapping[str, float]
    limits: Mapping[str, float]

    def _spend(self, budgets: np.ndarray, seed_turn: np.ndarray) -> dict[str, np.ndarray]:
        """Whole units bought. One channel's joiner is as good as another's, so the cheapest fills first.

        Mails act later and crowd more, so only a forecast can tell their turn among the channels.
        """
        join = self.outlook.parameters.channels
        channels = sorted(
            self.costs.keys() - {"seed"}, key=lambda name: (self.costs[name] / join[name].mean(), name)
        )
        bought, left = {source: np.zeros(len(budgets)) for source in self.costs}, budgets.astype(float)
        for turn, channel in enumerate([*channels, None]):
            for source, spent in (("seed", seed_turn == turn), (channel, True)):
                if source is not None and source in self.costs:
                    room = self.limits.get(source, np.inf) - bought[source]
                    units = np.floor(np.minimum(left * spent / self.costs[source], room) + 1e-9).clip(min=0)
                    bought[source] += units
                    left = left - units * self.costs[source]
        return bought

    def _best(self, budgets: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """For each budget, the largest gain and what buys it."""
        turns = len(self.costs) if "seed" in self.costs else 1
        tried = np.append(np.repeat(budgets, turns), 0.0)
        bought = self._spend(tried, np.arange(len(tried)) % turns)
        parameters = _typical(self.outlook.parameters).resized(len(tried))
        reach = self.outlook.expected_reach(parameters, self.outlook.with_extra(bought))
        best = reach[:-1].reshape(len(budgets), -1).argmax(axis=1) + np.arange(len(budgets)) * turns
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
