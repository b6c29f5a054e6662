"""Decisions read off a forecast: the chance of passing a target, and how many units to build."""

from __future__ import annotations

from numbers import Real

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, chance_text
from diffusion.generations.forecast import Forecast
from diffusion.generations.summary.phrases import span

_FAR_TAIL = 0.025


def chance_of_passing(forecast: Forecast, target: float, generation: str | None = None) -> Analysis:
    """That sales over the horizon, or the units in use at its end, pass `target`: the line's by default."""
    _check("target", target, zero_allowed=True)
    draws, history = _draws(forecast, generation), forecast.fit.history
    stock = forecast.fit.timeline.is_stock
    running = draws if stock else draws.cumsum(axis=1)
    chances = np.mean(running > target, axis=0)
    safe, median = np.quantile(running[:, -1], [0.2, 0.5])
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


def units_to_build(
    forecast: Forecast, over_cost: float, under_cost: float, generation: str | None = None
) -> Analysis:
    """The newsvendor's quantity: the quantile of demand at under_cost / (under_cost + over_cost).

    `over_cost` is the cost of one unit too many and `under_cost` that of one too few.
    """
    _check("cost of one too many", over_cost)
    _check("cost of one too few", under_cost)
    unit, level = forecast.fit.history.unit, under_cost / (under_cost + over_cost)
    demand, warnings = _demand(forecast, generation), _split_warning(forecast, generation)
    best = float(np.quantile(demand, level, method="inverted_cdf"))

    def outcome(units: float) -> dict[str, float]:
        left, short = float(np.maximum(units - demand, 0).mean()), float(np.maximum(demand - units, 0).mean())
        return {
            "units": units,
            "chance_of_running_out": float(np.mean(demand > units)),
            "expected_left_over": left,
            "expected_short": short,
            "expected_cost": over_cost * left + under_cost * short,
        }

    chosen, middle = outcome(best), outcome(float(np.median(demand)))
    options = [outcome(float(units)) for units in np.quantile(demand, np.arange(1, 20) / 20)]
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


def _check(name: str, value: float, *, zero_allowed: bool = False) -> None:
    if (
        not isinstance(value, Real)
        or not np.isfinite(value)
        or value < 0
        or (value == 0 and not zero_allowed)
    ):
        least = "zero or more" if zero_allowed else "above zero"
        raise ModelInputError(f"The {name} must be a number, {least}, not {value!r}.")


def _draws(forecast: Forecast, generation: str | None) -> np.ndarray:
    if generation is None:
        return forecast.total
    forecast.fit.timeline.wave_of(generation)
    if not forecast.by_generation:
        raise ModelInputError(
            f"{forecast.fit.model} forecasts the line's total only. Ask about the whole line, or use default."
        )
    return forecast.by_generation.get(generation, np.zeros_like(forecast.total))


def _demand(forecast: Forecast, generation: str | None) -> np.ndarray:
    draws, timeline = _draws(forecast, generation), forecast.fit.timeline
    if not timeline.is_stock:
        return draws.sum(axis=1)
    latest = timeline.filled_total[-1]
    if generation in timeline.by_generation:
        latest = np.nan_to_num(pd.Series(timeline.by_generation[generation]).ffill().iloc[-1])
    elif generation is not None:
        wave, fitted = timeline.wave_of(generation), forecast.fit.arrays["fitted"][:, -1]
        latest *= fitted[wave] / fitted.sum() / len(timeline.waves[wave]) if wave < len(fitted) else 0.0
    return np.maximum(draws.max(axis=1) - latest, 0.0)


def _split_warning(forecast: Forecast, generation: str | None) -> list[str]:
    timeline = forecast.fit.timeline
    if generation is None or timeline.by_generation or len(timeline.generations) == 1:
        return []
    return [
        f"Your sales are the line's total, so the part of them that is {generation} is the model's estimate."
    ]
