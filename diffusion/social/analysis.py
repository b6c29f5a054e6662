"""Everything that `launchcast social` reports about one launch."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.calendar import default_horizon
from diffusion.errors import ModelInputError
from diffusion.social import summary
from diffusion.social.backtest import backtest, check_holdout
from diffusion.social.data import Launch, Survey
from diffusion.social.estimates import quantities, segment_table
from diffusion.social.fit import Fit, SurveyFit, fit_model, fit_with_survey
from diffusion.social.forecast import Forecast, forecast
from diffusion.social.priors import MODELS

MAX_HORIZON = 1_000


def analyse(
    launch: Launch,
    survey: Survey | None = None,
    *,
    model: str = "mixed",
    horizon: int | None = None,
    holdout: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Forecasts with the extended model if there is a survey, and sets the original one beside it."""
    horizon = default_horizon(launch.period) if horizon is None else horizon
    if model not in MODELS:
        raise ModelInputError(f"There is no model {model!r}. Choose one of {', '.join(MODELS)}.")
    if not 1 <= horizon <= MAX_HORIZON:
        raise ModelInputError(f"The horizon must be 1 to {MAX_HORIZON:,} periods, but is {horizon:,}.")
    if holdout is not None:
        check_holdout(launch, survey, holdout)

    baseline = fit_model(model, launch, None, seed)
    without = forecast(baseline, launch, horizon, seed)
    if survey is None:
        analysis = _describe(model, baseline, without, launch)
        analysis.sentences.append(summary.NO_SURVEY)
    else:
        survey_fit = fit_with_survey(model, launch, survey, seed)
        future = forecast(survey_fit.fit, launch, horizon, seed)
        analysis = _describe(model, survey_fit.fit, future, launch)
        _add_survey(analysis, launch, survey, survey_fit)
        _add_comparison(analysis, future, without, baseline)
    if holdout is not None:
        held_out = backtest(launch, survey, holdout, seed)
        analysis.tables["holdout"] = held_out.scores
        analysis.values["holdout_periods"] = holdout
        analysis.sentences.append(summary.holdout(held_out, model, holdout))
        analysis.warnings += summary.holdout_warnings(held_out)
    return analysis


def _describe(model: str, fit: Fit, future: Forecast, launch: Launch) -> Analysis:
    draws = quantities(fit, launch)
    draws |= {
        "word_of_mouth_share_ahead": future.word_of_mouth_share,
        "adopters_ahead": future.adopters.sum(axis=1),
    }
    estimates = {name: estimate(values) for name, values in draws.items()}
    horizon, calendar = future.adopters.shape[1], launch.calendar
    fitted = np.median(fit.mean[:, : launch.periods], axis=0) / launch.unit
    history = {"period": calendar.starts(0, launch.periods), "adopters": launch.adopters, "fitted": fitted}
    tables = {
        "estimates": estimates_table(estimates),
        "adopters": forecast_rows(calendar.starts(launch.periods, launch.periods + horizon), future.adopters),
        "history": pd.DataFrame(history),
    }
    if model != "mixed":
        tables["segments"] = segment_table(fit)
    values = {
        "model": model,
        "version": "original" if fit.original else "extended",
        "case": summary.CASES.get(fit.variant),
        "market": launch.market,
        "period": launch.period,
        "diagnostics": asdict(fit.diagnostics),
    }
    sentences = summary.findings(estimates, launch, horizon, fit.variant)
    return Analysis(values, tables, sentences, summary.fit_warnings(launch, fit))


def _add_survey(analysis: Analysis, launch: Launch, survey: Survey, survey_fit: SurveyFit) -> None:
    analysis.values["survey"] = {
        "respondents": survey.respondents,
        "surveyed_at": launch.calendar.start(survey.period - 1),
        "design": "one-recommendation" if survey.exactly_one else "representative",
        "weight": survey_fit.weight,
        "eventual_adopters_only": survey_fit.check.all_eventual,
    }
    analysis.tables["rules"] = summary.rules_table(survey)
    analysis.tables["answers"] = survey_fit.check.table()
    analysis.sentences += summary.respondents(launch, survey, survey_fit)
    analysis.warnings += summary.survey_warnings(launch, survey, survey_fit)


def _add_comparison(analysis: Analysis, future: Forecast, without: Forecast, baseline: Fit) -> None:
    rows = analysis.tables["adopters"]
    rows_without = analysis.tables["without_survey"] = forecast_rows(rows["period"], without.adopters)
    totals = estimate(future.adopters.sum(axis=1)), estimate(without.adopters.sum(axis=1))
    narrowing = {
        "last_period": _width_ratio(rows.iloc[-1], rows_without.iloc[-1]),
        "total": _width_ratio(*totals),
    }
    analysis.values["narrowing"] = narrowing
    analysis.sentences.append(summary.narrowing(narrowing["total"], narrowing["last_period"], totals[1]))
    analysis.warnings += summary.comparison_warnings(*totals, baseline)


def _width_ratio(with_survey: dict[str, float], without: dict[str, float]) -> float | None:
    width = without["hi_95"] - without["lo_95"]
    return float((with_survey["hi_95"] - with_survey["lo_95"]) / width) if width > 0 else None
