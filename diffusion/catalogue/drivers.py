"""How each effect moved a forecast from that of a typical launch. The factors multiply to the forecast."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.catalogue.curves import SEASON, SHORT_PERIOD, SUCCESSORS
from diffusion.catalogue.forecast import Forecast
from diffusion.catalogue.model import expected_sales
from diffusion.catalogue.predict import own_sales

SOURCES = ("attributes", "line", "season", "volume", "topics", "intent", "words", "signals", "prior", "sales")
_NEGLIGIBLE = 1e-4  # of what a launch has sold


def drivers(forecast: Forecast) -> tuple[float, pd.DataFrame]:
    """What a typical launch of today's market sells in the horizon, and a table: source, name, factor.

    The table is empty at an age by which a typical launch has stopped selling.
    """
    fit = forecast.fit
    assert fit is not None
    observed, population = own_sales(forecast.catalogue, forecast.origin, fit), fit.population
    none = np.zeros(population.window)
    shown = set(SOURCES) - (set() if len(forecast.catalogue.siblings[forecast.origin.launch]) else {"line"})
    steps = [(c.source, c.name, np.array(c.theta), none) for c in fit.contributions if c.source in shown]
    for source, name, part in (("season", "season", SEASON), ("line", "successors", SUCCESSORS)):
        if (by_period := observed.log_factors(population, part)[0]).any():
            steps.append((source, name, np.zeros(len(fit.mean)), by_period))
    steps.sort(key=lambda step: SOURCES.index(step[0]))

    thetas = np.cumsum([np.zeros(len(fit.mean)), *(step[2] for step in steps)], axis=0)
    factors = np.cumsum(
        [observed.log_factors(population, SHORT_PERIOD)[0], *(step[3] for step in steps)], axis=0
    )
    paths = expected_sales(fit.mean - thetas[-1] + thetas, observed.edges, factors)
    if paths[0, -forecast.horizon :].sum() < _NEGLIGIBLE * paths[0].sum():
        return 0.0, pd.DataFrame({"source": [], "name": [], "factor": []}).astype({"source": "str"})
    totals = np.maximum(paths[:, -forecast.horizon :].sum(axis=1), 1e-300)
    rows = [(*step[:2], factor) for step, factor in zip(steps, totals[1:] / totals[:-1], strict=True)]
    typical, rest = float(totals[0]), float(np.median(forecast.totals) / totals[-1])
    if observed.known.any():
        rows.append(("sales", "sales", rest))
    else:
        typical *= rest  # the median of the draws is not quite the curve at theta's mean
    table = pd.DataFrame(rows, columns=["source", "name", "factor"])
    return typical, table.groupby(["source", "name"], sort=False, as_index=False).prod()
