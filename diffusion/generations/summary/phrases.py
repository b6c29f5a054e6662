"""Phrases that the generations model's results share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from diffusion.formatting import amount, counted

if TYPE_CHECKING:
    from diffusion.generations.forecast import Forecast

BASELINE_NAMES = {"seasonal_naive": "'same as last year'", "last_launch": "'same as the last launch'"}


def signed(value: float) -> str:
    return f"+{amount(value)}" if value > 0 else amount(value)


def signal_name(signal: str) -> str:
    if signal.startswith("topic:"):
        return f"the share of talk on '{signal.removeprefix('topic:')}'"
    return {"price": "price", "volume": "the number of comments"}.get(
        signal, f"the share of {signal} comments"
    )


def launches(count: int) -> str:
    return counted(count, "past launch", "past launches")


def span(forecast: Forecast) -> str:
    """`in the 4 quarters from 2017-07-01`, or for units in use `by 2018-06-30`."""
    timeline, horizon = forecast.fit.timeline, len(forecast.periods)
    if timeline.is_stock:
        return f"by {(timeline.calendar.start(timeline.now + horizon) - pd.Timedelta(days=1)).date()}"
    period = forecast.fit.history.period
    return f"in the {counted(horizon, period) if horizon > 1 else period} from {forecast.periods[0].date()}"
