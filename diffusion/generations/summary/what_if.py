"""A scenario's difference from the base forecast, and how far the history can vouch for it.

It warns that the history cannot identify the effect of

    price         that seldom changed, barely narrowed its prior, or did not clearly move sales
    launch date   on a line with one launch, or with none at that time of year
    buzz          whose direction is under 90% certain or, before launch, that rests on few launches
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, forecast_rows
from diffusion.formatting import counted, past_launches
from diffusion.generations.data.covariates import PRICE
from diffusion.generations.forecast import Forecast, additive_medians
from diffusion.generations.scenarios import under
from diffusion.generations.summary.phrases import in_new_season, span
from diffusion.scenario import Scenario, has_changed, outcome, paired_difference

_MIN_PRICE_CHANGES = 3
_MIN_LAUNCHES = 5
_BARELY_NARROWED = 0.7  # a posterior's spread over its prior's


def summarise_what_if(base: Forecast, changed: Forecast, scenario: Scenario) -> Analysis:
    scopes = {None: (base.total, changed.total)} | {
        name: (base.by_generation.get(name, np.zeros_like(draws)), draws)
        for name, draws in changed.by_generation.items()
    }
    overall = {name: (base.overall(old), base.overall(new)) for name, (old, new) in scopes.items()}
    summaries = {name: paired_difference(old, new) for name, (old, new) in overall.items()}
    for key, forecast in (("base", base), ("scenario", changed)):
        parts = {name: forecast.overall(draws)[:, None] for name, draws in forecast.by_generation.items()}
        for name, [median] in additive_medians(forecast.overall(forecast.total)[:, None], parts).items():
            summaries[name][key] = float(median)
    warnings = (
        _price_warnings(base, scenario) + _launch_warnings(base, scenario) + _buzz_warnings(base, scenario)
    )
    values = {
        "generation": base.generation,
        "scenario": scenario.described(base.generation, base.launch),
        "unit": base.fit.history.unit,
        "period": base.fit.history.period,
        "identified": not warnings,
        "difference": summaries[None],
        "generation_difference": summaries[base.generation],
    }
    by_generation = [{"generation": name, **row} for name, row in summaries.items() if name is not None]
    tables = {
        "base": forecast_rows(base.periods, base.total),
        "scenario": forecast_rows(base.periods, changed.total),
        "difference": forecast_rows(base.periods, changed.total - base.total),
        "difference_by_generation": pd.DataFrame(by_generation),
    }
    if not any(map(has_changed, (summaries[None], summaries[base.generation]))):
        unchanged = [f"If {values['scenario']}, the forecast {span(base)} does not change."]
        return Analysis(values, tables, unchanged, warnings, unchanged)
    answers = _answers(base, values, len(by_generation) > 1)
    return Analysis(values, tables, answers + _cautions(scenario, values), warnings, answers)


def _answers(base: Forecast, values: dict, several: bool) -> list[str]:
    line, own, unit = values["difference"], values["generation_difference"], values["unit"]
    measure = "number in use" if base.fit.timeline.is_stock else "sales"
    sentences = [
        f"If {values['scenario']}, expect the whole line's {measure} {span(base)} to be {outcome(line, unit)}"
    ]
    if several:
        sentences.append(f"For {base.generation} alone, expect {outcome(own, unit)}")
    return sentences


def _cautions(scenario: Scenario, values: dict) -> list[str]:
    own, sentences = values["generation_difference"], []
    if scenario.launch is not None or scenario.changes_price:
        sentences.append(
            "Price and launch date change when people buy, so part of this difference is sales moved "
            "across the end of the horizon."
        )
    if scenario.buzz is not None and own["mean"]:
        sentences.append(
            "This is how sales went with comments in the past. Comments that you pay for may not do the same."
        )
    return sentences


def _price_warnings(base: Forecast, scenario: Scenario) -> list[str]:
    if not scenario.changes_price:
        return []
    fit, opening = base.fit, "The history cannot identify the effect of price"
    assumption = "a built-in assumption"
    changes = fit.design.covariates.price_changes(fit.timeline)
    if PRICE.block not in fit.parameters:
        reason = "no price in it ever changed" if fit.design.variant.price else f"{fit.model} ignores prices"
        return [f"{opening}: {reason}, so the what-if leaves price out. Add past prices under [prices]."]
    if fit.user_priors.price_elasticity is not None:
        assumption = "your own prior for price_elasticity"
    effect = fit.parameters[PRICE.block][:, -1]
    if changes < _MIN_PRICE_CHANGES:
        reason = f"it has {counted(changes, 'price change') if changes else 'no price changes'}"
    elif effect.std() > _BARELY_NARROWED * fit.priors[PRICE.block].sd[-1]:
        reason = "prices moved too little, or always at the same age of a generation"
    elif np.quantile(effect, 0.9) > 0:
        return [
            f"{opening}: sales did not clearly rise when prices fell. Test the price before relying on this."
        ]
    else:
        return []
    return [
        f"{opening}: {reason}. The difference mostly reflects {assumption}, not your sales. Test the price "
        "before relying on this."
    ]


def _launch_warnings(base: Forecast, scenario: Scenario) -> list[str]:
    if scenario.launch_day is None or scenario.launch_day == base.launch:
        return []
    timeline, opening = base.fit.timeline, "The history cannot identify the effect of the launch date"
    if timeline.fitted_cohorts < 2:
        return [f"{opening}: it has never shown one generation taking over from another."]
    if in_new_season(base.fit, scenario.launch_day):
        return [
            f"{opening}: no earlier generation launched at that time of year, so what the season does and "
            "what a launch does are hard to tell apart."
        ]
    return []


def _buzz_warnings(base: Forecast, scenario: Scenario) -> list[str]:
    if scenario.buzz is None:
        return []
    fit, opening = base.fit, "The history cannot identify the effect of more or fewer comments"
    known, fitted = fit.design.covariates, fit.design.cohorts
    before_launch = fit.timeline.cohort_of(base.generation) >= fitted
    if "volume" not in (known.prelaunch_names if before_launch else known.log_signals):
        when = "before two earlier launches" if before_launch else "after a launch"
        return [
            f"{opening}: {fit.model} had no comments from {when} to learn from, so the what-if leaves it out."
        ]
    if before_launch:
        count = int(np.isfinite(known.prelaunch[:fitted, known.prelaunch_names.index("volume")]).sum())
        if count < _MIN_LAUNCHES:
            return [f"{opening}: it has comments from before only {past_launches(count)}."]
    alone = under(base, Scenario(buzz=2.0))
    gain = base.overall(alone.by_generation[base.generation] - base.by_generation[base.generation])
    noticeable = 1e-4 * base.overall(base.by_generation[base.generation])
    if max(np.mean(gain > noticeable), np.mean(gain < -noticeable)) < 0.9:
        return [f"{opening}: on this line, more comments have not clearly gone with more sales."]
    return []
