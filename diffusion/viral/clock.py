"""A campaign's days: their names, and which of them are weekends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DAY = pd.Timedelta(days=1)
Day = pd.Timestamp | int


@dataclass(frozen=True)
class Clock:
    """`origin` is the midnight at time 0. An undated log has none: it has no weekends, and starts on day 1."""

    origin: pd.Timestamp | None

    def times(self, moments: pd.Series) -> np.ndarray:
        if self.origin is None:
            return moments.to_numpy(float, na_value=np.nan)
        return ((moments - self.origin) / DAY).to_numpy(float, na_value=np.nan)

    def index(self, day: Day) -> int:
        """How many whole days lie before `day`."""
        return int(day) - 1 if self.origin is None else (pd.Timestamp(day).normalize() - self.origin).days

    def day(self, index: int) -> Day:
        return int(index) + 1 if self.origin is None else self.origin + pd.Timedelta(days=int(index))

    def days(self, first: int, count: int) -> pd.Index:
        if self.origin is None:
            return pd.RangeIndex(first + 1, first + 1 + count)
        return pd.date_range(self.day(first), periods=count)

    def name(self, index: int) -> str:
        return f"day {index + 1}" if self.origin is None else f"{self.day(index):%Y-%m-%d}"

    def is_weekend(self, times: ArrayLike) -> np.ndarray:
        if self.origin is None:
            return np.zeros(np.shape(times), bool)
        return (np.floor(times) + self.origin.weekday()) % 7 >= 5

    def exposure(self, start: np.ndarray, end: np.ndarray | float) -> np.ndarray:
        """The weekday time and the weekend time between `start` and `end`, as two columns."""
        total = np.maximum(end - start, 0.0)
        weekend = np.clip(self._weekend_time(end) - self._weekend_time(start), 0.0, total)
        return np.column_stack([total - weekend, weekend])

    def _weekend_time(self, times: np.ndarray | float) -> np.ndarray:
        if self.origin is None:
            return np.zeros(np.shape(times))
        weeks, into_week = np.divmod(times + self.origin.weekday(), 7)
        return 2 * weeks + np.maximum(into_week - 5, 0.0)
