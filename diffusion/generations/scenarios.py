"""What-ifs: a forecast made again with another price path, launch date or number of comments.

A what-if reuses the base forecast's random numbers, so the range of a difference is that of the change alone.
The forecasts with and without comments keep their weights, so buzz counts only as far as comments do.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.generations.data.covariates import PRICE
from diffusion.generations.data.design import Design
from diffusion.generations.forecast import Forecast, allocate, pooled
from diffusion.generations.predict import predict
from diffusion.generations.variants import DIFFUSION_MODELS
from diffusion.scenario import Scenario


def under(base: Forecast, scenario: Scenario) -> Forecast:
    """The forecast under `scenario`. Each draw is paired with the same draw of `base`."""
    if base.pool is not None:
        return pooled(base.pool, *(under(component, scenario) for component in base.components))
    fit, horizon = base.fit, len(base.periods)
    if fit.model not in DIFFUSION_MODELS:
        raise ModelInputError(
            f"{fit.model} knows nothing of prices, launch dates or comments. Use default for a what-if."
        )
    cohort, stop = fit.timeline.cohort_of(base.generation), fit.timeline.now + horizon
    design = _with_launch(base, cohort, scenario.launch_day).through(stop)
    terms = {term: regressor.copy() for term, regressor in design.rate_terms.items()}
    volume_change = None
    if cohort < design.cohorts:
        begin = max(int(design.timeline.launches[cohort]), fit.timeline.now)
        if scenario.changes_price and PRICE in terms:
            shift = _log_price_shift(design, cohort, begin, scenario)
            terms[PRICE][cohort, begin:] += shift if design.variant.extended else np.diff(shift, prepend=0.0)
        if scenario.buzz is not None and cohort >= fit.design.cohorts:
            volume_change = (cohort, float(np.log(scenario.buzz)))
        elif scenario.buzz is not None:
            for term, regressor in terms.items():
                if term.covariate == "volume":
                    regressor[cohort, begin + term.lag : begin + term.lag + 1] += np.log(scenario.buzz)

    paths = predict(fit, design, base.seed, rate_terms=terms, volume_change=volume_change)
    parts = {name: draws[:, -horizon:] for name, draws in paths.items()}
    changed = np.sum(list(parts.values()), axis=0)
    total = _applied_to_ensemble(base, changed)
    parts = allocate(total, changed, parts, design.timeline)
    parts = {name: np.zeros_like(total) for name in base.by_generation} | parts
    return replace(
        base, total=total, model_total=changed, by_generation=parts, moved_launch=scenario.launch_day
    )


def _with_launch(base: Forecast, cohort: int, launch: pd.Timestamp | None) -> Design:
    design, history = base.fit.design, base.fit.history
    if launch is None:
        return design
    if base.phase != "pre-launch":
        raise ModelInputError(
            f"{base.generation} launched on {base.launch.date()}, so its launch cannot move. Choose a later "
            "generation, or an as-of date before that launch."
        )
    dates = history.launches.launch
    earliest = max(history.as_of, dates[dates < base.launch].max())
    latest = dates[dates > base.launch].min()
    if launch <= earliest or launch >= latest:
        before = "" if pd.isna(latest) else f" and before the next launch, on {latest.date()}"
        raise ModelInputError(
            f"The launch of {base.generation} must come after {earliest.date()}{before}, "
            f"not on {launch.date()}."
        )
    launches = design.timeline.launches.copy()
    launches[cohort] = design.timeline.calendar.position(launch)
    return replace(design, timeline=replace(design.timeline, launches=launches))


def _log_price_shift(design: Design, cohort: int, begin: int, scenario: Scenario) -> np.ndarray:
    """The log of the scenario's price over the assumed one, in each period from `begin`."""
    given = np.array(scenario.price_change if scenario.prices is None else scenario.prices, float).ravel()
    path = given[np.minimum(np.arange(design.periods - begin), len(given) - 1)]
    if scenario.prices is None:
        return np.log1p(path)
    shift = np.log(path) - assumed_log_prices(design, cohort)[begin:]
    if np.abs(shift).max() > np.log(10):
        raise ModelInputError(
            f"The forecast assumes a price near {np.exp(np.log(path[0]) - shift[0]):,.2f}, and the what-if "
            "is over ten times off. Give prices in the currency of the price history, or give a price "
            "change instead."
        )
    return shift


def assumed_log_prices(design: Design, cohort: int) -> np.ndarray:
    """From the cohort's latest price or, if it has none, from the launch price of the last that had one."""
    levels, term = design.covariates.log_prices, design.rate_terms[PRICE][cohort]
    path = term if design.variant.extended else np.cumsum(term)
    for earlier in range(cohort, -1, -1):
        known = np.flatnonzero(np.isfinite(levels[earlier]))
        if len(known) and earlier == cohort:
            return path - path[known[-1]] + levels[cohort, known[-1]]
        if len(known):
            return path + levels[earlier, known[0]]
    raise ModelInputError(
        "There is no price history to compare these prices with. Add one, or give a price change instead."
    )


def _applied_to_ensemble(base: Forecast, changed: np.ndarray) -> np.ndarray:
    """The model's change, applied to the ensemble that it is part of.

    A fall is taken as a ratio, so it cannot pass zero. A rise is added, since a quiet period's ratio says
    nothing about a launch that is moved into it.
    """
    own = np.maximum(base.model_total, 1e-300)
    level = base.total.sum(axis=1, keepdims=True) / own.sum(axis=1, keepdims=True)
    rise = np.maximum(changed - own, 0.0) * np.minimum(level, 2.0)
    return base.total * np.where(changed < base.model_total, changed / own, 1.0) + rise
