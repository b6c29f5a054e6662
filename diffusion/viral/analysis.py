"""From a campaign's log to its estimates, forecast, purchases and backtest."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.errors import ModelInputError
from diffusion.viral import planning, summary, trajectory
from diffusion.viral.backtest import backtest, default_cutoffs
from diffusion.viral.data.days import daily_joins, day_index, day_name
from diffusion.viral.data.events import Events, truncation_time
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.ensemble import MEMBERS, Ensemble
from diffusion.viral.fit.campaign import Fit, fit
from diffusion.viral.folds import Record
from diffusion.viral.forecast import Paths
from diffusion.viral.options import ViralOptions
from diffusion.viral.planning import BudgetProblem, Scenario

_LONG_RUN_DAYS = 365
_LONG_RUN_DRAWS = 1000
_HEADLINE_DAYS = 30
_MAX_IDLE_DAYS = 3650
_MAX_MISSING_DAYS = 30


def analyse(events: Events, options: ViralOptions) -> Analysis:
    """Fits the viral branching model to the log up to `options.until`, and forecasts from there."""
    calendar, analysis = events.calendar, Analysis()
    snapshot, end = _observe(events, options, analysis.warnings)
    long_days = max(options.days, _LONG_RUN_DAYS)
    seeding = _seeding(snapshot, options, end, long_days, analysis.warnings)

    fitted = fit(snapshot, np.random.default_rng(options.seed), seeding)
    record = Record(events, snapshot, options.seed)
    ensemble = record.ensemble(end)
    within_horizon = {source: counts[: options.days] for source, counts in seeding.items()}
    scenario = Scenario(fitted.parameters, end, options.days, within_horizon)
    long_run = paths = ensemble.forecast(scenario, options.draws)
    if long_days > options.days:
        long_run = ensemble.forecast(Scenario(fitted.parameters, end, long_days, seeding), _LONG_RUN_DRAWS)
        long_run = replace(long_run, reach=_no_lower_than(long_run.reach, paths.reach[:, -1]))

    history, so_far = daily_joins(snapshot.participants["joined"], end), len(snapshot.participants)
    _add_tables(analysis, snapshot, fitted, history)
    infection_rate = fitted.parameters.infection_rate
    trend = trajectory.trend(infection_rate, long_run, so_far)
    peak, ending = trajectory.peak(history, long_run), trajectory.ending(history, long_run)
    peak_day, end_day = (None if day is None else calendar.start(day) for day in (peak.day, ending.day))
    analysis.values |= {
        "until": calendar.start(end - 1),
        "participants": so_far,
        "trend": trend,
        "weights": dict(zip(MEMBERS, ensemble.weights.mean(axis=0).tolist(), strict=True)),
        "peak": {
            "day": peak_day,
            "participants": peak.participants,
            "chance_still_ahead": peak.probability_ahead,
        },
        "end": {"reach": ending.reach, "day": end_day},
    }
    analysis.sentences += [
        summary.opening_sentence(day_name(calendar, end - 1), so_far),
        summary.trend_sentence(trend, estimate(infection_rate)),
    ]
    _add_forecast(analysis, scenario, paths, options)
    analysis.sentences += [
        summary.peak_sentence(calendar, peak),
        summary.ending_sentence(calendar, ending, end, so_far),
        *summary.weights_sentences(analysis.values["weights"] if trend != "over" else {}),
        *summary.outside_sentences(float(np.median(fitted.parameters.outside))),
    ]
    if trend != "over":
        analysis.warnings += summary.fit_warnings(snapshot, fitted)

    sources = planning.buyable_sources(snapshot)
    _add_gains(analysis, scenario, sources, options)
    _add_purchases(analysis, ensemble, scenario, sources, options, paths.reach[:, -1])
    if options.backtest or options.cutoffs:
        _add_backtest(analysis, record, options)
    return analysis


def _observe(events: Events, options: ViralOptions, warnings: list[str]) -> tuple[Snapshot, int]:
    """The log up to the forecast's first day, or up to where it is truncated; and that first day."""
    calendar = events.calendar
    end = int(events.last_time) + 1 if options.until is None else day_index(calendar, options.until) + 1
    if end <= events.first_time:
        raise ModelInputError(
            f"nothing had happened by {day_name(calendar, end - 1)}: the log begins on "
            f"{day_name(calendar, int(events.first_time))}. Choose a later day."
        )
    if end > events.last_time + _MAX_IDLE_DAYS:
        end = int(events.last_time) + _MAX_IDLE_DAYS
        warnings.append(summary.stale_log_warning(day_name(calendar, end - 1)))
    now: float = end
    if (stop := truncation_time(events, end)) is not None:
        closed = end - stop > _MAX_MISSING_DAYS
        warnings.append(summary.truncation_warning(calendar, stop, end, closed))
        now = end if closed else stop
    snapshot = take_snapshot(events, now)
    warnings += summary.log_warnings(snapshot)
    return snapshot, end


def _seeding(
    snapshot: Snapshot, options: ViralOptions, first_day: int, days: int, warnings: list[str]
) -> dict[str, np.ndarray]:
    """Mails and clicks by source for `days` ahead: the plan, and any channels that are to go on."""
    row_days = planning.plan_days(options.plan, snapshot.calendar, first_day)
    seeding = planning.planned_seeding(options.plan, row_days, days)
    warnings += summary.plan_warnings(snapshot.calendar, row_days, first_day, options.days)
    for channel, clicks in planning.running_channels(snapshot).items():
        if options.keep_channels:
            seeding.setdefault(channel, np.zeros(days))[: options.days] += clicks
        elif channel not in seeding:
            warnings.append(summary.stopped_channel_warning(channel, clicks))
    warnings += summary.seeding_warnings(snapshot, seeding)
    return seeding


def _no_lower_than(reach: np.ndarray, at_horizon: np.ndarray) -> np.ndarray:
    """The long run has draws of its own, whose noise must not put its end below the forecast's."""
    ranks = (reach[:, -1].argsort().argsort() + 0.5) / len(reach)
    return np.column_stack([reach[:, :-1], np.maximum(reach[:, -1], np.quantile(at_horizon, ranks))])


def _add_tables(analysis: Analysis, snapshot: Snapshot, fitted: Fit, history: np.ndarray) -> None:
    periods = snapshot.calendar.starts(0, len(history))
    sources = pd.DataFrame({"source": snapshot.sources, "participants": snapshot.joined_by_source.round()})
    analysis.tables |= {
        "estimates": estimates_table({name: estimate(draws) for name, draws in fitted.estimates.items()}),
        "history": pd.DataFrame({"period": periods, "joined": history, "reach": history.cumsum()}),
        "sources": sources[sources["participants"] > 0].reset_index(drop=True),
    }
    if not snapshot.funnel.empty:
        analysis.tables["funnel"] = snapshot.funnel


def _add_forecast(analysis: Analysis, scenario: Scenario, paths: Paths, options: ViralOptions) -> None:
    calendar, so_far = scenario.parameters.calendar, scenario.parameters.participants
    periods = calendar.starts(scenario.first_day, scenario.last_day + 1)
    analysis.tables["daily"] = forecast_rows(periods, paths.daily)
    analysis.tables["reach"] = reach = forecast_rows(periods, paths.reach)

    analysis.values["headline_days"] = days = options.horizon or _HEADLINE_DAYS
    headline, day = estimate(paths.reach[:, days - 1]), day_name(calendar, scenario.first_day + days - 1)
    process_sd = trajectory.process_sd(scenario, paths.reached[:days])
    analysis.sentences.append(summary.reach_sentence(day, days, headline, so_far, process_sd))
    if options.conversion is not None:
        analysis.values["conversion"] = rate = options.conversion
        analysis.tables["units"] = reach.assign(**{name: reach[name] * rate for name in reach.columns[1:]})
        analysis.sentences.append(summary.units_sentence(headline, rate))


def _add_gains(analysis: Analysis, scenario: Scenario, sources: list[str], options: ViralOptions) -> None:
    """The plan's effect, and what one more mail or click brings."""
    day = day_name(scenario.parameters.calendar, scenario.last_day)
    planned = {source: counts.sum() for source, counts in scenario.seeding.items() if counts.any()}
    if planned:
        gain = estimate(scenario.planned_gain())
        analysis.values["plan"] = {"counts": planned, "extra_participants": gain}
        analysis.sentences.append(summary.plan_sentence(planned, day, gain))

    gains = scenario.gain_per_unit()
    table = pd.DataFrame([{"source": source, **estimate(gains[source])} for source in [*sources, "outside"]])
    if options.costs:
        table["unit_cost"] = table["source"].map(dict(options.costs)).astype(float)
        table["cost_per_participant"] = table["unit_cost"] / table["median"].where(table["median"] > 0)
    analysis.tables["gain_per_unit"] = table
    analysis.sentences.append(summary.gain_sentence(table, day))


def _add_purchases(
    analysis: Analysis,
    ensemble: Ensemble,
    scenario: Scenario,
    sources: list[str],
    options: ViralOptions,
    reach: np.ndarray,
) -> None:
    """The best split of the budget and the cheapest way to the target. `reach` holds draws without either."""
    day = day_name(scenario.parameters.calendar, scenario.last_day)
    costs = {source: cost for source, cost in options.costs.items() if source in sources}
    analysis.warnings += map(summary.unbuyable_warning, sorted(options.costs.keys() - costs.keys()))
    problem = BudgetProblem(scenario, costs, options.limits)

    def buy(name: str, units: dict[str, float]) -> tuple[float, np.ndarray]:
        """Records a purchase as the table `name`. Returns its cost, and draws of the reach with it."""
        table = pd.DataFrame({"source": list(units), "count": [round(count) for count in units.values()]})
        table["cost"] = table["count"] * table["source"].map(costs)
        analysis.tables[name] = table
        paths = ensemble.forecast(replace(scenario, seeding=scenario.with_extra(units)), options.draws)
        return float(table["cost"].sum()), paths.reach[:, -1]

    if options.budget is not None and costs:
        split = problem.best_split(options.budget)
        cost, new_reach = buy("budget", split)
        analysis.values["budget"] = {"budget": options.budget, "cost": cost, "reach": estimate(new_reach)}
        analysis.sentences.append(
            summary.budget_sentence(options.budget, split, cost, day, estimate(new_reach))
        )
    if (target := options.target) is None:
        return
    probability = float(np.mean(reach >= target))
    analysis.values["target"] = outcome = {"target": target, "chance_as_planned": probability}
    analysis.sentences.append(summary.target_sentence(target, day, probability))
    shortfall = target - float(np.median(reach))
    if shortfall <= 0:
        outcome |= {"cost": 0.0, "chance": probability}
    elif costs and (units := problem.cheapest(shortfall)) is not None:
        cost, new_reach = buy("target", units)
        outcome |= {"cost": cost, "chance": float(np.mean(new_reach >= target))}
        analysis.sentences.append(summary.cheapest_sentence(units, cost, outcome["chance"]))
    elif costs:
        analysis.sentences.append(summary.unreachable_sentence(target))


def _add_backtest(analysis: Analysis, record: Record, options: ViralOptions) -> None:
    events, full = record.events, record.full
    calendar, total = events.calendar, int(full.now)
    cutoffs = sorted({day_index(calendar, day) + 1 for day in options.cutoffs})
    for cutoff in cutoffs:
        if not events.first_time < cutoff < total:
            raise ModelInputError(
                f"the cut-off {day_name(calendar, cutoff - 1)} leaves nothing to fit or nothing to check. "
                f"Choose a day from {day_name(calendar, int(events.first_time))} to "
                f"{day_name(calendar, total - 2)}."
            )
    cutoffs = cutoffs or [cutoff for cutoff in default_cutoffs(full) if cutoff > events.first_time]
    if not cutoffs or full.participants.empty:
        analysis.warnings.append(summary.TOO_SHORT_TO_BACKTEST)
        return
    rows, scores = backtest(record, cutoffs, options.days, np.random.default_rng([options.seed, 1]))
    analysis.tables |= {"backtest": rows, "backtest_scores": scores}
    analysis.sentences += summary.backtest_sentences(scores)
