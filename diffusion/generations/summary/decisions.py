"""A line's forecast as the outlook that `diffusion.decisions` answers from."""

from __future__ import annotations

from diffusion.decisions import Outlook
from diffusion.generations.decisions import demand, running_totals
from diffusion.generations.forecast import Forecast
from diffusion.generations.summary.phrases import span


def outlook(forecast: Forecast, generation: str | None = None) -> Outlook:
    timeline = forecast.fit.timeline
    is_estimated = generation is not None and not timeline.by_generation and len(timeline.generations) > 1
    split = (
        f"Your sales are the line's total, so the part of them that is {generation} is the model's estimate."
    )
    return Outlook(
        generation=generation,
        periods=forecast.periods,
        running_totals=running_totals(forecast, generation),
        demand=demand(forecast, generation),
        unit=forecast.fit.history.unit,
        span=span(forecast),
        is_stock=timeline.is_stock,
        warnings=(split,) if is_estimated else (),
    )
