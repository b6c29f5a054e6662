"""Decisions read off any sales forecast: the chance of passing a target, and how many units to build."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, chance_text

_FAR_TAIL = 0.025


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The part of a forecast that a decision is about: one `generation`, or None for the whole line."""

    generation: str | None
    periods: pd.DatetimeIndex
    running_totals: np.ndarray  # (draws, periods): sales so far in the horizon, or units in use
    demand: np.ndarray  # (draws,)
    unit: str
    span: str  # the horizon, in words
    is_stock: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Newsvendor:
    """Draws of demand over the horizon, and the costs of one unit too many and of one too few.

    The number to build is the quantile of demand at `critical_ratio`.
    """

    demand: np.ndarray
    over_cost: float
    under_cost: float

    @property
    def critical_ratio(self) -> float:
        return self.under_cost / (self.under_cost + self.over_cost)

    @property
    def optimum(self) -> float:
        return float(np.quantile(self.demand, self.critical_ratio, method="inverted_cdf"))

    def outcome(self, units: float) -> dict[str, float]:
        left, short = (float(np.maximum(sign * (units - self.demand), 0).mean()) for sign in (1, -1))
        return {
            "units": float(units),
            "chance_of_running_out": float(np.mean(self.demand > units)),
            "expected_left_over": left,
            "expected_short": short,
            "expected_cost": self.over_cost * left + self.under_cost * short,
        }


def summarise_target(outlook: Outlook, target: float) -> Analysis:
    _check("target", target, zero_allowed=True)
    chances = np.mean(outlook.running_totals > target, axis=0)
    safe, median = np.quantile(outlook.running_totals[:, -1], [0.2, 0.5])
    values = {
        "generation": outlook.generation,
        "target": float(target),
        "chance": float(chances[-1]),
        "median": float(median),
        "safe_target": float(safe),
        "unit": outlook.unit,
    }
    goal = f"more than {target:,.10g} {outlook.unit}"
    passes = f"has {goal} in use" if outlook.is_stock else f"sells {goal}"
    sentences = [
        f"The chance that {outlook.generation or 'the whole line'} {passes} "
        f"{outlook.span} is {chance_text(chances[-1])}.",
        f"A target of {amount(median)} has an even chance, and one of {amount(safe)} an 80% chance.",
    ]
    table = pd.DataFrame({"period": outlook.periods, "chance": chances})
    return Analysis(values, {"chance_by_period": table}, sentences, list(outlook.warnings), sentences[:1])


def summarise_build(outlook: Outlook, over_cost: float, under_cost: float) -> Analysis:
    _check("cost of one too many", over_cost)
    _check("cost of one too few", under_cost)
    problem = Newsvendor(outlook.demand, over_cost, under_cost)
    generation, unit, level, best = outlook.generation, outlook.unit, problem.critical_ratio, problem.optimum
    chosen, middle = problem.outcome(best), problem.outcome(float(np.median(problem.demand)))
    options = [problem.outcome(units) for units in np.quantile(problem.demand, np.arange(1, 20) / 20)]
    warnings = list(outlook.warnings)
    values = {"generation": generation, "over_cost": over_cost, "under_cost": under_cost, "unit": unit}
    sentences = [
        f"Build {amount(best)} {unit} of {generation or 'the whole line'} for the demand {outlook.span}, "
        f"if one too many costs {over_cost:,.10g} and one too few {under_cost:,.10g}. "
        f"The chance of running out is then {chance_text(chosen['chance_of_running_out'])}.",
        f"If you build {amount(best)}, on average {amount(chosen['expected_left_over'])} are left over and "
        f"{amount(chosen['expected_short'])} are short.",
    ]
    if chosen["expected_cost"] < 0.99 * middle["expected_cost"]:
        saving = 1 - chosen["expected_cost"] / middle["expected_cost"]
        sentences.append(
            f"That costs {saving:.0%} less than building the middle forecast of {amount(middle['units'])}."
        )
    if outlook.is_stock:
        warnings.append(
            "Your figures are units in use, so this covers their growth and no replacements. Add those "
            "yourself."
        )
    if min(level, 1 - level) < _FAR_TAIL:
        warnings.append(
            "Costs this uneven put the answer in the forecast's far tail, which past launches cannot test. "
            "Treat the number as rough."
        )
    table = pd.DataFrame([*options, chosen]).drop_duplicates("units").sort_values("units", ignore_index=True)
    values |= {"service_level": level} | chosen
    return Analysis(values, {"options": table}, sentences, warnings, sentences[:1])


def _check(name: str, value: float, *, zero_allowed: bool = False) -> None:
    if (
        not isinstance(value, Real)
        or not np.isfinite(value)
        or value < 0
        or (value == 0 and not zero_allowed)
    ):
        least = "zero or more" if zero_allowed else "above zero"
        raise ModelInputError(f"The {name} must be a number, {least}, not {value!r}.")
