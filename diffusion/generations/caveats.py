"""The facts about a fit that a reader must be warned of. `summary/` puts them into words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from diffusion.generations.baselines import season_length
from diffusion.generations.data.covariates import PRICE
from diffusion.generations.fit import Fit
from diffusion.generations.variants import DIFFUSION_MODELS
from diffusion.inference.diagnostics import Diagnostics


@dataclass(frozen=True)
class Caveats:
    diagnostics: Diagnostics | None = None
    missing_inputs: tuple[str, ...] = ()  # parts of a paper's variant that had no data, by their field names
    omitted_generations: tuple[str, ...] = ()  # that launch within the horizon, if the model has no hierarchy
    short_season: str | None = None  # the period that the seasonal naive repeats, with under a year of sales

    @classmethod
    def of(cls, fit: Fit, horizon: int | None = None) -> Caveats:
        timeline = fit.timeline
        if fit.model == "seasonal_naive" and (length := season_length(timeline)) < timeline.calendar.year_lag:
            return cls(short_season="week" if length == 7 else timeline.calendar.period)
        variant = DIFFUSION_MODELS.get(fit.model)
        if variant is None or variant.extended:
            return cls(fit.diagnostics)
        has_data = {
            "price": PRICE in fit.design.rate_terms,
            "postlaunch": fit.design.covariates.log_signals or fit.design.covariates.amounts,
            "prelaunch": fit.design.covariates.prelaunch_names,
        }
        missing = tuple(part for part, present in has_data.items() if getattr(variant, part) and not present)
        if variant.hierarchical or horizon is None:
            return cls(fit.diagnostics, missing)
        later = timeline.cohorts[timeline.fitted_cohorts : timeline.launched_before(timeline.now + horizon)]
        return cls(fit.diagnostics, missing, tuple(name for cohort in later for name in cohort))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Caveats:
        """The inverse of `dataclasses.asdict`, by way of JSON."""
        return cls(
            stored["diagnostics"] and Diagnostics(**stored["diagnostics"]),
            tuple(stored["missing_inputs"]),
            tuple(stored["omitted_generations"]),
            stored["short_season"],
        )
