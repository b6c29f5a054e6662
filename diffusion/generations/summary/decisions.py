"""The chance of passing a target, and the units to build, as tables and sentences."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, chance_text
from diffusion.generations.decisions import Newsvendor, exceedance_probabilities, running_totals
from diffusion.generations.forecast import Forecast
from diffusion.generations.summary.phrases import span

_FAR_TAIL = 0.025


def summarise_target(forecast: Forecast, target: float, generation: str | None = None) -> Analysis:
    chances = exceedance_probabilities(forecast, target, generation)
    safe, median = np.quantile(running_totals(forecast, generation)[:, -1], [0.2, 0.5])
    history, stock = forecast.fit.history, forecast.fit.timeline.is_stock
    values = {
        "generation": generation,
        "target": float(target),
        "chance": float(chances[-1]),
        "median": float(median),
        "safe_target": float(safe),
        "unit": history.unit,
    }
    goal = f"more than {target:,.10g} {history.unit}"
    passes = f"has {goal} in use" if stock else f"sells {goal}"
    sentences = [
        f"The chance that {generation or 'the whole line'} {passes} "
        f"{span(forecast)} is {chance_text(chances[-1])}.",
        f"A target of {amount(median)} has an even chance, and one of {amount(safe)} an 80% chance.",
    ]
    table = pd.DataFrame({"period": forecast.periods, "chance": chances})
    return Analysis(values, {"chance_by_period": table}, sentences, _split_warning(forecast, generation))


def summarise_build(
    forecast: Forecast, over_cost: float, under_cost: float, generation: str | None = None
) -> Analysis:
    problem = Newsvendor.of(forecast, over_cost, under_cost, generation)
    unit, level, best = forecast.fit.history.unit, problem.critical_ratio, problem.optimum
    chosen, middle = problem.outcome(best), problem.outcome(float(np.median(problem.demand)))
    options = [problem.outcome(units) for units in np.quantile(problem.demand, np.arange(1, 20) / 20)]
    warnings = _split_warning(forecast, generation)
    values = {"generation": generation, "over_cost": over_cost, "under_cost": under_cost, "unit": unit}
    sentences = [
        f"Build {amount(best)} {unit} of {generation or 'the whole line'} for the demand {span(forecast)}, "
        f"if one too many costs {over_cost:,.10g} and one too few {under_cost:,.10g}.",
        f"The chance of running out is then {chance_text(chosen['chance_of_running_out'])}. On average "
        f"{amount(chosen['expected_left_over'])} are left over and "
        f"{amount(chosen['expected_short'])} are short.",
    ]
    if chosen["expected_cost"] < 0.99 * middle["expected_cost"]:
        saving = 1 - chosen["expected_cost"] / middle["expected_cost"]
        sentences.append(
            f"That costs {saving:.0%} less than building the middle forecast of {amount(middle['units'])}."
        )
    if forecast.fit.timeline.is_stock:
        warnings.append("Your figures are units in use, so this covers their growth and no replacements.")
    if min(level, 1 - level) < _FAR_TAIL:
        warnings.append(
            "Costs this uneven put the answer in the forecast's far tail, which past launches cannot test."
        )
    table = pd.DataFrame([*options, chosen]).drop_duplicates("units").sort_values("units", ignore_index=True)
    return Analysis(values | {"service_level": level} | chosen, {"options": table}, sentences, warnings)


def _split_warning(forecast: Forecast, generation: str | None) -> list[str]:
    timeline = forecast.fit.timeline
    if generation is None or timeline.by_generation or len(timeline.generations) == 1:
        return []
    return [
        f"Your sales are the line's total, so the part of them that is {generation} is the model's estimate."
    ]
