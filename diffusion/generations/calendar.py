"""Dates as positions on a line's own sequence of periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.calendar import PERIODS_PER_YEAR, shift

DAYS_PER_PERIOD = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}


@dataclass(frozen=True)
class Calendar:
    """Period 0 begins on `origin`. Position 2.5 is half-way through period 2."""

    origin: pd.Timestamp
    period: str

    @property
    def days(self) -> float:
        return DAYS_PER_PERIOD[self.period]

    @property
    def per_year(self) -> int:
        return PERIODS_PER_YEAR[self.period]

    @property
    def year_lag(self) -> int:
        """Periods back to the same time last year. For days, to the same weekday."""
        return 364 if self.period == "day" else self.per_year

    def start(self, index: int) -> pd.Timestamp:
        return shift(self.origin, self.period, index)

    def starts(self, first: int, stop: int) -> pd.DatetimeIndex:
        return pd.DatetimeIndex([self.start(index) for index in range(first, stop)])

    def position(self, date: pd.Timestamp) -> float:
        index = int((date - self.origin).days // self.days)
        while self.start(index) > date:
            index -= 1
        while self.start(index + 1) <= date:
            index += 1
        begins = self.start(index)
        return index + (date - begins) / (self.start(index + 1) - begins)

    def indices(self, periods: pd.Series) -> np.ndarray:
        """The period whose first day is nearest to each date."""
        return np.rint((periods - self.origin).dt.days.to_numpy() / self.days).astype(int)

    def season_basis(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Sines and cosines of the year, and for days of the week, as (count, terms), and their orders."""
        cycles = [(365.25 / self.days, min(self.per_year // 2, 8))]
        if self.period == "day":
            cycles.append((7.0, 3))
        columns, orders = [], []
        for length, harmonics in cycles:
            for order in range(1, harmonics + 1):
                waves = (np.cos,) if np.isclose(2 * order, length) else (np.cos, np.sin)
                columns += [wave(2 * np.pi * order * np.arange(count) / length) for wave in waves]
                orders += [order] * len(waves)
        return np.array(columns).reshape(len(columns), count).T, np.array(orders, float)
