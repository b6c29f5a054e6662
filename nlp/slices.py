"""Dates as the topic model's time slices. A slice is known by its first day."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from nlp.errors import TextInputError

SLICE_STEPS = {"day": "D", "week": "7D", "month": "MS", "quarter": "QS", "year": "YS"}
SLICES = tuple(SLICE_STEPS)

_DAYS_PER_YEAR = 365.25
_MOST_SLICES = 48
_COMMENTS_PER_SLICE = 100


def as_datetimes(values: Iterable[object]) -> np.ndarray:
    """Dates of any kind as naive UTC `datetime64`, with NaT for the missing."""
    if not isinstance(values, pd.Series | pd.Index | np.ndarray):
        values = list(values)
    try:
        parsed = pd.to_datetime(values, utc=True, format="ISO8601", cache=False)
    except (ValueError, TypeError) as error:
        raise TextInputError("dates must be timestamps or ISO text such as 2024-09-20.") from error
    return pd.DatetimeIndex(parsed).tz_localize(None).as_unit("us").to_numpy()


def check_slice(length: str | None) -> None:
    if length is not None and length not in SLICES:
        raise TextInputError(f"slice must be one of {', '.join(SLICES)}, not {length!r}.")


def choose_slice(dates: np.ndarray) -> str:
    """The shortest slice that gives at most 48 slices of 100 comments on average.

    A few stray dates do not count, and a slice is never finer than the dates themselves.
    """
    days = np.sort(dates[~np.isnat(dates)].astype("datetime64[D]"))
    most, stray = min(_MOST_SLICES, len(days) // _COMMENTS_PER_SLICE), len(days) // 200
    days = np.unique(days[stray : len(days) - stray])
    if len(days) == 0:
        return "year"
    calendar = np.arange(days[0], days[-1] + 1)

    def count(of: np.ndarray, length: str) -> int:
        return len(np.unique(slice_starts(of, length)))

    for length, longer in pairwise(SLICES):
        if count(calendar, length) <= most and count(days, length) > count(days, longer):
            return length
    return "year"


def slice_starts(dates: np.ndarray, length: str) -> np.ndarray:
    """The first day of each date's slice. Weeks start on Monday."""
    days = dates.astype("datetime64[D]")
    if length == "week":
        days = days - (days.astype(np.int64) + 3) % 7
    elif length == "quarter":
        months = days.astype("datetime64[M]")
        days = months - months.astype(np.int64) % 3
    elif length != "day":
        days = days.astype("datetime64[M]" if length == "month" else "datetime64[Y]")
    return days.astype("datetime64[D]")


def last_day(start: pd.Timestamp, length: str) -> pd.Timestamp:
    """Of the slice that begins on `start`."""
    return pd.date_range(start, periods=2, freq=SLICE_STEPS[length])[1] - pd.Timedelta(days=1)


def to_years(days: np.ndarray) -> np.ndarray:
    """Days on the model's clock: years since 1970, with NaN for NaT."""
    return np.where(np.isnat(days), np.nan, days.astype(np.int64) / _DAYS_PER_YEAR)


def from_years(years: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(years * _DAYS_PER_YEAR).astype("datetime64[D]"))
