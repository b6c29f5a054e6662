"""Histories and folds written out by hand, and the paper's equations as plain loops."""

import math

import numpy as np
import pandas as pd
from scipy.stats import norm

from diffusion.calendar import Calendar, shift
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.folds import LEVELS, FoldForecast, plan_folds
from diffusion.generations.scenarios import under
from diffusion.generations.summary.what_if import summarise_what_if

HUMP_YEAR = np.array([500.0, 900, 1000, 850, 700, 600, 520, 470, 430, 400, 380, 360])
SPIKE_YEAR = 1000 * np.exp(-np.arange(12) / 2.5) + 20


def history(units, launches, period="quarter", start="2020-01-01", **more):
    """`units` is the total or {generation: figures}. A launch is a date or the number of its first period."""
    columns = units if isinstance(units, dict) else {None: units}
    first, count = pd.Timestamp(start), max(map(len, columns.values()))
    periods = Calendar(first, period).starts(0, count)
    rows = [(periods[t], name, value) for name, values in columns.items() for t, value in enumerate(values)]
    dates = [
        shift(first, period, at) if isinstance(at, int) else pd.Timestamp(at) for at in launches.values()
    ]
    return History(
        as_of=more.pop("as_of", shift(first, period, count) - pd.Timedelta(days=1)),
        period=period,
        launches=pd.DataFrame({"generation": list(launches), "launch": dates}),
        sales=pd.DataFrame(rows, columns=["period", "generation", "units"]),
        **more,
    )


def yearly(year, change=lambda units: units, next_launch=48, **more):
    """Four years of a monthly cycle with a launch each January, and a fifth launch planned."""
    units = np.tile(year, 4) * np.random.default_rng(0).lognormal(0, 0.03, 48)
    return history(change(units), {"a": 0, "b": 12, "c": 24, "d": 36, "e": next_launch}, "month", **more)


def made_up(line, model, factors, spread=0.1):
    """Fold forecasts in which each member's median is the outcome times its factor."""
    timeline = Timeline.of(line)
    for fold in plan_folds(line):
        first = int(timeline.calendar.position(fold.launch))
        quantiles = timeline.total[first : first + 4] * np.exp(spread * norm.ppf(LEVELS))[:, None]
        members = {name: quantiles * factor for name, factor in factors.items()}
        yield FoldForecast(
            fold, model, timeline.calendar.starts(first, first + 4), members, used_comments=True
        )


def jiang_jain(m, p, q, ages):
    """Sales and units in use as (generations, periods), from effective ages at the periods' edges."""

    def share(g, t):
        if g == len(m):
            return 0.0
        decay = math.exp(-(p + q[g]) * max(ages[g][t], 0))
        return (1 - decay) / (1 + q[g] / p * decay)

    def reached(g, t):
        return (m[g] + reached(g - 1, t)) * share(g, t) if g >= 0 else 0.0

    cells = [[(g, t) for t in range(1, len(ages[0]))] for g in range(len(m))]
    sales = [[(reached(g, t) - reached(g, t - 1)) * (1 - share(g + 1, t)) for g, t in row] for row in cells]
    in_use = [[reached(g, t) * (1 - share(g + 1, t)) for g, t in row] for row in cells]
    return np.array(sales), np.array(in_use)


def what_if(base, scenario):
    return summarise_what_if(base, under(base, scenario), scenario)
