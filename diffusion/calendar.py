"""The calendar of sales periods. A period is known by its first day."""

import pandas as pd

PERIODS_PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
_STEPS = {
    "day": ("days", 1),
    "week": ("days", 7),
    "month": ("months", 1),
    "quarter": ("months", 3),
    "year": ("months", 12),
}


def shift(start: pd.Timestamp, period: str, steps: int) -> pd.Timestamp:
    """The first day of the period `steps` after the one that begins on `start`."""
    unit, size = _STEPS[period]
    return start + pd.DateOffset(**{unit: size * int(steps)})


def period_starts(first: pd.Timestamp, period: str, count: int) -> pd.DatetimeIndex:
    return pd.DatetimeIndex([shift(first, period, step) for step in range(count)])


def default_horizon(period: str | None) -> int:
    """A year of periods, and at least four."""
    return max(4, PERIODS_PER_YEAR.get(period or "", 0))
