"""A launch's forecast as tables, and as sentences for a product manager."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES, ROW_COLUMNS, Analysis, forecast_rows, running_totals
from diffusion.catalogue.data import DAY
from diffusion.catalogue.forecast import Forecast
from diffusion.catalogue.summary.explanation import reasons
from diffusion.catalogue.variants import MODELS
from diffusion.decisions import Outlook
from diffusion.formatting import amount, counted, named, past_launches, stretch_name

_FEW_LAUNCHES = 30
_FEW_FOLDS = 15
_NEGLIGIBLE = 1e-4  # of what it has sold
_NOTICEABLE = 0.05


def summarise_forecast(forecast: Forecast) -> Analysis:
    catalogue, row, name = forecast.catalogue, forecast.origin.launch, forecast.generation
    total = forecast_rows(forecast.periods, forecast.draws)
    overall = forecast_rows([0], forecast.totals[:, None])[ROW_COLUMNS[1:]]
    first = int(catalogue.first_periods[row])
    periods, sold = catalogue.calendar.starts(first, first + forecast.age), catalogue.sales(row, forecast.age)
    history = (
        pd.DataFrame({"period": periods, "age": 1 + np.arange(forecast.age), "units": sold})
        .dropna()
        .reset_index(drop=True)
    )
    values = {
        "kind": "catalogue",
        "generation": name,
        "line": catalogue.launches["line"].iloc[row],
        "phase": forecast.phase,
        "launch": str(forecast.launch.date()),
        "as_of": str(forecast.origin.cutoff.date()),
        "model": forecast.model,
        "unit": catalogue.unit,
        "period": catalogue.calendar.period,
        "measure": "sales",
        "horizon": forecast.horizon,
        "age": forecast.age,
        "sold_so_far": float(history["units"].sum()),
        "horizon_total": overall.iloc[0].to_dict(),
        "launch_total": overall[list(QUANTILES)].iloc[0].to_dict(),
        "learned_from": forecast.fit.launches if forecast.fit else None,
        "calibration": {"width": forecast.width, "launches": forecast.folds},
    }
    tables = {
        "total": total,
        "by_generation": total.assign(generation=name)[["generation", *ROW_COLUMNS]],
        "horizon_by_generation": overall.assign(generation=name)[["generation", *ROW_COLUMNS[1:]]],
        "history": history,
        "launches": catalogue.launches.iloc[[row]][["generation", "launch"]],
        "running_totals": running_totals(forecast.periods, forecast.draws),
    }
    why = reasons(forecast) if forecast.fit else Analysis()
    expected = _outlook(forecast, overall.iloc[0], total, history)
    sentences = [*expected, *why.sentences, _basis(forecast)]
    warnings, answers = (
        list(_warnings(forecast, history)),
        [*expected[: 2 if len(history) else 1], *why.sentences[:1]],
    )
    return Analysis(values | why.values, tables | why.tables, sentences, warnings, answers)


def span(forecast: Forecast) -> str:
    """`in its first 8 weeks`, or once it sells, `in the 8 weeks from 2027-09-24`."""
    period = forecast.catalogue.calendar.period
    if forecast.age:
        return f"in {stretch_name(forecast.periods[0], period, forecast.horizon)}"
    return f"in its first {counted(forecast.horizon, period) if forecast.horizon > 1 else period}"


def outlook(forecast: Forecast) -> Outlook:
    return Outlook(
        generation=forecast.generation,
        periods=forecast.periods,
        running_totals=forecast.draws.cumsum(axis=1),
        demand=forecast.totals,
        unit=forecast.catalogue.unit,
        span=span(forecast),
    )


def _outlook(forecast: Forecast, overall: pd.Series, total: pd.DataFrame, history: pd.DataFrame) -> list[str]:
    period = forecast.catalogue.calendar.period
    verb = "launching" if forecast.phase == "pre-launch" else "launched"
    sold = history["units"].sum()
    if overall["hi_80"] < _NEGLIGIBLE * sold:
        so_far = f"{forecast.generation} has sold {amount(sold)} {forecast.catalogue.unit}."
        return [f"{so_far} Expect next to nothing more."]
    sentences = [
        f"Expect {forecast.generation}, {verb} on {forecast.launch.date()}, to sell about "
        f"{amount(overall['median'])} {forecast.catalogue.unit} {span(forecast)}, with an 80% chance of "
        f"{amount(overall['lo_80'])} to {amount(overall['hi_80'])}."
    ]
    if len(history):
        sentences.append(f"That is on top of the {amount(sold)} that it has sold so far.")
    elif (peak := int(total["median"].argmax())) > 1:
        sentences.append(f"It should peak in {period} {peak + 1}, at about {amount(total['median'][peak])}.")
    return sentences


def _basis(forecast: Forecast) -> str:
    if forecast.fit is None:
        return f"This is a baseline: {MODELS[forecast.model]}, at the same age."
    learned = f"The model learned from {past_launches(forecast.fit.launches)}."
    if forecast.user_size is not None:
        return f"{learned} It uses your own prior for the size, which past launches cannot check."
    if forecast.folds < _FEW_FOLDS:
        return learned
    change = forecast.width - 1
    verdict = (
        f"made {abs(change):.0%} {'wider' if change > 0 else 'narrower'}"
        if abs(change) >= _NOTICEABLE
        else "held"
    )
    return f"{learned} Its ranges were checked on the last {forecast.folds}, and {verdict}."


def _warnings(forecast: Forecast, history: pd.DataFrame) -> Iterator[str]:
    catalogue, fit, name = forecast.catalogue, forecast.fit, forecast.generation
    period, now = catalogue.calendar.period, catalogue.now(forecast.origin.cutoff)
    if forecast.age and history.empty:
        yield f"{name} has launched, but has no sales figures yet. Add them: they sharpen the forecast a lot."
    elif forecast.age and history["period"].iloc[-1] < catalogue.calendar.start(now - 1):
        ended = catalogue.calendar.start(catalogue.calendar.index(history["period"].iloc[-1]) + 1) - DAY
        yield f"The sales of {name} end on {ended.date()}. Add the newer ones if you have them."
    if (longest := int(catalogue.cells["age"].max()) + 1) < forecast.age + forecast.horizon:
        yield (
            f"No launch has more than {counted(longest, period)} of sales, and this forecast runs to "
            f"{period} {forecast.age + forecast.horizon}. The rest is an untested extrapolation, so treat it "
            "as rough."
        )
    if catalogue.sold_early:
        yield f"Sales dated before launch were left out for {named(catalogue.sold_early)}. Check the dates."
    if fit is None:
        return
    if fit.launches < _FEW_LAUNCHES:
        yield (
            f"With only {past_launches(fit.launches)} to learn from, this forecast is a rough guide. Add "
            "earlier launches if you have them."
        )
    elif forecast.folds < _FEW_FOLDS and forecast.user_size is None:
        yield "Too few past launches have been on sale long enough to check these ranges. Allow for more."
    if "volume" in fit.sources and not fit.comments:
        yield (
            f"No comments on {name} were found, or too little of its run-up was collected, so its forecast "
            "does without them. If people call it something else, give it aliases in the list of launches."
        )
    yield from _unfamiliar_attributes(forecast, now)


def _unfamiliar_attributes(forecast: Forecast, now: int) -> Iterator[str]:
    catalogue, row = forecast.catalogue, forecast.origin.launch
    assert forecast.fit is not None
    used = {item.name for item in forecast.fit.contributions if item.source == "attributes"}
    earlier = (catalogue.first_sales <= now) & (np.arange(len(catalogue)) != row)
    missing, new = [], []
    for column, values in catalogue.attributes.items():
        own, others = values.iloc[row], values[earlier].dropna()
        if column not in used:
            continue
        if pd.isna(own):
            missing += [str(column)] if len(others) > 0.8 * earlier.sum() else []
        elif isinstance(own, str):
            seen = set(others.str.casefold().str.split(",").explode().str.strip())
            new += [
                f"{column} '{item}'" for item in map(str.strip, own.split(",")) if item.casefold() not in seen
            ]
        elif not others.min() <= own <= others.max():
            new.append(f"{column} as {'high' if own > others.max() else 'low'} as {amount(own)}")
    if missing:
        yield (
            f"{forecast.generation} has no {named(missing)} in the list of launches. The usual is assumed, "
            "so fill in what you know."
        )
    if new:
        yield (
            f"No earlier launch had {named(new)}, so the forecast cannot know what that does. Check the "
            "entry, and allow for more than the range shows."
        )
