"""What moved a forecast, in a reader's words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from diffusion.generations.drivers import Reference, drivers
from diffusion.generations.forecast import Forecast
from diffusion.generations.summary.phrases import sources

_LABELS = {
    "trend": "the trend across generations",
    "sales": "the sales so far",
    "life_cycle": "its stage of life",
    "season": "the season",
    "price": "prices",
    "successor": "the next launch",
    "prior": "your own prior",
    "ensemble": "leaning on simpler guesses",
    "comments": "the {}",
}


def summarise_drivers(forecast: Forecast, total: float) -> Analysis:
    """The values `reference` and `reference_total`, and the table `drivers`. Empty if there are none."""
    if (found := drivers(forecast, total)) is None:
        return Analysis()
    used = sources(forecast.fit.design.covariates.signal_names)
    rows = [
        (name, factor, _LABELS[name].format(used)) for name, factor in found.factors.items() if factor != 1
    ]
    table = pd.DataFrame(rows, columns=["source", "factor", "label"])
    table["total"] = found.reference.total * table["factor"].cumprod()
    values = {"reference": _name(forecast, found.reference), "reference_total": found.reference.total}
    return Analysis(values, {"drivers": table})


def _name(forecast: Forecast, reference: Reference) -> str:
    timeline = forecast.fit.timeline
    if reference.cohort != timeline.cohort_of(forecast.generation):
        name = f"{timeline.labels[reference.cohort]} at the same age"
    elif timeline.is_stock:
        name = "Its latest count"
    else:
        count, period = int(np.count_nonzero(reference.weights)), forecast.fit.history.period
        name = f"At its pace in the last {counted(count, period) if count > 1 else period}"
    return name + ", estimated" * bool(reference.is_estimate)
