"""Fits the sales model, unless its fit is cached, then forecasts from the fit and explains it."""

from __future__ import annotations

import logging

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.generations.fit import Fit, fit_model, has_same_parameters, update_fit
from diffusion.generations.forecast import Forecast, forecast
from diffusion.generations.scenarios import under
from diffusion.generations.summary.decisions import outlook
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.generations.summary.what_if import summarise_what_if
from diffusion.generations.variants import DIFFUSION_MODELS, WITHOUT_COMMENTS, is_ensemble
from flows.project.line import Line
from flows.steps.backtest import cache_backtest, fold_forecasts, model_key
from flows.steps.options import ForecastOptions, include, include_decisions
from storage.store.fits import Arrays

# Where launches come yearly, season and curve are hard to tell apart, and chains cross that ridge slowly.
_DRAWS_PER_CHAIN = 800

log = logging.getLogger("launchcast")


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
        return fit_model(
            history, model, user_priors=priors, seed=workspace.seed, draws=_DRAWS_PER_CHAIN
        ).to_arrays()

    key = f"sales/{model_key(_cache_fit, line, history, model, priors)}"
    workspace.cache.arrays(key, make)
    return key


def forecast_line(line: Line, options: ForecastOptions, fit: Fit) -> Analysis:
    predictive = predict_line(line, options, fit)
    return with_questions(line, predictive, summarise_forecast(predictive), options)


def predict_line(line: Line, options: ForecastOptions, fit: Fit) -> Forecast:
    plain = None
    if fit.used_comments and (name := WITHOUT_COMMENTS.get(fit.model)):
        plain = load_fit(line, name, _cache_fit(line, name, line.as_of))
    return forecast(
        fit,
        generation=options.generation,
        horizon=options.horizon,
        past=fold_forecasts(line, [fit.model]),
        without_comments=plain,
        seed=line.workspace.seed,
    )


def with_questions(
    line: Line, predictive: Forecast, analysis: Analysis, options: ForecastOptions
) -> Analysis:
    """Adds a `what_if`, `target` and `build` to the forecast's `analysis`, where they were asked for.

    Under a what-if the forecast itself stays the base one, and the decisions are those of the what-if.
    """
    if options.scenario is not None:
        changed = under(predictive, options.scenario)
        include(analysis, "what_if", summarise_what_if(predictive, changed, options.scenario))
        predictive = changed
    if options.asks_for_decisions:
        scope = predictive.generation if options.scope == "generation" else None
        include_decisions(analysis, outlook(predictive, scope), options)
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *line.warnings([options.model])]))
    return analysis


def track_record(line: Line, options: ForecastOptions) -> Analysis | None:
    """An ensemble has forecast the folds to learn its weights, so their backtest comes at little cost."""
    return (
        line.workspace.cache.load(cache_backtest(line, [options.model]))
        if is_ensemble(options.model)
        else None
    )


def cache_explanation(line: Line, fit: Fit) -> str:
    workspace = line.workspace
    key = f"explanations/{model_key(cache_explanation, line, fit.history, fit.model, fit.user_priors)}"
    return workspace.cache.ensure(key, lambda: summarise_effects(fit, seed=workspace.seed))
