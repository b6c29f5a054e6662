"""What a forecast cannot know, as warnings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.formatting import counted
from diffusion.generations.data.covariates import AMOUNT_PREFIX
from diffusion.generations.data.screening import sold_out
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.forecast import Forecast
from diffusion.generations.summary.phrases import in_new_season, signal_name
from diffusion.generations.variants import DIFFUSION_MODELS, uses_comments

_FEW_PERIODS = 6
_SPENT_SHARE = 0.01  # of the line's best period, over the whole horizon
_SAME_MONTHS = 0.9  # the least mean resultant length of launches that count as at one time of year
_DAY = pd.Timedelta(days=1)


def limits(forecast: Forecast) -> list[str]:
    fit, generation, horizon = forecast.fit, forecast.generation, len(forecast.periods)
    timeline, period = fit.timeline, fit.history.period
    warnings = []
    left_out = any(adjustment.kind == "incomplete" for adjustment in timeline.adjustments)
    if timeline.now > timeline.length + left_out:
        ended = timeline.calendar.start(timeline.length) - _DAY
        warnings.append(
            f"The sales end on {ended.date()}. The time from then to the forecast's first {period} was "
            "estimated too, which widens the ranges. Add the newer sales if you have them."
        )
    warnings += (
        _on_supply(timeline)
        + (_on_the_end(forecast) or _on_launches(timeline, generation, horizon))
        + _on_season(forecast)
    )
    if (known := int(np.isfinite(timeline.total).sum())) < _FEW_PERIODS:
        warnings.append(
            f"There are sales for only {known} {period}s, so this forecast is a rough guide. Run it again as "
            "more come in."
        )
    if fit.history.amounts is not None and fit.model in DIFFUSION_MODELS and uses_comments(fit.model):
        given = {AMOUNT_PREFIX + name for name in fit.history.amounts.signal.unique()}
        warnings += [
            f"The forecast leaves out {signal_name(name)}. To learn from it takes figures that differ before "
            f"two launches with sales, or over several {period}s after a launch. Add its earlier figures, or "
            "remove it."
            for name in sorted(given - set(fit.design.covariates.signal_names))
        ]
    return warnings


def _on_the_end(forecast: Forecast) -> list[str]:
    timeline = forecast.fit.timeline
    is_spent = np.quantile(forecast.overall(forecast.total), 0.9) < _SPENT_SHARE * timeline.scale
    if not is_spent or timeline.fitted_cohorts < len(timeline.cohorts):
        return []
    return [
        f"{timeline.labels[-1]} has run its course and no later launch is listed, so next to nothing is left "
        "to forecast. Add the next launch, with its planned date."
    ]


def _on_launches(timeline: Timeline, generation: str, horizon: int) -> list[str]:
    stop, cohort = timeline.now + horizon, timeline.cohort_of(generation)
    inside, fitted = timeline.launched_before(stop), timeline.fitted_cohorts
    if cohort >= inside or inside == fitted < len(timeline.cohorts):
        late = max(cohort, inside)
        return [
            f"{generation if late == cohort else timeline.cohorts[late][-1]} launches after the last "
            f"{timeline.calendar.period} of this forecast, so it sells nothing in it. "
            f"Set the horizon to {int(timeline.launches[late]) - timeline.now + 1} or more to include it."
        ]
    if inside > fitted == 1:
        return [
            f"This line has had only one launch, so how {timeline.cohorts[1][-1]} will compare with it is an "
            "assumption, not something learned from your sales. Add a similar product as an earlier "
            "generation, or give the size that you expect under [priors]."
        ]
    # Due by even the longest of the recent gaps, and early enough in the horizon to matter.
    gaps = np.diff(timeline.launches[:fitted])[-3:]
    if (
        inside == len(timeline.cohorts)
        and len(gaps) > 1
        and timeline.launches[-1] + gaps.max() < stop - horizon / 8
    ):
        return [
            f"This forecast assumes no new generation after {timeline.cohorts[-1][-1]}, though the line has "
            f"had one about every {counted(max(round(gaps.mean()), 1), timeline.calendar.period)}. If one is "
            "planned, add it with its launch date."
        ]
    return []


def _on_supply(timeline: Timeline) -> list[str]:
    calendar, latest = timeline.calendar, timeline.fitted_cohorts - 1
    launch, shortest = int(timeline.launches[latest]), 1 if calendar.per_year <= 4 else 2
    if timeline.limited[np.isfinite(timeline.total)].mean() > 0.5:
        return [
            "Supply limited most of the sales so far, so how far demand lies above them is largely a guess. "
            "Plan with the upper end of the range."
        ]
    if timeline.is_stock or timeline.limited[launch:].any():
        return []
    periods = sold_out(timeline.demand, launch, timeline.same_age_last_launch(timeline.length), shortest)
    if not periods:
        return []
    edges = calendar.starts(periods.start, periods.stop + 1)
    first, last = edges[0].date(), (edges[-1] - _DAY).date()
    return [
        f"From {first} to {last}, {timeline.labels[latest]} sold as if supply was short, but the forecast "
        f"takes its sales as demand. If it was sold out, add limited = [[{first}, {last}]] under [sales] in "
        "the project file."
    ]


def _on_season(forecast: Forecast) -> list[str]:
    """Launches that have all come at one time of year are confounded with that season."""
    fit, timeline = forecast.fit, forecast.fit.timeline
    dates = fit.history.launches.launch
    angles = 2 * np.pi * dates[dates <= fit.history.as_of].dt.day_of_year.to_numpy() / 365
    if (
        forecast.phase != "pre-launch"
        or timeline.fitted_cohorts < 2
        or not in_new_season(fit, forecast.launch)
    ):
        return []
    if abs(np.exp(1j * angles).mean()) < _SAME_MONTHS or timeline.cycle > 1.5 * timeline.calendar.per_year:
        return []
    return [
        f"Every earlier launch came at one time of year, and {forecast.generation} comes at another. What "
        "the season does and what a launch does are hard to tell apart, so its peak may come at either. Be "
        "ready for both."
    ]
