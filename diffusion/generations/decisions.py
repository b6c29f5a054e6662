"""Decisions read off a forecast: the chance of passing a target, and how many units to build.

Each is about one generation, or by default the whole line.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.generations.forecast import Forecast


def running_totals(forecast: Forecast, generation: str | None = None) -> np.ndarray:
    """What a target is set against, as (draws, periods): sales so far in the horizon, or units in use."""
    draws = _draws(forecast, generation)
    return draws if forecast.fit.timeline.is_stock else draws.cumsum(axis=1)


def exceedance_probabilities(forecast: Forecast, target: float, generation: str | None = None) -> np.ndarray:
    """For each period, the probability that the running total has passed `target`."""
    _check("target", target, zero_allowed=True)
    return np.mean(running_totals(forecast, generation) > target, axis=0)


@dataclass(frozen=True)
class Newsvendor:
    """Draws of demand over the horizon, and the costs of one unit too many and of one too few."""

    demand: np.ndarray
    over_cost: float
    under_cost: float

    @classmethod
    def of(
        cls, forecast: Forecast, over_cost: float, under_cost: float, generation: str | None = None
    ) -> Newsvendor:
        _check("cost of one too many", over_cost)
        _check("cost of one too few", under_cost)
        return cls(_demand(forecast, generation), over_cost, under_cost)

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
    forecast.fit.timeline.cohort_of(generation)
    if not forecast.by_generation:
        raise ModelInputError(
            f"{forecast.fit.model} forecasts the line's total only. Ask about the whole line, or use default."
        )
    return forecast.by_generation.get(generation, np.zeros_like(forecast.total))


def _demand(forecast: Forecast, generation: str | None) -> np.ndarray:
    draws, timeline = _draws(forecast, generation), forecast.fit.timeline
    if not timeline.is_stock:
        return draws.sum(axis=1)
    latest = timeline.interpolated_total[-1]
    if generation in timeline.by_generation:
        latest = np.nan_to_num(pd.Series(timeline.by_generation[generation]).ffill().iloc[-1])
    elif generation is not None:
        cohort, fitted = timeline.cohort_of(generation), forecast.fit.arrays["fitted"][:, -1]
        latest *= (
            fitted[cohort] / fitted.sum() / len(timeline.cohorts[cohort]) if cohort < len(fitted) else 0.0
        )
    return np.maximum(draws.max(axis=1) - latest, 0.0)
