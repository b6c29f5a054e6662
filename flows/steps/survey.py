"""Joins files of first purchases and survey answers to the word-of-mouth models."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import Calendar, Label
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.social import simulate, summary
from diffusion.social.analysis import analyse
from diffusion.social.backtest import max_holdout
from diffusion.social.data import (
    Launch,
    Survey,
    by_period,
    clean_launch,
    clean_survey,
    infer_calendar,
    survey_index,
)
from flows.project.cache import Cached
from flows.runtime.errors import input_errors
from storage.atomic import write_atomically
from storage.errors import InputError
from storage.files import Reading, Role, Source, read_curve, read_survey, read_table
from storage.files.date_forms import read_day
from storage.files.options import ReadOptions
from storage.files.overview import announce
from storage.files.periods import parse_periods
from storage.files.reading import file_name
from storage.project.surveys import SurveySettings

log = logging.getLogger("launchcast")

When = int | str | date


@dataclass(frozen=True)
class SurveyOptions:
    """The fields mean what `launchcast.social`'s arguments do."""

    market: float
    surveyed_at: When | None = None
    model: str = "mixed"
    design: str = "representative"
    respondents: str = "auto"
    horizon: int | None = None
    holdout: int | None = None


def analyse_files(
    source: Source, survey: Source | None, options: SurveyOptions, read_options: ReadOptions, seed: int
) -> Analysis:
    """`launchcast social`: the file's first row is the launch period."""
    if survey is not None and options.surveyed_at is None:
        raise InputError("A survey needs --surveyed-at (surveyed_at): the period at whose end it was taken.")
    if survey is None and options.surveyed_at is not None:
        raise InputError("--surveyed-at (surveyed_at) needs --survey (survey), the file of answers.")
    with input_errors(file_name(source)):
        curve, calendar, adopters = _read_purchases(source, read_options)
        launch = clean_launch(adopters, options.market, curve.period, calendar)
        warnings = summary.cleaning_warnings(launch)
        if isinstance(calendar.origin, int) and calendar.length < calendar.origin < 1_000:
            warnings.append(f"The file begins at period {calendar.origin}, which is taken as the launch.")
        answers = None
        if survey is not None and options.surveyed_at is not None:
            position = survey_index(calendar, _when(options.surveyed_at, read_options), len(adopters))
            answers, remarks = _read_answers(survey, calendar.start(position), launch, options, read_options)
            warnings += remarks
        analysis = _analyse(launch, answers, options, seed)
    analysis.warnings[:0] = [*curve.warnings, *warnings]
    return analysis


def analyse_entry(
    settings: SurveySettings, base_dir: Path, as_of: date, launch: date, seed: int, cached: Cached
) -> Analysis:
    """One `[[surveys]]` entry, from the periods that had ended by `as_of` and a survey taken within them."""
    options = SurveyOptions(**settings.model_dump(include=set(SurveyOptions.__dataclass_fields__)))
    with input_errors(settings.file):
        curve, own, adopters = _read_purchases(base_dir / settings.file, settings, settings.period)
        period = (curve.period or settings.period) if own.dated else settings.period or "month"
        calendar = own if own.dated else Calendar(pd.Timestamp(launch), period or "month")
        surveyed = None
        if settings.surveyed_at is not None:
            when = _when(settings.surveyed_at, settings)
            position = survey_index(own if isinstance(when, int) else calendar, when, len(adopters))
            surveyed = calendar.start(position)

        unrecorded = max(0, -calendar.index(pd.Timestamp(launch)))
        calendar, adopters = calendar.shifted(-unrecorded), np.append(np.full(unrecorded, np.nan), adopters)
        ended = max(0, calendar.index(pd.Timestamp(as_of) + pd.Timedelta(days=1)))
        if not (adopters[:ended] > 0).any():
            raise ModelInputError(f"No period with first purchases had ended by {as_of}.")
        known = clean_launch(adopters[:ended], settings.market, period, calendar)
        warnings = summary.cleaning_warnings(known)

        answers = None
        if settings.survey is not None and surveyed is not None:
            if calendar.index(surveyed) < ended:
                answers, remarks = _read_answers(
                    base_dir / settings.survey, surveyed, known, options, settings
                )
                warnings += remarks
            else:
                warnings.append(f"The survey is left out, because its period had not ended by {as_of}.")
        if settings.holdout is not None and settings.holdout > max_holdout(known, answers):
            warnings.append(f"By {as_of} it was too early to hold out {counted(settings.holdout, 'period')}.")
            options = replace(options, holdout=None)
        extent = min(ended, len(adopters)), answers is None, options.holdout
        analysis = cached(extent, lambda: _analyse(known, answers, options, seed))
    analysis.warnings[:0] = [*curve.warnings, *warnings]
    analysis.values["generation"] = settings.generation
    return analysis


def _read_purchases(
    source: Source, read_options: ReadOptions, period: str | None = None
) -> tuple[Reading, Calendar, np.ndarray]:
    curve = read_curve(source, read_options, period=period, from_launch=True)
    announce("curve", source, curve)
    if curve.is_index:
        raise ModelInputError(
            "This is an index of interest, which cannot be set against a market. Give first purchases."
        )
    calendar = infer_calendar(curve.table["period"], curve.period)
    return curve, calendar, by_period(calendar, curve.table["period"], curve.table["adopters"])


def _when(value: When, read_options: ReadOptions) -> Label:
    """A period's number, or a date in any form that a file may use."""
    if isinstance(value, date):
        return pd.Timestamp(value.year, value.month, value.day)
    text = str(value).strip()
    if text.removeprefix("-").isdecimal() and len(text) < 8:
        return int(text)
    forms = read_options.model_dump(include={"date_order", "fiscal_year_start", "fiscal_year_named_by"})
    table = read_table(pd.DataFrame({"surveyed_at": [text]}), ReadOptions(**forms), [Role("surveyed_at", ())])
    with suppress(InputError):
        periods = parse_periods(table, "surveyed_at", "day" if any(read_day(text)) else None)
        if periods.dated:
            return periods.starts.iloc[0]
        if periods.starts.dtype.kind == "i":
            return int(periods.starts.iloc[0])
    raise InputError(
        f"--surveyed-at (surveyed_at) cannot be {text!r}. "
        "Give a period's number, such as 5, or a date, such as 2024-05-31."
    )


def _read_answers(
    source: Source, surveyed: Label, launch: Launch, options: SurveyOptions, read_options: ReadOptions
) -> tuple[Survey, list[str]]:
    period = launch.survey_period(surveyed)
    reading = read_survey(source, read_options)
    announce("survey", source, reading)
    with input_errors(file_name(source)):
        answers = clean_survey(reading.table, period, design=options.design, respondents=options.respondents)
    return answers, [*summary.timing_warnings(launch, answers), *reading.warnings]


def _analyse(launch: Launch, answers: Survey | None, options: SurveyOptions, seed: int) -> Analysis:
    survey = f" and {counted(answers.respondents, 'respondent')}" if answers else ""
    log.info("Fitting word of mouth to %s%s", counted(launch.periods, "period"), survey)
    return analyse(
        launch, answers, model=options.model, horizon=options.horizon, holdout=options.holdout, seed=seed
    )


def write_simulated(folder: Path, generation: str, launch: date, as_of: date, seed: int) -> str:
    """Writes simulated monthly first purchases and a survey, and returns their `[[surveys]]` entry."""
    calendar = Calendar(pd.Timestamp(launch).replace(day=1), "month")
    months = max(1, calendar.index(pd.Timestamp(as_of) + pd.Timedelta(days=1)))
    random, surveyed = np.random.default_rng(seed), min(months, 8)
    segments, eventual, market = simulate.mixed(p=0.012, q=0.2, a=0.08, ties=12), 300_000, 500_000
    adopters, adopted = simulate.launch(segments, eventual, months, random)
    purchases = pd.DataFrame(
        {
            "period": calendar.starts(0, months),
            "adopters": random.poisson(adopters * random.lognormal(0, 0.05, months)),
        }
    )
    answers = simulate.survey(
        segments, adopted, surveyed, 600, random, eventual_share=eventual / market
    ).astype("Int64")
    answers["adopted"] = answers["adopted"].map({0: "no", 1: "yes"})
    write_atomically(folder / "simulated_first_purchases.csv", purchases.to_csv(index=False))
    write_atomically(folder / "simulated_survey.csv", answers.to_csv(index=False))
    return (
        "[[surveys]]\n"
        f"generation = {json.dumps(generation, ensure_ascii=False)}\n"
        'name = "Simulated word-of-mouth survey"\n'
        'file = "simulated_first_purchases.csv"\n'
        f"market = {market}\n"
        'survey = "simulated_survey.csv"\n'
        f"surveyed_at = {calendar.start(surveyed) - pd.Timedelta(days=1):%Y-%m-%d}\n"
    )
