"""A forecast as tables, and as sentences for a product manager."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES, ROW_COLUMNS, Analysis, forecast_rows, running_totals
from diffusion.formatting import (
    amount,
    chance_text,
    counted,
    past_launches,
    percentages_of_whole,
    relative_text,
    stretch_name,
)
from diffusion.generations.data.covariates import AMOUNT_PREFIX, PRICE
from diffusion.generations.forecast import Forecast, additive_medians
from diffusion.generations.pool import Pool
from diffusion.generations.summary.drivers import summarise_drivers
from diffusion.generations.summary.limits import limits
from diffusion.generations.summary.phrases import MEMBER_NAMES, fit_warnings, signal_name, sources, span
from diffusion.generations.variants import DIFFUSION_MODELS

_SUMMARY_COLUMNS = ROW_COLUMNS[1:]


def summarise_forecast(forecast: Forecast) -> Analysis:
    fit = forecast.fit
    history, timeline = fit.history, fit.timeline
    total, by_generation = _rows(forecast.periods, forecast.total, forecast.by_generation)
    overall, overall_by_generation = _rows(
        forecast.periods[:1],
        forecast.overall(forecast.total)[:, None],
        {name: forecast.overall(draws)[:, None] for name, draws in forecast.by_generation.items()},
    )
    past = pd.DataFrame({"period": timeline.calendar.starts(0, timeline.length), "units": timeline.total})
    if "fitted" in fit.arrays:
        past["fitted"] = fit.arrays["fitted"].sum(axis=0) * timeline.scale
    own = overall_by_generation[overall_by_generation.generation == forecast.generation]
    values = {
        "generation": forecast.generation,
        "phase": forecast.phase,
        "launch": str(forecast.launch.date()),
        "as_of": str(history.as_of.date()),
        "model": fit.model,
        "unit": history.unit,
        "period": history.period,
        "measure": "in_use" if timeline.is_stock else "sales",
        "horizon": len(forecast.periods),
        "horizon_total": overall[_SUMMARY_COLUMNS].iloc[0].to_dict(),
        "launch_total": own[list(QUANTILES)].iloc[0].to_dict() if len(own) else None,
        "split_is_estimated": bool(
            len(own) and not timeline.by_generation and len(overall_by_generation) > 1
        ),
        "weights": forecast.weights,
        "comments_weight": None if forecast.pool is None else forecast.pool.weight,
        "learned_from": forecast.folds,
        "diagnostics": None if fit.diagnostics is None else asdict(fit.diagnostics),
    }
    tables = {
        "total": total,
        "by_generation": by_generation,
        "horizon_by_generation": overall_by_generation.drop(columns="period"),
        "history": past.dropna(subset="units").reset_index(drop=True),
        "launches": history.launches.sort_values("launch", kind="stable").reset_index(drop=True),
    }
    if not timeline.is_stock:
        tables["running_totals"] = running_totals(forecast.periods, forecast.total)
    why = summarise_drivers(forecast, float(own["median"].iloc[0])) if len(own) else Analysis()
    answers = _answers(forecast, overall.iloc[0], overall_by_generation)
    sentences = answers + _context(forecast, overall_by_generation, total) + _basis(forecast)
    warnings = fit_warnings(fit, len(forecast.periods)) + limits(forecast)
    return Analysis(values | why.values, tables | why.tables, sentences, warnings, answers)


def _rows(
    periods: pd.DatetimeIndex, total: np.ndarray, parts: dict[str, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows for the total, and for the generations, whose means and medians both add up to the total's."""
    whole = forecast_rows(periods, total)
    if not parts:
        return whole, pd.DataFrame(columns=["generation", *ROW_COLUMNS])
    tables = [
        forecast_rows(periods, parts[name]).assign(generation=name, median=medians)
        for name, medians in additive_medians(total, parts).items()
    ]
    return whole, pd.concat(tables, ignore_index=True)[["generation", *ROW_COLUMNS]]


def _answers(forecast: Forecast, overall: pd.Series, parts: pd.DataFrame) -> list[str]:
    """The generation's own figure first, where it has one beside the line's."""
    timeline, name, when = forecast.fit.timeline, forecast.generation, span(forecast)

    def expected(row: pd.Series) -> str:
        verb, state = ("have", " in use") if timeline.is_stock else ("sell", "")
        return (
            f"to {verb} about {amount(row['median'])} {forecast.fit.history.unit}{state}, with an 80% chance "
            f"of {amount(row.lo_80)} to {amount(row.hi_80)}."
        )

    opening, own = f"{when[0].upper()}{when[1:]}, expect", parts[parts.generation == name]
    if not (len(own) and len(parts) > 1 and own.hi_95.iloc[0] > 0):
        return [f"{opening} the whole line {expected(overall)}"]
    launch = f"{'launching' if forecast.phase == 'pre-launch' else 'launched'} on {forecast.launch.date()}"
    split = "" if timeline.by_generation else " Your sales are a total, so this split is an estimate."
    return [
        f"{opening} {name}, {launch}, {expected(own.iloc[0])}{split}",
        f"Expect the whole line {expected(overall)}",
    ]


def _context(forecast: Forecast, parts: pd.DataFrame, total: pd.DataFrame) -> list[str]:
    history, timeline = forecast.fit.history, forecast.fit.timeline
    name, horizon, sentences = forecast.generation, len(forecast.periods), []
    others = history.launches[history.launches.generation.isin(parts.generation[parts.hi_95 > 0])]
    for other in others[(others.launch > history.as_of) & (others.generation != name)].head(2).itertuples():
        sentences.append(f"The total includes {other.generation}, launching on {other.launch:%Y-%m-%d}.")
    if change := _against_the_past(forecast):
        sentences.append(change)
    if horizon > 1 and not timeline.is_stock:
        peak = total.loc[total["median"].idxmax()]
        sentences.append(
            f"The line should sell most in {stretch_name(peak.period, history.period)}: about "
            f"{amount(peak['median'])} ({amount(peak.lo_80)} to {amount(peak.hi_80)})."
        )
    return sentences


def _against_the_past(forecast: Forecast) -> str | None:
    timeline, horizon = forecast.fit.timeline, len(forecast.periods)
    if timeline.is_stock:
        before, label = timeline.total[-1], "the latest count"
    else:
        lag = timeline.calendar.year_lag
        first = timeline.now - lag * -(-horizon // lag)
        window = timeline.demand[max(first, 0) : max(first + horizon, 0)]
        before = window.sum() if len(window) == horizon else np.nan
        years = -(-horizon // lag)
        label = f"the same stretch {'a year' if years == 1 else f'{years} years'} earlier"
    if not before > 0:
        return None
    draws = forecast.overall(forecast.total)
    size = relative_text(float(np.median(draws)) / before)
    chance = chance_text(float(np.mean(draws > before)))
    return (
        f"Against {label} ({amount(before)}), the line's total is {size}; the chance of beating that is "
        f"{chance}."
    )


def _basis(forecast: Forecast) -> list[str]:
    fit = forecast.fit
    sentences = []
    if len(forecast.weights) > 1:
        shares = [
            f"{share} {MEMBER_NAMES.get(name, 'the diffusion model')}"
            for name, share in zip(
                forecast.weights, percentages_of_whole([*forecast.weights.values()]), strict=True
            )
            if share != "0%"
        ]
        source = "that mix is the usual one for lines of this shape, and no earlier launch has tested it"
        if forecast.folds:
            source = f"that mix was learned from {past_launches(forecast.folds)}"
        sentences.append(f"The forecast is {', '.join(shares)}; {source}.")
    if forecast.pool is not None:
        sentences.append(_on_pool(forecast.pool, sources(fit.design.covariates.signal_names)))
    if fit.model not in DIFFUSION_MODELS:
        sentences.append(f"{fit.model} forecasts the line's total only, not each generation.")
    elif forecast.phase == "pre-launch" and (forecast.pool is None or forecast.pool.weight):
        sentences += _on_run_up(forecast)
    if replaced := _replaced_priors(forecast):
        sentences.append(
            f"It uses your own priors for {', '.join(replaced)}. Past launches are backtested without them, "
            "since they could carry hindsight."
        )
    if fit.model in DIFFUSION_MODELS and (count := int(fit.timeline.limited.sum())):
        sentences.append(
            f"Supply limited sales in {counted(count, fit.history.period)}, so those figures count as the "
            "least that demand was. The forecast is of demand."
        )
    if fit.history.measure == "cumulative":
        sentences.append(f"The figures are sales in each {fit.history.period}, not running totals.")
    return sentences


def _on_pool(pool: Pool, used: str) -> str:
    source = "no earlier launch has tested them yet"
    if pool.folds:
        source = f"that was learned from {past_launches(pool.folds)}"
    rest = ", and the rest is the forecast without them" if pool.weight < 0.995 else ""
    return f"The {used} count for {pool.weight:.0%}{rest}; {source}."


def _on_run_up(forecast: Forecast) -> list[str]:
    """What is still missing from before the launch."""
    known, name = forecast.fit.design.covariates, forecast.generation
    seen_by_signal = zip(
        known.prelaunch_names, known.seen[forecast.fit.timeline.cohort_of(name)], strict=True
    )
    sentences = []
    for signal, seen in seen_by_signal:
        if seen >= 0.995:
            continue
        if signal.startswith(AMOUNT_PREFIX):
            sentences.append(
                f"The run-up to {name} is projected from that of earlier launches, so {signal_name(signal)} "
                "counts in part."
                if seen
                else f"There is too little of {signal_name(signal)} from before {name} to go by yet."
            )
        elif seen:
            sentences.append(
                f"{chance_text(seen)} of the 90 days before launch are in, so their comments count in part."
            )
        else:
            sentences.append(f"No comments from the 90 days before {name} are in yet.")
    return list(dict.fromkeys(sentences))


def _replaced_priors(forecast: Forecast) -> list[str]:
    fit, user = forecast.fit, forecast.fit.user_priors
    if fit.model not in DIFFUSION_MODELS:
        return []
    on_sale = [name for name, draws in forecast.by_generation.items() if draws.any()]
    others = {
        "p": user.p,
        "q": user.q,
        "price elasticity": PRICE.block in fit.priors and user.price_elasticity,
    }
    sizes = [f"the size of {name}" for name in on_sale if name in user.size]
    return sizes + [name for name, interval in others.items() if interval]
