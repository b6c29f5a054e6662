"""What a target and a build quantity are set against: one generation, or by default the whole line."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.generations.forecast import Forecast


def running_totals(forecast: Forecast, generation: str | None = None) -> np.ndarray:
    """What a target is set against, as (draws, periods): sales so far in the horizon, or units in use."""
    draws = _draws(forecast, generation)
    return draws if forecast.fit.timeline.is_stock else draws.cumsum(axis=1)


def _draws(forecast: Forecast, generation: str | None) -> np.ndarray:
    if generation is None:
        return forecast.total
    forecast.fit.timeline.cohort_of(generation)
    if not forecast.by_generation:
        raise ModelInputError(
            f"{forecast.fit.model} forecasts the line's total only. Ask about the whole line, or use default."
        )
    return forecast.by_generation.get(generation, np.zeros_like(forecast.total))


def demand(forecast: Forecast, generation: str | None) -> np.ndarray:
    """The units needed over the horizon, a figure per draw."""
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
