"""A campaign's days: their names, and which of them are weekends."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diffusion.errors import ModelInputError

DAY = pd.Timedelta(days=1)
Day: TypeAlias = pd.Timestamp | int
GivenDay = date | str | int | float
"""A day as a user gives it: a date, in ISO form if it is text, or the day's number."""


@dataclass(frozen=True)
class Clock:
    """`origin` is the midnight at time 0. An undated log has none: it has no weekends, its days are
    numbered from `first_number`, and time 0 is the value `offset`.
    """

    origin: pd.Timestamp | None
    first_number: int = 1
    offset: float = 0.0

    def times(self, moments: pd.Series) -> np.ndarray:
        if self.origin is None:
            return moments.to_numpy(float, na_value=np.nan) - self.offset
        return ((moments - self.origin) / DAY).to_numpy(float, na_value=np.nan)

    def index(self, day: GivenDay) -> int:
        """How many whole days lie before `day`."""
        text = str(day).strip()
        if re.fullmatch(r"\d{1,5}(\.0)?", text):
            return int(float(text)) - self.first_number
        if self.origin is None:
            raise ModelInputError(
                f"the log has no dates, so {text!r} must be the number of a day, such as 7."
            )
        try:
            return (datetime.fromisoformat(text).date() - self.origin.date()).days
        except ValueError:
            raise ModelInputError(
                f"{text!r} is not a date. Write it as year-month-day, such as 2025-04-17."
            ) from None

    def day(self, index: int) -> Day:
        return (
            int(index) + self.first_number
            if self.origin is None
            else self.origin + pd.Timedelta(days=int(index))
        )

    def days(self, first: int, count: int) -> pd.Index:
        if self.origin is None:
            return pd.RangeIndex(first, first + count) + self.first_number
        return pd.date_range(self.day(first), periods=count)

    def name(self, index: int) -> str:
        return f"day {self.day(index)}" if self.origin is None else f"{self.day(index):%Y-%m-%d}"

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
