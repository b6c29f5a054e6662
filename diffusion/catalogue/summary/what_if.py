"""A what-if's difference from the forecast as planned, and how far the catalogue can vouch for it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, forecast_rows
from diffusion.catalogue import priors
from diffusion.catalogue.forecast import Forecast
from diffusion.catalogue.scenarios import can_change_buzz
from diffusion.catalogue.summary.forecast import span
from diffusion.scenario import Scenario, has_changed, outcome, paired_difference
from diffusion.user_ranges import Range

_SAME_SEASON_DAYS = 21
_FEWEST_IN_SEASON = 3


def summarise_what_if(
    base: Forecast, changed: Forecast, scenario: Scenario, elasticity: Range | None
) -> Analysis:
    """Periods are paired by age, so a moved launch's first is set against its first as planned."""
    difference, unit = paired_difference(base.totals, changed.totals), base.catalogue.unit
    warnings = list(_warnings(base, scenario, elasticity))
    described = scenario.described(base.generation, base.launch)
    values = {
        "generation": base.generation,
        "scenario": described,
        "unit": unit,
        "period": base.catalogue.calendar.period,
        "identified": not warnings,
        "difference": difference,
        "generation_difference": difference,
    }
    tables = {
        "base": forecast_rows(base.periods, base.draws),
        "scenario": forecast_rows(changed.periods, changed.draws),
        "difference": forecast_rows(changed.periods, changed.draws - base.draws),
        "difference_by_generation": pd.DataFrame([{"generation": base.generation, **difference}]),
    }
    if not has_changed(difference):
        unchanged = [f"If {described}, the forecast does not change."]
        return Analysis(values, tables, unchanged, warnings, unchanged)
    sentences = [f"If {described}, expect its sales {span(base)} to be {outcome(difference, unit)}"]
    if scenario.launch is not None:
        sentences.append(
            "This is how past launches at that time of year did. The best may have been given the best dates."
        )
    if scenario.buzz is not None and can_change_buzz(base):
        sentences.append(
            "This is how sales went with comments in the past. Comments that you pay for may not do the same."
        )
    return Analysis(values, tables, sentences, warnings, sentences[:1])


def _warnings(base: Forecast, scenario: Scenario, elasticity: Range | None) -> Iterator[str]:
    catalogue, opening = base.catalogue, "The catalogue cannot identify the effect of"
    assert base.fit is not None
    if scenario.changes_price:
        low, high = elasticity or priors.PRICE_ELASTICITY
        source = "your own prior" if elasticity else "a built-in assumption, which [priors] can replace"
        yield (
            f"{opening} price, since dearer products differ in other ways too. The what-if takes a "
            f"price_elasticity of {low:g} to {high:g}: {source}."
        )
    if scenario.launch_day is not None and scenario.launch_day != base.launch:
        dates = catalogue.launches["launch"][catalogue.first_sales <= catalogue.now(base.origin.cutoff)]
        apart = (dates.dt.day_of_year - scenario.launch_day.day_of_year).abs()
        if (np.minimum(apart, 365 - apart) <= _SAME_SEASON_DAYS).sum() < _FEWEST_IN_SEASON:
            yield f"{opening} that date: hardly any earlier launch came at that time of year."
    if scenario.buzz is None:
        return
    if not can_change_buzz(base):
        cause = (
            "it has launched"
            if base.phase != "pre-launch"
            else f"{base.model} has no comments on it to go by"
        )
        yield f"{opening} more or fewer comments on {base.generation}: {cause}, so the what-if leaves it out."
        return
    slopes = base.fit.slopes["volume"]
    if np.sum(np.array(slopes.mean)[:2, 0]) < 1.28 * np.sqrt(
        np.sum(np.array(slopes.size_covariance)[:2, :2])
    ):
        yield f"{opening} more or fewer comments: their number has not clearly gone with sales."
