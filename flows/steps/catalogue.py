"""Forecasts, backtests and explains the launches of a catalogue. Every fit behind them is cached."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.catalogue.backtest import backtest
from diffusion.catalogue.calibration import FOLDS
from diffusion.catalogue.data import DAY, Origin
from diffusion.catalogue.forecast import Forecast, current_launches, default_launch, fold_origins, forecasts
from diffusion.catalogue.scenarios import under
from diffusion.catalogue.summary.backtest import summarise_backtest
from diffusion.catalogue.summary.explanation import summarise_explanation
from diffusion.catalogue.summary.forecast import outlook, summarise_forecast
from diffusion.catalogue.summary.what_if import summarise_what_if
from diffusion.catalogue.variants import BASELINES, MODELS
from flows.project.catalogue import CatalogueProject
from flows.project.code import code_digest
from flows.project.workspace import Workspace
from flows.steps.example_comments import example_comments
from flows.steps.load import load_everything
from flows.steps.options import ForecastOptions, include, include_decisions

_LAUNCHES_A_MESSAGE = 10

log = logging.getLogger("launchcast")


def load_catalogue(workspace: Workspace, as_of: date | None = None) -> CatalogueProject:
    return CatalogueProject(workspace, load_everything(workspace, as_of))


def forecast_launch(project: CatalogueProject, options: ForecastOptions) -> Analysis:
    forecast = predict_launch(project, options)
    return with_questions(project, forecast, summarise_launch(project, forecast), options)


def with_questions(
    project: CatalogueProject, forecast: Forecast, analysis: Analysis, options: ForecastOptions
) -> Analysis:
    """Adds a `what_if`, `target` and `build` to the forecast's `analysis`, where they were asked for."""
    if options.scenario is not None:
        elasticity = project.workspace.project.priors.price_elasticity
        changed = under(forecast, options.scenario, elasticity)
        include(analysis, "what_if", summarise_what_if(forecast, changed, options.scenario, elasticity))
        forecast = changed
    include_decisions(analysis, outlook(forecast), options)
    return analysis


def explain_launch(project: CatalogueProject, options: ForecastOptions) -> Analysis:
    forecast = predict_launch(project, options)
    return summarise_explanation(forecast, summarise_launch(project, forecast))


def cache_current_launches(project: CatalogueProject, options: ForecastOptions) -> dict[str, str]:
    """The key of the forecast of each coming or young launch, by its name. Costs hold for all of them."""
    catalogue, fitter = project.catalogue, project.fitter(options.horizon)
    singled_out, keys = _row(project, options), {}
    rows = sorted({singled_out, *current_launches(catalogue, fitter.horizon)})
    for done, row in enumerate(rows):
        if done % _LAUNCHES_A_MESSAGE == 0:
            log.info("Forecasting each launch: %d of %d", done + 1, len(rows))
        if fitter.schedule.has_enough(Origin(row, project.as_of)):
            target = options.target if row == singled_out else None
            analysis = forecast_launch(
                project, replace(options, generation=catalogue.names[row], target=target)
            )
            keys[catalogue.names[row]] = project.workspace.cache.put("forecasts", analysis)
    return keys


def track_record(project: CatalogueProject, options: ForecastOptions) -> Analysis | None:
    return (
        None
        if options.model in BASELINES
        else project.workspace.cache.load(cache_track_record(project, options))
    )


def cache_track_record(project: CatalogueProject, options: ForecastOptions) -> str:
    """A backtest of the latest launches, from the day before each."""
    return cache_backtest(project, [options.model], options.horizon, latest=FOLDS)


def cache_backtest(
    project: CatalogueProject,
    models: Sequence[str],
    horizon: int | None = None,
    after: int = 0,
    *,
    lead: int = 1,
    start: pd.Timestamp | None = None,
    latest: int | None = None,
) -> str:
    """Scores every model, these first, on the launches from `start` on. Returns the key of the analysis."""
    catalogue, fitter, seed = project.catalogue, project.fitter(horizon), project.workspace.seed
    folds = [
        fold
        for fold in fold_origins(fitter, after, lead)
        if start is None or catalogue.dates[fold.launch] >= start
    ]
    folds, models = folds[-(latest or 0) :], list(dict.fromkeys([*models, *MODELS]))

    def score() -> Analysis:
        return summarise_backtest(fitter, backtest(fitter, models, folds, seed), after, lead)

    # Not today's records, so that a day's new comments and signals leave the scores as they are.
    sold_until = catalogue.calendar.start(catalogue.now(project.as_of)) - DAY
    last = max([sold_until, *(fold.cutoff for fold in folds)])
    planned_until = max([last, *(catalogue.dates[fold.launch] for fold in folds)])
    what = (
        catalogue.fingerprint(last, planned_until),
        fitter.has_evidence,
        folds,
        models,
        fitter.horizon,
        after,
        lead,
        seed,
    )
    key = project.key((what, code_digest(cache_backtest)), folds[-1].cutoff if folds else None)
    return project.workspace.cache.ensure(f"backtests/{key}", score)


def _row(project: CatalogueProject, options: ForecastOptions) -> int:
    catalogue = project.catalogue
    return (
        default_launch(catalogue) if options.generation is None else catalogue.names.index(options.generation)
    )


def predict_launch(project: CatalogueProject, options: ForecastOptions) -> Forecast:
    fitter, origin = project.fitter(options.horizon), Origin(_row(project, options), project.as_of)
    seed, sizes = project.workspace.seed, project.user_sizes
    return next(forecasts(fitter, options.model, [origin], seed=seed, explain=True, user_sizes=sizes))


def summarise_launch(project: CatalogueProject, forecast: Forecast) -> Analysis:
    analysis = summarise_forecast(forecast)
    if forecast.fit is not None:
        analysis.tables["comments"] = example_comments(project, forecast, analysis.tables["terms"])
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *project.warnings([forecast.model])]))
    return analysis
