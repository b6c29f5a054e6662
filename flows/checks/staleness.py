"""Whether sales have stopped coming, judged by their own period."""

from datetime import date

import pandas as pd

from diffusion.calendar import shift
from diffusion.formatting import stretch_name
from flows.checks.snapshot import Finding

# How long after its end a period's figure may take to arrive.
_DAYS_TO_REPORT = {"day": 5, "week": 14, "month": 45, "quarter": 92, "year": 183}


def staleness(
    newest: pd.Timestamp,
    period: str,
    last_forecast: pd.Timestamp | None,
    today: date,
    days: int | None = None,
) -> Finding | None:
    """`newest` and `last_forecast` are the first days of the last period with sales, and that is forecast."""
    day = pd.Timestamp(today)
    if day < shift(newest, period, 2) + pd.Timedelta(days=days or _DAYS_TO_REPORT[period]):
        return None
    is_over = last_forecast is not None and shift(last_forecast, period, 1) <= day
    rest = "the whole forecast lies in the past" if is_over else "newer figures are overdue"
    return Finding(
        "stale", "stale", f"The sales are stale: they end with {stretch_name(newest, period)}, so {rest}."
    )
