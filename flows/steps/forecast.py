"""Fits the sales model, unless its fit is cached, then forecasts from the fit and explains it."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.generations.fit import Fit, fit_model, has_same_parameters, update_fit
from diffusion.generations.forecast import forecast
from diffusion.generations.scenarios import Scenario, under
from diffusion.generations.summary.decisions import summarise_build, summarise_target
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.generations.summary.what_if import summarise_what_if
from diffusion.generations.variants import DIFFUSION_MODELS, check_model, is_ensemble
from flows.project.line import Line
from flows.project.workspace import Workspace
from flows.steps.backtest import fold_forecasts, model_key
from storage.errors import InputError
from storage.store.fits import Arrays

log = logging.getLogger("launchcast")


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    """`scope` says whether the target and the costs are about the whole `line` or the `generation`."""

    generation: str | None = None
    horizon: int | None = None
    model: str = "default"
    target: float | None = None
    cost_over: float | None = None
    cost_under: float | None = None
    scope: str = "line"
    scenario: Scenario | None = None

    @classmethod
    def for_project(
        cls, workspace: Workspace, scenario: Scenario | None = None, **overrides: Any
    ) -> ForecastOptions:
        """The project's `[forecast]` section, with the `overrides` that are not None in its place."""
        standing = workspace.project.forecast.model_dump()
        overrides = {name: value for name, value in overrides.items() if value is not None}
        # A standing target is meant for the standing horizon and generation.
        changed = {name for name in overrides if overrides[name] != standing[name]}
        if "horizon" in changed or (standing["scope"] == "generation" and "generation" in changed):
            standing["target"] = None
        options = cls(**standing | overrides, scenario=scenario)
        check_model(options.model)
        if (options.cost_over is None) != (options.cost_under is None):
            raise InputError(
                "Give both --cost-over and --cost-under: the cost of one unit too many and too few."
            )
        if options.scope not in ("line", "generation"):
            raise InputError(f"The scope must be line or generation, not {options.scope!r}.")
        if options.generation is None:
            return options
        return replace(options, generation=workspace.generation(options.generation).name)


def fit_line(line: Line, model: str) -> Fit:
    return load_fit(line, model, cache_fit(line, model))


def load_fit(line: Line, model: str, key: str) -> Fit:
    return Fit.from_arrays(line.workspace.cache.load_arrays(key), line.history(model), line.user_priors)


def cache_fit(line: Line, model: str) -> str:
    """Makes the fit as of the line's date unless it is cached, and returns its key."""
    key = line.workspace.used["sales"] = _cache_fit(line, model, line.as_of)
    return key


def _cache_fit(line: Line, model: str, day: pd.Timestamp) -> str:
    """New comments arrive daily and new sales seldom. So the posterior is sampled as of the last sales, and
    reweighted from there while the signals stay close. Which runs came before makes no difference.
    """
    workspace, history, priors = line.workspace, line.history(model, day), line.user_priors

    def make() -> Arrays:
        if model in DIFFUSION_MODELS and line.last_sales_day < day:
            then = line.history(model, line.last_sales_day)
            if has_same_parameters(Fit(model, history, priors), Fit(model, then, priors)):
                stored = workspace.cache.load_arrays(_cache_fit(line, model, line.last_sales_day))
                if fit := update_fit(Fit.from_arrays(stored, then, priors), history, workspace.seed):
                    log.info("Updated the fit of %s, as of %s", model, day.date())
                    return fit.to_arrays()
        log.info("Fitting %s to the sales, as of %s", model, day.date())
        return fit_model(history, model, user_priors=priors, seed=workspace.seed).to_arrays()

    key = f"sales/{model_key(_cache_fit, line, history, model, priors)}"
    workspace.cache.arrays(key, make)
    return key


def forecast_line(line: Line, options: ForecastOptions, fit: Fit) -> Analysis:
    """The forecast, with a `what_if`, `target` and `build` among its values where they were asked for.

    Under a what-if the forecast itself stays the base one, and the decisions are those of the what-if.
    """
    past = fold_forecasts(line, [fit.model]) if is_ensemble(fit.model) else []
    predictive = forecast(
        fit, generation=options.generation, horizon=options.horizon, past=past, seed=line.workspace.seed
    )
    analysis, premise = summarise_forecast(predictive), ""
    if options.scenario is not None:
        _include(analysis, "what_if", summarise_what_if(predictive, options.scenario))
        predictive, premise = under(predictive, options.scenario), "In that what-if: "
    scope = predictive.generation if options.scope == "generation" else None
    if options.target is not None:
        _include(analysis, "target", summarise_target(predictive, options.target, scope), premise)
    if options.cost_over is not None and options.cost_under is not None:
        _include(
            analysis,
            "build",
            summarise_build(predictive, options.cost_over, options.cost_under, scope),
            premise,
        )
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *line.warnings([fit.model])]))
    return analysis


def cache_explanation(line: Line, fit: Fit) -> str:
    workspace = line.workspace
    key = f"explanations/{model_key(cache_explanation, line, fit.history, fit.model, fit.user_priors)}"
    return workspace.cache.ensure(key, lambda: summarise_effects(fit, seed=workspace.seed))


def _include(analysis: Analysis, name: str, part: Analysis, premise: str = "") -> None:
    analysis.values[name] = part.values
    analysis.tables.update({f"{name}_{key}": table for key, table in part.tables.items()})
    analysis.sentences += [premise + part.sentences[0], *part.sentences[1:]]
    analysis.warnings += part.warnings
