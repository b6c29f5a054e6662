"""Days on a campaign's calendar. An undated log numbers its days, and has no weekends."""

import re
from datetime import date, datetime

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diffusion.calendar import Calendar
from diffusion.errors import ModelInputError

GivenDay = date | str | int | float
"""A day as a user gives it: a date, in ISO form if it is text, or the day's number."""


def day_index(calendar: Calendar, day: GivenDay) -> int:
    """How many whole days lie before `day`. The days of a dated log are numbered from 1."""
    text = str(day).strip()
    if re.fullmatch(r"\d{1,5}(\.0)?", text):
        return int(float(text)) - 1 if calendar.dated else calendar.index(float(text))
    if not calendar.dated:
        raise ModelInputError(f"the log has no dates, so {text!r} must be the number of a day, such as 7.")
    try:
        midnight = pd.Timestamp(datetime.fromisoformat(text).date())
    except ValueError:
        raise ModelInputError(
            f"{text!r} is not a date. Write it as year-month-day, such as 2025-04-17."
        ) from None
    return round(calendar.elapsed(midnight))


def day_name(calendar: Calendar, index: int) -> str:
    return f"{calendar.start(index):%Y-%m-%d}" if calendar.dated else f"day {calendar.start(index)}"


def is_weekend(calendar: Calendar, times: ArrayLike) -> np.ndarray:
    if not isinstance(calendar.origin, pd.Timestamp):
        return np.zeros(np.shape(times), bool)
    return (np.floor(times) + calendar.origin.weekday()) % 7 >= 5


def exposure(calendar: Calendar, start: np.ndarray, end: np.ndarray | float) -> np.ndarray:
    """The weekday time and the weekend time between `start` and `end`, as two columns."""
    total = np.maximum(end - start, 0.0)
    weekend = np.clip(_weekend_time(calendar, end) - _weekend_time(calendar, start), 0.0, total)
    return np.column_stack([total - weekend, weekend])


def _weekend_time(calendar: Calendar, times: np.ndarray | float) -> np.ndarray:
    if not isinstance(calendar.origin, pd.Timestamp):
        return np.zeros(np.shape(times))
    weeks, into_week = np.divmod(times + calendar.origin.weekday(), 7)
    return 2 * weeks + np.maximum(into_week - 5, 0.0)


def daily_joins(times: np.ndarray | pd.Series, days: int) -> np.ndarray:
    return np.bincount(np.asarray(times).astype(int), minlength=days)[:days].astype(float)
