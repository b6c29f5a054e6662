"""Phrases and warnings that several results share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from diffusion.formatting import stretch_name
from diffusion.generations.caveats import Caveats
from diffusion.generations.data.covariates import AMOUNT_PREFIX, covariate
from diffusion.generations.fit import Fit
from diffusion.generations.folds import FoldForecast
from diffusion.generations.forecast import Forecast

MEMBER_NAMES = {
    "ets": "'the recent trend'",
    "seasonal_naive": "'same as last year'",
    "last_launch": "'same as the last launch'",
}
_ADJUSTMENTS = {
    "dropped_before_launch": "Figures for {} dated before its launch were left out. Check the launch date.",
    "interpolated": "Cumulative sales of {} skip many periods, so each gain was spread evenly. Add the "
    "figures in between if you have them.",
    "clipped_at_zero": "Sales of {} are negative in some periods, which were counted as zero. Correct them "
    "unless they are returns.",
    "net_returns": "Returns exceeded sales in {when}. Such a figure says nothing of "
    "demand, so the forecast leaves it out.",
    "low_opening": "The launch in {when} opened far below earlier ones, and the forecast "
    "takes that as it stands. If the figure is incomplete, remove it until you have all of it.",
    "incomplete": "The figure for {when} looks incomplete: sales fell far more than is usual, "
    "so it was left out. Enter the full figure when you have it. If the fall is real, it will count once "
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
    """`in the 4 quarters from Q3 2017`, or for units in use `by 2018-06-30`."""
    timeline, horizon = forecast.fit.timeline, len(forecast.periods)
    if timeline.is_stock:
        return f"by {(timeline.calendar.start(timeline.now + horizon) - pd.Timedelta(days=1)).date()}"
    return f"in {stretch_name(forecast.periods[0], forecast.fit.history.period, horizon)}"


def fit_warnings(fit: Fit, horizon: int | None = None) -> list[str]:
    """About the figures that were fitted, the fit, and any forecast of `horizon` periods from it."""
    period = fit.history.period
    adjustments = [
        _ADJUSTMENTS[kind].format(
            name or "the line", period=period, when=start and stretch_name(start, period)
        )
        for kind, name, start in fit.timeline.adjustments
    ]
    return adjustments + _on_caveats(fit.model, Caveats.of(fit, horizon))


def fold_warnings(forecast: FoldForecast) -> list[str]:
    return _on_caveats(forecast.model, forecast.caveats) + ([forecast.error] if forecast.error else [])


def _on_caveats(model: str, caveats: Caveats) -> list[str]:
    subject = "The sales model's fit" if model == "default" else f"The fit of {model}"
    warnings = [] if caveats.diagnostics is None else caveats.diagnostics.warnings(subject)
    if missing := [_INPUTS[name] for name in caveats.missing_inputs]:
        warnings.append(
            f"The history has no {' and no '.join(missing)}, so the model ran without them. Add them, or use "
            "the default model."
        )
    if names := ", ".join(caveats.omitted_generations):
        warnings.append(
            f"{model} cannot forecast an unlaunched generation, so it leaves out {names}. Use the default "
            "model."
        )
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
