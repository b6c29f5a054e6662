"""When the model is refitted in full, and on which launches.

A refit learns the slow parts: the population, the vocabulary, and the effects' scales and variances. It falls
due whenever the known sales have grown by a fifth, or 200 more launches have sold. Between refits, each
forecast still conditions on every sale and comment known at its cut-off. The rule looks only backwards, so a
backtest's fold is the forecast that was given on that day.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from diffusion.catalogue.data import DAY, Catalogue, Origin
from diffusion.catalogue.hierarchy import evenly
from diffusion.errors import ModelInputError
from diffusion.formatting import counted

FEWEST_LAUNCHES = 8
MOST_IN_POOL = 800
_MOST_SINCE_REFIT = 200
_GROWTH = 0.2
_YEARS_KEPT = 3


class Refit(NamedTuple):
    """What the forecasts of several launches can share."""

    now: int  # it knows the periods before this one
    window: int  # the periods from launch that the curves cover
    lead: int  # the days before launch at which comments and signals are read; negative after it


class Schedule:
    def __init__(self, catalogue: Catalogue, horizon: int) -> None:
        self._catalogue, self._horizon = catalogue, horizon
        self._due: dict[int, np.ndarray] = {}

    def has_enough(self, origin: Origin) -> bool:
        return self._earlier_launches(origin) >= FEWEST_LAUNCHES

    def check(self, origin: Origin) -> None:
        if (count := self._earlier_launches(origin)) < FEWEST_LAUNCHES:
            raise ModelInputError(
                f"There are too few earlier launches to forecast {self._catalogue.names[origin.launch]}: by "
                f"{origin.cutoff.date()}, {counted(count, 'other launch', 'other launches')} had sales, and "
                f"a catalogue needs {FEWEST_LAUNCHES}. Add earlier launches and their sales, or list one "
                "product line under [[generations]]."
            )

    def refit(self, origin: Origin) -> Refit:
        self.check(origin)
        catalogue, window = self._catalogue, self._window(origin)
        if window not in self._due:
            self._due[window] = self._refit_periods(window)
        due = self._due[window]
        now = int(due[due <= catalogue.now(origin.cutoff)][-1])
        # Launches can be compared only at an age that enough of them have reached.
        ages = np.sort(days_on_sale(catalogue, now)[selling(catalogue, window) <= now])
        reached = int(min(ages[len(ages) // 2], ages[-FEWEST_LAUNCHES]))
        return Refit(now, window, max((catalogue.dates[origin.launch] - origin.cutoff).days, -reached))

    def _window(self, origin: Origin) -> int:
        return self._catalogue.age(origin) + self._horizon

    def _earlier_launches(self, origin: Origin) -> int:
        known = selling(self._catalogue, self._window(origin)) <= self._catalogue.now(origin.cutoff)
        return int(known.sum() - known[origin.launch])

    def _refit_periods(self, window: int) -> np.ndarray:
        catalogue = self._catalogue
        cells = catalogue.cells[catalogue.cells["age"] < window]
        periods, counts = np.unique(
            cells["age"] + catalogue.first_periods[cells["row"]] + 1, return_counts=True
        )
        launches = np.searchsorted(np.sort(selling(catalogue, window)), periods, side="right")
        due, next_cells, next_launches = [], 0.0, 0
        for now, known, count in zip(periods, np.cumsum(counts), launches, strict=True):
            if count >= FEWEST_LAUNCHES and (known >= next_cells or count >= next_launches):
                due.append(now)
                next_cells, next_launches = known * (1 + _GROWTH), count + _MOST_SINCE_REFIT
        return np.array(due)


def selling(catalogue: Catalogue, window: int) -> np.ndarray:
    """The `now` from which each launch is known to have sold within its first `window` periods."""
    return np.where(catalogue.first_sales - catalogue.first_periods <= window, catalogue.first_sales, np.inf)


def days_on_sale(catalogue: Catalogue, now: int) -> np.ndarray:
    """By the eve of the period `now`."""
    return np.datetime64(catalogue.calendar.start(now) - DAY, "D").astype(int) - catalogue.days


def pool(catalogue: Catalogue, now: int, window: int) -> np.ndarray:
    """The launches that a refit learns from. Of very many: evenly spaced ones, over the last few years."""
    rows = np.flatnonzero(selling(catalogue, window) <= now)
    recent = catalogue.first_periods[rows] >= now - window - _YEARS_KEPT * max(catalogue.calendar.per_year, 1)
    return evenly(rows[-max(int(recent.sum()), MOST_IN_POOL) :], MOST_IN_POOL)
