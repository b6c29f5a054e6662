"""The shape of a line's launches, read off its sales. It picks the priors and the ensemble's first weights.

    spike    a launch sells most of what it will at once, and then next to nothing: films, yearly games
    steady   launches are years apart and change little: cars
    curve    one generation so far, which has followed a Bass curve
    wave     any other sales: phones, consoles, music formats
    rush     units in use, which a launch reaches at once: a game's players
    stock    any other units in use: computers, graphics cards

A line's own two or three launches are too few to teach the model its form, so fixed rules sort it first.
A cohort's reign runs from its launch to the next.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from diffusion.generations.data.timeline import Timeline

Kind = Literal["spike", "steady", "curve", "wave", "rush", "stock"]

_SPIKE_PACE, _RUSH_PACE = 0.36, 0.2  # the share of a reign by which half is reached
_SPIKE_FADE = 0.35  # of its peak, by the end of the reign
_LIFE_SHARE = 0.9  # of a spike's sales
_MIN_REIGN, _MIN_CURVE = 4, 5  # periods
_BASS_R_SQUARED = 0.9
_STEADY_YEARS = 2  # between launches
# Of a reign's worst year to its best. A bare total cannot show a life cycle as well, so it may stray further.
_STEADY_RATIO, _STEADY_RATIO_OF_TOTAL = 0.6, 0.25
_SPENT_SHARE, _SPENT_LEVEL, _SPENT_PERIODS = 0.002, 0.0005, 4


class _Reign(NamedTuple):
    ages: np.ndarray  # at each period's end
    figures: np.ndarray

    def age_at(self, share: float, is_stock: bool) -> float:
        """When this share of the reign's sales, or of its most units in use, was reached."""
        reached = np.maximum.accumulate(self.figures) if is_stock else np.cumsum(self.figures)
        return float(np.interp(share * reached[-1], [0, *reached], [0, *self.ages]))


@dataclass(frozen=True)
class Shape:
    """`life` is the time scale of a generation's curve, in periods.

    It is the cycle. For a spike it is the time in which most sells, and for a `curve` the periods so far.
    """

    kind: Kind
    life: float
    misfit: float = 1.0  # of a `curve`: from 0 for an exact Bass curve to 1 for the roughest that counts

    @classmethod
    def of(cls, timeline: Timeline) -> Shape:
        reigns, is_stock, cycle = list(_reigns(timeline)), timeline.is_stock, timeline.cycle
        halves = np.array([reign.age_at(0.5, is_stock) for reign in reigns])
        pace = np.median(halves / [reign.ages[-1] for reign in reigns]) if reigns else np.inf
        if is_stock:
            return cls("rush" if pace < _RUSH_PACE else "stock", cycle)
        is_quick = pace < _SPIKE_PACE and np.median(halves) < max(timeline.calendar.per_year / 2, 1)
        if is_quick and np.median([figures[-1] / figures.max() for _, figures in reigns]) < _SPIKE_FADE:
            life = np.median([reign.age_at(_LIFE_SHARE, False) for reign in reigns])
            return cls("spike", float(np.clip(life, 1, cycle)))
        if timeline.fitted_cohorts == 1 and (misfit := _bass_misfit(timeline)) < 1:
            return cls("curve", float(timeline.length), misfit)
        return cls("steady" if _is_steady(timeline) else "wave", cycle)


def run_ends(timeline: Timeline) -> np.ndarray:
    """For each cohort of a line of spikes, the period from which it had stopped selling, or inf."""
    ends = np.full(len(timeline.cohorts), np.inf)
    for cohort in reversed(range(timeline.fitted_cohorts)):
        begin, stop = _bounds(timeline, cohort)
        figures = timeline.observed[cohort, begin:]
        if np.isnan(figures).all():  # a total, which falls silent only once every earlier cohort has
            figures, ends[cohort] = timeline.observed[-1, begin:stop], ends[cohort + 1 :].min(initial=np.inf)
        if len(figures) <= _SPENT_PERIODS or not np.nansum(figures) > 0:
            continue
        figures = np.nan_to_num(figures)
        remaining = np.cumsum(figures[::-1])[::-1]
        end = int(np.sum(remaining > _SPENT_SHARE * remaining[0]))
        silent = figures[-_SPENT_PERIODS:].max() <= _SPENT_LEVEL * figures.max()
        limited = timeline.limited[begin + end : begin + len(figures)].any()
        if silent and not limited and end <= len(figures) - _SPENT_PERIODS:
            ends[cohort] = begin + end
    return ends


def _bounds(timeline: Timeline, cohort: int) -> tuple[int, int]:
    edges = np.append(timeline.launches[: timeline.fitted_cohorts], timeline.length).astype(int)
    return int(edges[cohort]), int(edges[cohort + 1])


def _reigns(timeline: Timeline) -> Iterator[_Reign]:
    """Those seen from their launch for long enough: to their last figure, their own if they have any."""
    for cohort in range(timeline.fitted_cohorts):
        begin, stop = _bounds(timeline, cohort)
        figures = timeline.observed[cohort, begin:stop]
        if np.isnan(figures).all():
            figures = timeline.normalised(timeline.total[begin:stop])
        known = np.flatnonzero(np.isfinite(figures))
        is_latest = 0 < cohort == timeline.fitted_cohorts - 1
        if len(known) < _MIN_REIGN or known[0] > 1 or (is_latest and stop - begin < timeline.cycle / 2):
            continue
        if np.nansum(figures) > 0 and not (cohort and timeline.limited[begin:stop].any()):
            periods = np.arange(known[-1] + 1)
            ages = periods + begin + 1 - timeline.launches[cohort]
            yield _Reign(ages, np.interp(periods, known, figures[known]))


def _bass_misfit(timeline: Timeline) -> float:
    """The error of Bass's regression of sales on the running total and its square, over the most allowed."""
    sales = timeline.normalised(timeline.demand)
    if len(sales) < _MIN_CURVE or not sales.min() < sales.max() / 2:
        return np.inf
    terms = np.vander(np.cumsum(sales) - sales / 2, 3)
    residuals = sales - terms @ np.linalg.lstsq(terms, sales)[0]
    return float(
        np.sqrt(residuals @ residuals / (len(sales) - 3) / sales.var(ddof=1) / (1 - _BASS_R_SQUARED))
    )


def _is_steady(timeline: Timeline) -> bool:
    year, ratios = timeline.calendar.per_year, []
    for cohort in range(timeline.fitted_cohorts):
        total = pd.Series(timeline.normalised(timeline.total[slice(*_bounds(timeline, cohort))])).dropna()
        if len(total) >= max(year / 2, 2) and total.any():
            yearly = total.rolling(min(year, len(total) // 2)).mean()
            ratios.append(yearly.min() / yearly.max())
    least = _STEADY_RATIO if timeline.by_generation else _STEADY_RATIO_OF_TOTAL
    return timeline.cycle >= _STEADY_YEARS * year and bool(ratios) and np.median(ratios) > least
