"""Plans, budgets and targets, as tables and sentences."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate
from diffusion.formatting import amount, counted
from diffusion.viral.data.events import SEED, UNKNOWN
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.forecast import run
from diffusion.viral.options import Question
from diffusion.viral.planning import Market, Outlook
from diffusion.viral.summary import ranged_people

_RECENT_DAYS = 3
_DRAWS = 2000


def _unit(source: str) -> str:
    return {"seed": "seed mail", "outside": "outside joiner"}.get(source, f"{source} click")


def _money(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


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


def planned_seeding(
    snapshot: Snapshot, question: Question, first_day: int, days: int, warnings: list[str]
) -> dict[str, np.ndarray]:
    """Mails and clicks by source for `days` ahead."""
    seeding: dict[str, np.ndarray] = {}
    if question.plan is not None:
        plan, clock = question.plan, snapshot.clock
        day = np.array([clock.index(date) for date in plan["date"]], int) - first_day
        for source, count, when in zip(plan["source"], plan["count"], day, strict=True):
            if 0 <= when < days and count > 0:
                seeding.setdefault(source, np.zeros(days))[when] += count
        if (day < 0).any():
            warnings.append(
                f"Left out of the plan: {counted(int((day < 0).sum()), 'row')} dated "
                f"{clock.name(first_day - 1)} or earlier. The log itself shows what was sent by then."
            )
        if (day >= question.days).any():
            warnings.append(
                f"The plan has {counted(int((day >= question.days).sum()), 'row')} after the forecast's "
                f"last day, {clock.name(first_day + question.days - 1)}. Lengthen the horizon to see the "
                "effect."
            )
    for channel, clicks in running_channels(snapshot).items():
        if question.keep_channels:
            seeding.setdefault(channel, np.zeros(days))[: question.days] += clicks
        elif channel not in seeding:
            warnings.append(
                f"The channel {channel} was still bringing {counted(round(clicks), 'click')} a day. The "
                "forecast assumes that it stops now. If it goes on, put it in a plan or use "
                "--keep-channels (keep_channels)."
            )
    for source in seeding.keys() - {"outside"}:
        code = snapshot.sources.index(source) if source in snapshot.sources else None
        if code in snapshot.only_joiners:
            warnings.append(
                f"The log shows only who joined through {source}, so its planned counts are read as joiners."
            )
        elif not (snapshot.seeding["source"] == code).any():
            warnings.append(
                f"The log has no {_unit(source)}s so far, so the plan's effect rests on a wide prior about "
                f"the {'12' if code == SEED else '34'}% who joined in a published campaign."
            )
    return seeding


def measured_sources(snapshot: Snapshot) -> list[str]:
    """The sources that can be bought and whose joining probability the log shows."""
    codes = sorted(set(snapshot.seeding["source"]) - snapshot.only_joiners)
    return [snapshot.sources[code] for code in codes if code == SEED or code > UNKNOWN]


def add_gains(analysis: Analysis, outlook: Outlook, sources: list[str], question: Question) -> None:
    """The plan's effect, and what one more mail or click brings."""
    last = outlook.parameters.clock.name(outlook.first_day + outlook.days - 1)
    planned = {source: counts.sum() for source, counts in outlook.seeding.items() if counts.any()}
    if planned:
        gain = estimate(outlook.planned_gain())
        analysis.values["plan"] = {"counts": planned, "extra_participants": gain}
        listed = ", ".join(counted(round(count), _unit(source)) for source, count in planned.items())
        analysis.sentences.append(
            f"The forecast includes the planned {listed}. "
            f"By {last} they add {ranged_people(gain)} participants."
        )

    gains = outlook.gain_per_unit()
    rows = [{"source": source, **estimate(gains[source])} for source in [*sources, "outside"]]
    table = pd.DataFrame(rows)
    if question.costs:
        table["unit_cost"] = table["source"].map(dict(question.costs)).astype(float)
        table["cost_per_participant"] = table["unit_cost"] / table["median"].where(table["median"] > 0)
    analysis.tables["gain_per_unit"] = table
    best = table[:-1].nlargest(4, "median") if sources else table
    listed = ", ".join(f"{amount(round(row.median, 3))} per {_unit(row.source)}" for row in best.itertuples())
    analysis.sentences.append(
        f"Counting those they go on to invite, seeding now would add this many participants by {last}: "
        f"{listed}."
    )


def _purchase(
    analysis: Analysis, name: str, market: Market, units: dict[str, float], rng: np.random.Generator
) -> tuple[str, float, np.ndarray]:
    """Record a purchase as the table `name`. Returns it in words, its cost, and draws of the reach."""
    outlook = market.outlook
    table = pd.DataFrame({"source": list(units), "count": [round(count) for count in units.values()]})
    table["cost"] = table["count"] * table["source"].map(dict(market.costs))
    analysis.tables[name] = table
    seeding = outlook.with_extra(units)
    reach = run(outlook.parameters.resized(_DRAWS), outlook.first_day, outlook.days, seeding, rng).reach[
        :, -1
    ]
    words = " and ".join(counted(round(count), _unit(source)) for source, count in units.items() if count)
    return words or "nothing", float(table["cost"].sum()), reach


def add_purchases(
    analysis: Analysis, outlook: Outlook, sources: list[str], question: Question, reach: np.ndarray
) -> None:
    """The best split of the budget and the cheapest way to the target. `reach` holds draws without either."""
    rng = np.random.default_rng([question.seed, 2])
    last = outlook.parameters.clock.name(outlook.first_day + outlook.days - 1)
    costs = {source: cost for source, cost in question.costs.items() if source in sources}
    for source in sorted(question.costs.keys() - costs.keys()):
        analysis.warnings.append(
            f"The log does not show what share of {_unit(source)}s join, so {source} is left out of any "
            "purchase."
        )
    market = Market(outlook, costs, question.limits)
    if question.budget is not None and costs:
        words, cost, bought = _purchase(analysis, "budget", market, market.best_split(question.budget), rng)
        analysis.values["budget"] = {"budget": question.budget, "cost": cost, "reach": estimate(bought)}
        unspent = f", which cost {_money(cost)}" if cost < 0.99 * question.budget else ""
        analysis.sentences.append(
            f"A budget of {_money(question.budget)} is best spent on {words}{unspent}. "
            f"Reach by {last} would then be {ranged_people(estimate(bought))}."
        )
    if question.target is None:
        return
    goal, chance = f"{question.target:,.0f}", float(np.mean(reach >= question.target))
    analysis.values["target"] = outcome = {"target": question.target, "chance_as_planned": chance}
    analysis.sentences.append(
        f"Without buying more, the chance of reaching {goal} by {last} is {chance:.0%}."
    )
    shortfall = question.target - float(np.median(reach))
    if shortfall <= 0:
        outcome |= {"cost": 0.0, "chance": chance}
    elif costs and (units := market.cheapest(shortfall)) is not None:
        words, cost, bought = _purchase(analysis, "target", market, units, rng)
        outcome |= {"cost": cost, "chance": float(np.mean(bought >= question.target))}
        analysis.sentences.append(
            f"The cheapest way to bring the forecast up to it is {words}, for {_money(cost)}. That makes "
            f"the chance {outcome['chance']:.0%}; aim higher to be surer."
        )
    elif costs:
        analysis.sentences.append(f"No purchase within the limits brings the forecast up to {goal}.")
