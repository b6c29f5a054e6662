"""Evenly spaced periods, dated or numbered. A period is known by its start."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Integral
from typing import TypeAlias

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError

Label: TypeAlias = pd.Timestamp | float

LONGEST_HORIZON = 2000
_LONGEST_LEAD = 3650
PERIODS_PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Calendar:
    """Period 0 begins at `origin`, and position 2.5 is half-way through period 2.

    A period lasts `length` times `period`, which is any of second, minute, hour, day, week, month, quarter
    and year. Where `origin` is a number, the periods are numbered `length` apart and `period` is only a name.
    """

    origin: Label
    period: str = "period"
    length: float = 1

    @property
    def dated(self) -> bool:
        return isinstance(self.origin, pd.Timestamp)

    @property
    def in_months(self) -> bool:
        return self.dated and self.period in _MONTHS

    @property
    def days(self) -> float:
        """A dated period's mean length."""
        return self.length * (
            _MONTHS[self.period] * 365.25 / 12 if self.in_months else _SECONDS[self.period] / 86_400
        )

    @property
    def per_year(self) -> int:
        return int(365.25 / self.days + 1e-9)

    @property
    def year_lag(self) -> int:
        """Periods back to the same time last year. For days, to the same weekday."""
        return 364 if self.days == 1 else self.per_year

    @property
    def season_length(self) -> int:
        """Days repeat by the week, and longer periods by the year."""
        return 7 if self.period == "day" else self.per_year

    def start(self, index: int) -> Label:
        """A period's first moment, or its number."""
        steps = self.length * int(index)
        return shift(self.origin, self.period, steps) if self.dated else self.origin + steps

    def starts(self, first: int, stop: int) -> pd.Index:
        if self.in_months:
            return pd.DatetimeIndex([self.start(index) for index in range(first, stop)])
        steps = self.length * np.arange(first, stop)
        if self.dated:
            steps = pd.TimedeltaIndex(np.rint(1e6 * _SECONDS[self.period] * steps).astype("timedelta64[us]"))
        return pd.Index(self.origin + steps)

    def shifted(self, periods: int) -> Calendar:
        return replace(self, origin=self.start(periods))

    def index(self, label: Label) -> int:
        """The period that holds a date or number."""
        index = math.floor(self.elapsed(label))
        while self.start(index) > label:
            index -= 1
        while self.start(index + 1) <= label:
            index += 1
        return index

    def position(self, label: Label) -> float:
        index = self.index(label)
        begins = self.start(index)
        return index + (label - begins) / (self.start(index + 1) - begins)

    def nearest(self, labels: pd.Series) -> np.ndarray:
        """The period whose start is nearest to each label."""
        return np.rint(np.asarray(self.elapsed(labels), float)).astype(int)

    def season_basis(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Fourier terms of the year, and for days of the week, as (count, terms), and their orders."""
        return self.season_terms(np.arange(count))

    def season_terms(self, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for any periods, by their numbers."""
        cycles = [(365.25 / self.days, min(self.per_year // 2, 8))]
        if self.days == 1:
            cycles.append((7.0, 3))
        columns, orders = [], []
        for length, harmonics in cycles:
            for order in range(1, harmonics + 1):
                waves = (np.cos,) if np.isclose(2 * order, length) else (np.cos, np.sin)
                columns += [wave(2 * np.pi * order * periods / length) for wave in waves]
                orders += [order] * len(waves)
        return np.array(columns).reshape(len(columns), len(periods)).T, np.array(orders, float)

    def elapsed(self, labels: Label | pd.Series) -> float | pd.Series:
        """Periods since the origin, as if every month were equally long."""
        return (
            (labels - self.origin) / _DAY / self.days if self.dated else (labels - self.origin) / self.length
        )


def shift(start: pd.Timestamp, period: str, steps: float) -> pd.Timestamp:
    """The start of the period `steps` after the one that begins on `start`, which may also be a column."""
    if period in _MONTHS:
        return start + pd.DateOffset(months=int(_MONTHS[period] * steps))
    return start + timedelta(seconds=float(_SECONDS[period] * steps))


def default_horizon(period: str | None) -> int:
    """A year of periods, and at least four."""
    return max(4, PERIODS_PER_YEAR.get(period or "", 0))


def check_horizon(horizon: int | None, period: str) -> int:
    if horizon is None:
        return default_horizon(period)
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= LONGEST_HORIZON:
        raise ModelInputError(
            f"The horizon must be a whole number of periods from 1 to {LONGEST_HORIZON:,}, not {horizon!r}."
        )
    return int(horizon)


def check_cutoff(after: int, lead: int) -> None:
    """A backtest's cut-offs are `after` periods after each launch, or `lead` days before it."""
    if isinstance(after, bool) or not isinstance(after, Integral) or not 0 <= after <= LONGEST_HORIZON:
        raise ModelInputError(f"after must be a whole number of periods, zero or more, not {after!r}.")
    if isinstance(lead, bool) or not isinstance(lead, Integral) or not 1 <= lead <= _LONGEST_LEAD:
        raise ModelInputError(
            f"lead must be a whole number of days from 1 to {_LONGEST_LEAD:,}, not {lead!r}."
        )
    if after and lead != 1:
        raise ModelInputError("Give either --after or --lead: a cut-off is after the launch or before it.")
