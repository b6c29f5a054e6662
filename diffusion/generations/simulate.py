"""Simulated product lines with a known truth, for tests, benchmarks and demonstrations.

Apart from the `bass` shape, they are made by other rules than the ones the models assume.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from diffusion.bass import bass_share
from diffusion.calendar import Calendar
from diffusion.generations.data.history import History

Shape = Literal["bass", "hump", "spike", "steady"]
_TOPICS = {"topic:attribute": 0.3, "topic:emotion": 0.25, "topic:recommend": 0.15}
_SENTIMENT = {"positive": 0.45, "negative": 0.2}
_SIGNAL_EFFECT = 0.3
_ADVERTISING_ELASTICITY = 0.4


@dataclass(frozen=True)
class SimulatedLine:
    """`truth` has each generation's launch, `size` and pre-launch `signal` in standard deviations."""

    history: History
    truth: pd.DataFrame


def simulate_line(
    *,
    seed: int = 0,
    period: str = "quarter",
    generations: int = 6,
    cycle: float = 4,
    jitter: float = 0.0,
    shape: Shape = "hump",
    growth: float = 0.1,
    damping: float = 0.8,
    innovation: float = 0.1,
    season: float = 0.2,
    noise: float = 0.07,
    withdrawal: float = 3.0,
    measure: str = "sales",
    by_generation: bool = True,
    comments: Literal["none", "noise", "volume", "topic"] = "none",
    signal: Literal["none", "noise", "wishlists", "advertising"] = "none",
    price_effect: float | None = None,
    start: str = "2015-01-01",
    size: float = 100_000.0,
) -> SimulatedLine:
    """A line recorded until one cycle after its last launch.

    cycle, jitter    periods between launches, and how far that varies as a share of it
    growth, damping  the first step in log size, and the share of each step that the next one keeps
    innovation, noise standard deviations of a generation's log size and of a period's log sales
    season           the December peak on the log scale
    withdrawal       how fast a generation fades once it has a successor, per cycle
    comments         which signal before a launch sets its size; with `noise` none does
    signal           the user's own: wish-lists before a launch set its size, advertising after it moves the
                     next period's sales, and with `noise` there are both and neither does anything
    price_effect     the elasticity of sales to price; None for a line without prices
    """
    rng, comment_rng = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    calendar = Calendar(pd.Timestamp(start), period)
    gaps = cycle * np.exp(jitter * rng.standard_normal(generations - 1))
    positions = np.concatenate([[0.0], np.cumsum(gaps)]) + rng.uniform(0, 0.8)
    dates = [
        calendar.start(int(at)) + pd.Timedelta(days=int(at % 1 * (calendar.days - 3) + 0.5))
        for at in positions
    ]
    dates = [max(date, calendar.start(int(at))) for date, at in zip(dates, positions, strict=True)]
    count = int(positions[-1] + np.ceil(cycle))
    ages = (
        np.maximum(np.arange(count + 1) - np.array([calendar.position(d) for d in dates])[:, None], 0) / cycle
    )

    planted, transient = rng.standard_normal((2, generations))
    trend = np.concatenate([[0.0], np.cumsum(growth * damping ** np.arange(generations - 1))])
    level = np.cumsum(innovation * np.sqrt(0.5) * rng.standard_normal(generations))
    driven = _SIGNAL_EFFECT * planted * (comments in ("volume", "topic") or signal == "wishlists")
    sizes = size * np.exp(trend + level + innovation * np.sqrt(0.5) * transient + driven)
    units = _life_cycles(shape, ages, sizes, withdrawal, measure == "in_use", rng)

    periods = calendar.starts(0, count)
    prices = 500 * np.exp(-0.15 * ages[:, :-1] - 0.2 * (rng.random(units.shape) < 0.2) * (ages[:, :-1] > 0))
    middles = (periods + pd.Timedelta(days=calendar.days / 2)).day_of_year.to_numpy()
    december = np.exp(2 * (np.cos(2 * np.pi * (middles - 345) / 365) - 1)) * (period != "year")
    errors = noise * (rng.standard_normal(count) + rng.standard_normal(units.shape)) * np.sqrt(0.5)
    for t in range(1, count):
        errors[:, t] = 0.5 * errors[:, t - 1] + np.sqrt(0.75) * errors[:, t]
    units *= np.exp(2 * season * december + errors) * (prices / 500) ** (price_effect or 0.0)
    signal_rng = np.random.default_rng([seed, 2])
    log_spend = 0.5 * signal_rng.standard_normal(units.shape) * (ages[:, 1:] > 0)
    if signal == "advertising":
        units[:, 1:] *= np.exp(_ADVERTISING_ELASTICITY * log_spend[:, :-1])
    if measure == "cumulative":
        units = units.cumsum(axis=1)

    names = np.array([f"Gen {number + 1}" for number in range(generations)])
    rows, columns = np.nonzero(ages[:, 1:] > 0)
    cells = pd.DataFrame({"period": periods[columns], "generation": names[rows]})
    sales = cells.assign(units=units[rows, columns])
    if not by_generation:
        sales = pd.DataFrame({"period": periods, "generation": None, "units": units.sum(axis=0)})
    signals, prelaunch = None, None
    if comments != "none":
        signals, prelaunch = _signals(
            comments, cells, names, planted, ages[rows, columns], calendar, comment_rng
        )
    launches = pd.DataFrame({"generation": names, "launch": dates})
    amounts = []
    if signal in ("wishlists", "noise"):
        amounts.append(_wishlists(launches, planted, signal_rng))
    if signal in ("advertising", "noise"):
        amounts.append(_advertising(launches, log_spend, calendar))
    history = History(
        as_of=calendar.start(count) - pd.Timedelta(days=1),
        period=period,
        measure=measure,
        launches=launches,
        sales=sales,
        prices=None if price_effect is None else cells.assign(price=prices[rows, columns]),
        signals=signals,
        prelaunch=prelaunch,
        amounts=pd.concat(amounts) if amounts else None,
    )
    return SimulatedLine(history, launches.assign(size=sizes, signal=planted))


def _life_cycles(
    shape: Shape,
    ages: np.ndarray,
    sizes: np.ndarray,
    withdrawal: float,
    stock: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """Sales or units in use as (generations, periods), from ages in cycles at the periods' edges."""
    paced = ages * np.exp(0.1 * rng.standard_normal((len(sizes), 1)))
    adopted = {
        "bass": bass_share(paced, 0.3, 4.0),
        "hump": 1 - np.exp(-3 * paced) * (1 + 3 * paced),
        "spike": 0.5 * (1 - np.exp(-12 * paced)) + 0.5 * (1 - (1 + 2 * paced) ** -0.8),
        "steady": 0.1 * (1 - np.exp(-15 * paced)) + 0.9 * (1 - np.exp(-0.7 * paced)),
    }[shape]
    reached = sizes[:, None] * adopted
    retained = np.ones_like(ages)
    retained[:-1] = np.exp(-withdrawal * ages[1:])
    if shape == "bass":
        # Norton and Bass's own line, which only grows: each generation adds a third of its size.
        reached[1:] /= 3
        for generation in range(1, len(sizes)):
            reached[generation] += reached[generation - 1] * adopted[generation]
        retained[:-1] = 1 - adopted[1:]
    return (reached[:, 1:] if stock else np.diff(reached)) * retained[:, 1:]


def _wishlists(launches: pd.DataFrame, planted: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Daily counts that build up over the 120 days before each launch."""
    days, tables = np.arange(-120, 0), []
    for (name, launch), score in zip(launches.itertuples(index=False), planted, strict=True):
        rates = 300 * np.exp(0.45 * (score + 0.15 * rng.standard_normal()) + days / 50)
        dates = launch + pd.to_timedelta(days, "D")
        tables.append(pd.DataFrame({"date": dates, "generation": name, "value": rng.poisson(rates)}))
    return pd.concat(tables).assign(signal="wish-lists")


def _advertising(launches: pd.DataFrame, log_spend: np.ndarray, calendar: Calendar) -> pd.DataFrame:
    """Daily spend from each launch on, even within a period."""
    edges, tables = calendar.starts(0, log_spend.shape[1] + 1), []
    for (name, launch), own in zip(launches.itertuples(index=False), log_spend, strict=True):
        dates = pd.date_range(launch, edges[-1], inclusive="left")
        spend = 1000 * np.exp(own[edges.searchsorted(dates, side="right") - 1])
        tables.append(pd.DataFrame({"date": dates, "generation": name, "value": spend}))
    return pd.concat(tables).assign(signal="advertising")


def _signals(
    comments: str,
    cells: pd.DataFrame,
    names: np.ndarray,
    planted: np.ndarray,
    ages: np.ndarray,
    calendar: Calendar,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    before, during = [], []
    for signal, usual in {"volume": 400.0, **_TOPICS, **_SENTIMENT}.items():
        drives = (comments, signal) in (("volume", "volume"), ("topic", "topic:recommend"))
        scores = 0.15 * rng.standard_normal(len(names)) + (
            planted if drives else rng.standard_normal(len(names))
        )
        values = usual * np.exp((0.45 if signal == "volume" else 0.2) * scores)
        level = cells.generation.map(dict(zip(names, values, strict=True))).to_numpy()
        later = level * np.exp(0.1 * rng.standard_normal(len(cells)))
        if signal == "volume":
            later = rng.poisson(later * calendar.days / 90 * 2 * np.exp(-1.5 * ages))
        before.append(pd.DataFrame({"generation": names, "signal": signal, "value": values, "seen": 1.0}))
        during.append(cells.assign(signal=signal, value=later))
    return pd.concat(during), pd.concat(before)
