"""From a campaign's log to its estimates, forecast and what-ifs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, counted
from diffusion.viral import cautions, what_ifs
from diffusion.viral import summary as course
from diffusion.viral.backtest import backtest, daily_joins, default_cutoffs
from diffusion.viral.cutoff import LONGEST_BRIDGE_DAYS, stops_in_full_flow
from diffusion.viral.data.events import Events
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.forecast import Paths, run
from diffusion.viral.options import MODELS, Question
from diffusion.viral.planning import Outlook

_LONG_RUN_DAYS = 365
_LONG_RUN_DRAWS = 1000
_HEADLINE_DAYS = 30
_LONGEST_SILENCE_DAYS = 3650


def first_time(events: Events) -> float:
    return float(np.nanmin(np.fmin(events.invited, events.joined)))


def _observe(events: Events, end: int, warnings: list[str]) -> Snapshot:
    """The log up to the time `end`, or up to where it breaks off."""
    stop, clock = stops_in_full_flow(events, end), events.clock
    if stop is None:
        return take_snapshot(events, end)
    last = clock.name(int(np.ceil(stop)) - 1)
    if end - stop > LONGEST_BRIDGE_DAYS:
        warnings.append(
            f"The log stops on {last} while people were still joining steadily. The campaign is taken to "
            "have been closed then. If it went on, export the log again."
        )
        return take_snapshot(events, end)
    warnings.append(
        f"The log stops {'partway through' if stop % 1 else 'on'} {last} while people were still joining "
        f"steadily, so it is taken to be incomplete. Joins from then to the end of {clock.name(end - 1)} "
        "are forecast, and count towards reach."
    )
    return take_snapshot(events, stop)


def _add_forecast(analysis: Analysis, outlook: Outlook, paths: Paths, question: Question) -> None:
    clock, so_far = outlook.parameters.clock, outlook.parameters.participants
    periods = clock.days(outlook.first_day, outlook.days)
    analysis.tables["daily"] = forecast_rows(periods, paths.daily)
    analysis.tables["reach"] = reach = forecast_rows(periods, paths.reach)

    days = question.horizon or _HEADLINE_DAYS
    headline, day = estimate(paths.reach[:, days - 1]), clock.name(outlook.first_day + days - 1)
    analysis.values["headline_days"] = days
    one_speed = outlook.parameters.viral.shares.shape[1] == 1  # as the moment equations assume
    luck = course.chance_sd(outlook, paths.reached[:days]) if one_speed else 0.0
    sentence = (
        f"By {day}, {counted(days, 'day')} on, reach should be {course.ranged_people(headline, so_far)}."
    )
    if luck >= 1 and 4 * luck < 0.6 * (headline["hi_95"] - headline["lo_95"]):
        sentence += (
            f" Luck alone would move it by up to {course.people(2 * luck)} either way; the rest of the range "
            "narrows as the log grows."
        )
    analysis.sentences.append(sentence)
    if question.conversion is not None:
        analysis.values["conversion"] = rate = question.conversion
        analysis.tables["units"] = reach.assign(**{name: reach[name] * rate for name in reach.columns[1:]})
        units = course.ranged_people({key: value * rate for key, value in headline.items()})
        analysis.sentences.append(
            f"If {amount(rate * 100)}% of participants buy, that is {units} units. These are not added to a "
            "sales forecast, which would count buyers twice."
        )


def _add_backtest(analysis: Analysis, events: Events, whole: Snapshot, question: Question) -> None:
    clock, total = events.clock, int(whole.now)
    cutoffs = sorted({clock.index(day) + 1 for day in question.cutoffs})
    for cutoff in cutoffs:
        if not first_time(events) < cutoff < total:
            raise ModelInputError(
                f"the cut-off {clock.name(cutoff - 1)} leaves nothing to fit or nothing to check. Choose a "
                f"day from {clock.name(int(first_time(events)))} to {clock.name(total - 2)}."
            )
    cutoffs = cutoffs or [cutoff for cutoff in default_cutoffs(whole) if cutoff > first_time(events)]
    if not cutoffs or whole.participants.empty:
        analysis.warnings.append(
            "A backtest needs participants and at least two whole days of log, so none was run."
        )
        return
    rows, scores = backtest(events, whole, cutoffs, question.days, np.random.default_rng([question.seed, 1]))
    analysis.tables |= {"backtest": rows, "backtest_scores": scores}
    errors = scores.groupby("model", sort=False)["mape"].mean().dropna()
    if "branching" in errors:
        others = ", ".join(f"{MODELS[model]} {error:.1%}" for model, error in errors[1:].items())
        held = scores["coverage_95"][scores["model"] == "branching"].mean()
        analysis.sentences.append(
            f"Replayed from {counted(len(cutoffs), 'earlier day')}, this model's reach was off by "
            f"{errors['branching']:.1%} on average ({others}), and its 95% range held on {held:.0%} of days."
        )


def analyse(events: Events, question: Question) -> Analysis:
    """Fit the viral branching model to the log up to `question.until`, and answer the question."""
    clock, analysis = events.clock, Analysis()
    end = int(events.last_time) + 1 if question.until is None else clock.index(question.until) + 1
    if end <= first_time(events):
        raise ModelInputError(
            f"nothing had happened by {clock.name(end - 1)}: the log begins on "
            f"{clock.name(int(first_time(events)))}. Choose a later day."
        )
    if end > events.last_time + _LONGEST_SILENCE_DAYS:
        end = int(events.last_time) + _LONGEST_SILENCE_DAYS
        analysis.warnings.append(
            f"The log ended long ago, so the forecast starts after {clock.name(end - 1)}."
        )
    snapshot = _observe(events, end, analysis.warnings)
    analysis.warnings += cautions.about_the_log(snapshot)
    long_days = max(question.days, _LONG_RUN_DAYS)
    seeding = what_ifs.planned_seeding(snapshot, question, end, long_days, analysis.warnings)

    rng = np.random.default_rng(question.seed)
    fitted = fit(snapshot, rng, seeding)
    parameters = fitted.parameters
    within_horizon = {source: counts[: question.days] for source, counts in seeding.items()}
    outlook = Outlook(parameters, end, question.days, within_horizon)
    long_run = paths = run(parameters.resized(question.draws), end, question.days, within_horizon, rng)
    if long_days > question.days:
        long_run = run(parameters.resized(_LONG_RUN_DRAWS), end, long_days, seeding, rng)
        long_run = replace(long_run, reach=_no_lower_than(long_run.reach, paths.reach[:, -1]))

    history = daily_joins(snapshot.participants["joined"], end)
    analysis.tables["estimates"] = estimates_table(
        {name: estimate(draws) for name, draws in fitted.estimates.items()}
    )
    analysis.tables["history"] = pd.DataFrame(
        {"period": clock.days(0, end), "joined": history, "reach": history.cumsum()}
    )
    analysis.tables["sources"] = pd.DataFrame(
        {"source": snapshot.sources, "participants": snapshot.joined_by_source.round()}
    )
    analysis.tables["sources"] = analysis.tables["sources"].query("participants > 0").reset_index(drop=True)
    if not snapshot.funnel.empty:
        analysis.tables["funnel"] = snapshot.funnel

    so_far = len(snapshot.participants)
    trend, trend_sentence = course.trend(fitted.estimates["infection_rate"], long_run, so_far)
    peak, peak_sentence = course.peak(clock, history, long_run)
    ending, ending_sentence = course.ending(clock, history, long_run)
    analysis.values |= {
        "until": clock.day(end - 1),
        "participants": so_far,
        "trend": trend,
        "peak": peak,
        "end": ending,
    }
    opening = f"By the end of {clock.name(end - 1)} the log shows {counted(so_far, 'participant')}."
    analysis.sentences += [opening, trend_sentence]
    _add_forecast(analysis, outlook, paths, question)
    analysis.sentences += [peak_sentence, ending_sentence]
    if (unasked := float(np.median(parameters.outside))) >= 0.1:
        analysis.sentences.append(
            f"This assumes that people go on joining unasked, at about {amount(unasked)} a day."
        )
    if trend != "over":
        analysis.warnings += cautions.about_the_fit(snapshot, fitted)

    sources = what_ifs.measured_sources(snapshot)
    what_ifs.add_gains(analysis, outlook, sources, question)
    what_ifs.add_purchases(analysis, outlook, sources, question, paths.reach[:, -1])
    if question.backtest or question.cutoffs:
        _add_backtest(analysis, events, snapshot, question)
    return analysis


def _no_lower_than(reach: np.ndarray, at_horizon: np.ndarray) -> np.ndarray:
    """The long run has draws of its own, whose noise must not put its end below the forecast's."""
    ranks = (reach[:, -1].argsort().argsort() + 0.5) / len(reach)
    return np.column_stack([reach[:, :-1], np.maximum(reach[:, -1], np.quantile(at_horizon, ranks))])
