"""Everything that `launchcast social` reports about one launch."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.calendar import default_horizon
from diffusion.errors import ModelInputError
from diffusion.social import summary
from diffusion.social.backtest import check_holdout, compare
from diffusion.social.data import Survey
from diffusion.social.estimates import quantities, segment_table
from diffusion.social.evidence import SurveyFit, fit_with_survey
from diffusion.social.fit import VARIANTS, Fit, fit_model
from diffusion.social.forecast import Forecast, forecast
from diffusion.social.launch import Launch
from diffusion.social.priors import CASES

LONGEST_HORIZON = 1_000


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
    if model not in VARIANTS:
        raise ModelInputError(f"There is no model {model!r}. Choose one of {', '.join(VARIANTS)}.")
    if not 1 <= horizon <= LONGEST_HORIZON:
        raise ModelInputError(f"The horizon must be 1 to {LONGEST_HORIZON:,} periods, but is {horizon:,}.")
    if holdout is not None:
        check_holdout(launch, survey, holdout)

    plain = fit_model(model, launch, None, original=True, seed=seed)
    without = forecast(plain, launch, horizon, seed)
    if survey is None:
        analysis = _describe(model, plain, without, launch)
        analysis.sentences.append(summary.NO_SURVEY)
    else:
        informed = fit_with_survey(model, launch, survey, seed)
        future = forecast(informed.fit, launch, horizon, seed)
        analysis = _describe(model, informed.fit, future, launch)
        _add_survey(analysis, launch, survey, informed)
        _add_comparison(analysis, future, without)
        analysis.warnings += plain.diagnostics.warnings("The comparison fit, without the survey,")
    if holdout is not None:
        analysis.tables["holdout"], unsettled = compare(launch, survey, holdout, seed)
        analysis.values["holdout_periods"] = holdout
        analysis.sentences.append(summary.holdout(analysis.tables["holdout"], model, holdout))
        analysis.warnings += unsettled
    return analysis


def _describe(model: str, fit: Fit, future: Forecast, launch: Launch) -> Analysis:
    draws = quantities(fit, launch)
    draws |= {"word_of_mouth_share_ahead": future.persuaded, "adopters_ahead": future.adopters.sum(axis=1)}
    estimates = {name: estimate(values) for name, values in draws.items()}
    horizon, calendar = future.adopters.shape[1], launch.calendar
    fitted = np.median(fit.expected[:, : launch.periods], axis=0) / launch.unit
    history = {"period": calendar.labels(0, launch.periods), "adopters": launch.adopters, "fitted": fitted}
    tables = {
        "estimates": estimates_table(estimates),
        "adopters": forecast_rows(calendar.labels(launch.periods, horizon), future.adopters),
        "history": pd.DataFrame(history),
    }
    if model != "mixed":
        tables["segments"] = segment_table(fit)
    values = {
        "model": model,
        "version": "original" if fit.original else "extended",
        "case": CASES.get(fit.variant),
        "market": launch.market,
        "diagnostics": asdict(fit.diagnostics),
    }
    sentences = summary.findings(estimates, launch, horizon, CASES.get(fit.variant))
    warnings = [*summary.sales_warnings(launch, fit), *fit.diagnostics.warnings()]
    return Analysis(values, tables, sentences, warnings)


def _add_survey(analysis: Analysis, launch: Launch, survey: Survey, informed: SurveyFit) -> None:
    analysis.values["survey"] = {
        "respondents": survey.respondents,
        "surveyed_at": launch.calendar.label(survey.period - 1),
        "design": "one-recommendation" if survey.exactly_one else "representative",
        "weight": informed.weight,
        "eventual_adopters_only": informed.agreement.all_eventual,
    }
    rules = [asdict(rule) for rule in survey.rules]
    analysis.tables["rules"] = pd.DataFrame(rules, columns=["name", "respondents", "answer", "treatment"])
    analysis.tables["answers"] = informed.agreement.table()
    analysis.sentences += summary.sample(launch, survey, informed)
    analysis.warnings += summary.survey_warnings(launch, survey, informed)


def _add_comparison(analysis: Analysis, future: Forecast, without: Forecast) -> None:
    rows = analysis.tables["adopters"]
    plain = analysis.tables["without_survey"] = forecast_rows(rows["period"], without.adopters)
    totals = estimate(future.adopters.sum(axis=1)), estimate(without.adopters.sum(axis=1))
    narrowing = {"last_period": _width_ratio(rows.iloc[-1], plain.iloc[-1]), "total": _width_ratio(*totals)}
    analysis.values["narrowing"] = narrowing
    analysis.sentences.append(summary.narrowing(narrowing["total"], narrowing["last_period"], totals[1]))
    analysis.warnings += summary.disagreement(*totals)


def _width_ratio(with_survey: dict[str, float], without: dict[str, float]) -> float | None:
    width = without["hi_95"] - without["lo_95"]
    return float((with_survey["hi_95"] - with_survey["lo_95"]) / width) if width > 0 else None
