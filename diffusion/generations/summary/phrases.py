"""Phrases and warnings that several results share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from diffusion.formatting import counted
from diffusion.generations.caveats import Caveats
from diffusion.generations.data.covariates import AMOUNT_PREFIX, covariate
from diffusion.generations.fit import Fit
from diffusion.generations.folds import FoldForecast
from diffusion.generations.forecast import Forecast

BASELINE_NAMES = {
    "ets": "'the recent trend'",
    "seasonal_naive": "'same as last year'",
    "last_launch": "'same as the last launch'",
}
_ADJUSTMENTS = {
    "dropped_before_launch": "Figures for {} dated before its launch were left out. Check the launch date.",
    "interpolated": "Cumulative sales of {} skip many periods, so each gain was spread evenly.",
    "clipped_at_zero": "Sales of {} are negative in some periods, which were counted as zero.",
    "net_returns": "Returns exceeded sales in the {period} from {day}. Such a figure says nothing of "
    "demand, so the forecast leaves it out.",
    "low_opening": "The launch in the {period} from {day} opened far below earlier ones, and the forecast "
    "takes that as it stands. If the figure is incomplete, remove it until you have all of it.",
    "incomplete": "The last {period}, from {day}, looks incomplete: its sales fell far more than is usual, "
    "so they were left out. Enter its full figure when you have it. If the fall is real, it will count once "
    "the next {period} is in.",
}
_SAME_SEASON_DAYS = 30
_INPUTS = {
    "price": "price changes",
    "postlaunch": "comments after launch",
    "prelaunch": "comments before two launches",
}


def signal_name(signal: str) -> str:
    declared = covariate(signal)
    return declared.label.format(signal.removeprefix(declared.pattern.removesuffix("*")))


def sources(signals: Iterable[str]) -> str:
    """`comments`, `signals` for the user's own, or `comments and signals`."""
    kinds = {"signals" if name.startswith(AMOUNT_PREFIX) else "comments" for name in signals}
    return " and ".join(sorted(kinds))


def span(forecast: Forecast) -> str:
    """`in the 4 quarters from 2017-07-01`, or for units in use `by 2018-06-30`."""
    timeline, horizon = forecast.fit.timeline, len(forecast.periods)
    if timeline.is_stock:
        return f"by {(timeline.calendar.start(timeline.now + horizon) - pd.Timedelta(days=1)).date()}"
    period = forecast.fit.history.period
    return f"in the {counted(horizon, period) if horizon > 1 else period} from {forecast.periods[0].date()}"


def fit_warnings(fit: Fit, horizon: int | None = None) -> list[str]:
    """About the figures that were fitted, the fit, and any forecast of `horizon` periods from it."""
    adjustments = [
        _ADJUSTMENTS[kind].format(name or "the line", period=fit.history.period, day=start and start.date())
        for kind, name, start in fit.timeline.adjustments
    ]
    return adjustments + _on_caveats(fit.model, Caveats.of(fit, horizon))


def fold_warnings(forecast: FoldForecast) -> list[str]:
    return _on_caveats(forecast.model, forecast.caveats) + ([forecast.error] if forecast.error else [])


def _on_caveats(model: str, caveats: Caveats) -> list[str]:
    warnings = [] if caveats.diagnostics is None else caveats.diagnostics.warnings(f"The fit of {model}")
    if missing := [_INPUTS[name] for name in caveats.missing_inputs]:
        warnings.append(f"The history has no {' and no '.join(missing)}, so the model ran without them.")
    if names := ", ".join(caveats.omitted_generations):
        warnings.append(f"{model} cannot forecast an unlaunched generation, so it leaves out {names}.")
    if period := caveats.short_season:
        warnings.append(
            f"With under a year of sales, {model} has no last year and repeats the last {period}."
        )
    return warnings


def in_new_season(fit: Fit, launch: pd.Timestamp) -> bool:
    """Whether no generation so far has launched at this time of year."""
    dates = fit.history.launches.launch
    apart = (dates[dates <= fit.history.as_of].dt.day_of_year - launch.day_of_year).abs()
    return fit.timeline.calendar.per_year > 1 and np.minimum(apart, 365 - apart).min() > _SAME_SEASON_DAYS
