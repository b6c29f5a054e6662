"""What moved a generation's forecast from a figure that its reader knows, as factors that multiply to it.

That reference is the last generation's figure at the same age or, once the generation has long sold, its own
pace. The season, prices and successors each get the factor by which the forecast would stand otherwise to the
reference without them. The comments and the ensemble get the ratio of the medians with and without them. What
remains is the model's trend across generations, what its first sales have shown, or the life cycle.

A user's prior gets the factor by which it moved the size. Where the sales do not give the reference, the
model estimates it. The factors describe the model, and do not show what caused sales.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from diffusion.generations.curves import curves
from diffusion.generations.data.covariates import PRICE
from diffusion.generations.data.design import Design
from diffusion.generations.fit import CELLS_AT_ONCE, Fit
from diffusion.generations.forecast import Forecast
from diffusion.generations.predict import predictive_priors, with_later_cohorts
from diffusion.generations.priors import Parameters, model_priors

_DRAW_LIMITS = (20, 200)
_NEGLIGIBLE = 1e-3  # a reference's share of the forecast
_TINY = 1e-300


class Reference(NamedTuple):
    """`total` is a cohort's figures times `weights`, which has one for each period of the design."""

    cohort: int
    weights: np.ndarray
    total: float
    is_estimate: bool  # much of it is the model's, and not reported


class Drivers(NamedTuple):
    reference: Reference
    factors: dict[str, float]


def drivers(forecast: Forecast, total: float) -> Drivers | None:
    """Of the generation's `total` over the horizon. None if that or the reference is next to nothing."""
    plain = (forecast.components or (forecast,))[-1]
    fit, name = plain.fit, forecast.generation
    timeline, fitted = fit.timeline, fit.design.cohorts
    design, cohort = fit.design.through(timeline.now + len(forecast.periods)), timeline.cohort_of(name)
    if not design.variant.hierarchical:
        design = replace(design, cohorts=fitted)
    if cohort >= design.cohorts or not total > 0:
        return None
    parameters, by_prior = _parameters(fit, design, cohort, forecast.seed)
    expected = curves(design, parameters).expected
    is_young = cohort > 0 and timeline.length - timeline.launches[cohort] < len(forecast.periods)
    sources = [fitted - 1] if cohort >= fitted else [cohort - 1] * int(is_young) + [cohort]
    candidates = (_reference(design, cohort, source, expected.mean(axis=0)) for source in sources)
    if (reference := next((each for each in candidates if each.total > _NEGLIGIBLE * total), None)) is None:
        return None

    def growth(paths: np.ndarray) -> float:
        ahead = forecast.overall(paths[:, cohort, timeline.now :])
        return _ratio(ahead, paths[:, reference.cohort] @ reference.weights)

    full_growth = growth(expected)

    def effect_of(block: str) -> float:
        if block not in parameters:
            return 1.0
        return full_growth / growth(curves(design, parameters | {block: 0 * parameters[block]}).expected)

    own = plain.by_generation[name]
    unblended = own * plain.model_total / np.maximum(plain.total, _TINY)
    factors = {
        "season": effect_of("season"),
        "price": effect_of(PRICE.block),
        "successor": 1.0,
        "prior": by_prior,
        "ensemble": _ratio(forecast.overall(own), forecast.overall(unblended)),
        "comments": _ratio(forecast.overall(forecast.by_generation[name]), forecast.overall(own)),
    }
    if (first_later := max(fitted, cohort + 1)) < design.cohorts:
        launches = timeline.launches.copy()
        launches[first_later:] = design.periods
        alone = replace(design, timeline=replace(timeline, launches=launches))
        without = curves(alone, parameters, rate_terms=design.rate_terms).expected
        factors["successor"] = full_growth / growth(without)
    rest = total / reference.total / np.prod(list(factors.values()))
    cause = "trend" if cohort >= fitted else "life_cycle" if reference.cohort == cohort else "sales"
    return Drivers(reference, {cause: float(rest), **factors})


def _ratio(draws: np.ndarray, others: np.ndarray) -> float:
    """Of the medians, or 1 if either is nothing."""
    ours, theirs = float(np.median(draws)), float(np.median(others))
    return ours / theirs if min(ours, theirs) > 0 else 1.0


def _parameters(fit: Fit, design: Design, cohort: int, seed: int) -> tuple[Parameters, float]:
    """A few draws for all of the design's cohorts, and the factor that the user's prior puts on this one."""
    count = int(np.clip(CELLS_AT_ONCE // (design.cohorts * design.periods), *_DRAW_LIMITS))
    picks = np.linspace(0, len(fit.arrays["draws"]) - 1, count).astype(int)
    fitted = {block: values[picks] for block, values in fit.parameters.items()}
    if design.cohorts == fit.design.cohorts:
        return fitted, 1.0
    parameters = with_later_cohorts(design, predictive_priors(fit, design, seed), fitted, seed)
    if not fit.user_priors.size:
        return parameters, 1.0
    without = with_later_cohorts(design, model_priors(design), fitted, seed)
    return parameters, float(np.exp(np.mean((parameters["log_size"] - without["log_size"])[:, cohort])))


def _reference(design: Design, cohort: int, source: int, expected: np.ndarray) -> Reference:
    timeline, periods = design.timeline, np.arange(design.periods)
    horizon = design.periods - timeline.now
    if source == cohort:
        begin, end = max(timeline.length - horizon, timeline.launches[cohort]), float(timeline.length)
    else:
        apart = timeline.launches[cohort] - timeline.launches[source]
        begin, end = max(timeline.now - apart, timeline.launches[source]), design.periods - apart
    if timeline.is_stock:
        weights = (1 - np.abs(periods + 1 - end)).clip(0)
    else:
        on_sale = periods + 1 - np.maximum(periods, timeline.launches[source])
        weights = (np.minimum(periods + 1, end) - np.maximum(periods, begin)).clip(0) / on_sale.clip(1e-9)
        weights *= horizon / (end - begin) if source == cohort else 1.0
    reported = np.full(design.periods, np.nan)
    reported[: timeline.length] = timeline.observed[source]
    total = np.where(np.isnan(reported), expected[source], reported) @ weights
    return Reference(source, weights, total * timeline.scale, np.nan_to_num(reported) @ weights < 0.9 * total)
