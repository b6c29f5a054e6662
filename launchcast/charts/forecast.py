"""Charts of a sales forecast."""

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from launchcast.charts.base import (
    INK,
    Point,
    add_fan,
    add_observed,
    colour,
    generation_colour,
    label,
    last_point,
    mark_events,
    name_periods,
    new_figure,
)

_HORIZONS_OF_HISTORY = 4
_FEWEST_PERIODS_SHOWN = 16
_PERIODS_BEFORE_A_WHAT_IF = 8
_MOST_LAUNCHES_MARKED = 7


def fan_chart(forecast: Analysis, *, with_own: bool = False) -> go.Figure:
    """Recent history and the forecast of the line's total. Zooming out shows the whole history."""
    history, total, launches = (forecast.tables[name] for name in ("history", "total", "launches"))
    figure = new_figure(y_title=units_axis(forecast.values))
    add_fan(figure, _dated(total), after=_add_history(figure, history))
    if with_own:
        name, parts = forecast.values["generation"], forecast.tables["by_generation"]
        own = parts[parts["generation"] == name]
        line = {"color": _colours(launches)[name], "width": 2, "dash": "dash"}
        figure.add_scatter(x=plain(own["period"]), y=own["median"].tolist(), name=label(name), line=line)
    recent = history.tail(max(_HORIZONS_OF_HISTORY * len(total), _FEWEST_PERIODS_SHOWN))
    first, last = recent["period"].min(), total["period"].max()
    shown = launches[launches["launch"].between(first, last)].tail(_MOST_LAUNCHES_MARKED)
    together = shown.groupby("launch")["generation"].agg(" and ".join)
    mark_events(figure, zip(together, plain(together.index), strict=True))
    name_periods(figure, pd.Series([first, last]), forecast.values["period"])
    figure.update_xaxes(range=plain([first, last + (last - first) / 50]))
    return figure.update_yaxes(range=[0, 1.08 * max(recent["units"].max(), total["hi_95"].max())])


def what_if_chart(forecast: Analysis) -> go.Figure:
    """The changed forecast with its ranges, and the base forecast as a line."""
    figure, tables = new_figure(y_title=units_axis(forecast.values)), forecast.tables
    base, changed = tables["what_if_base"], tables["what_if_scenario"]
    history = tables["history"].tail(max(_PERIODS_BEFORE_A_WHAT_IF, len(base)))
    latest = _add_history(figure, history)
    add_fan(figure, _dated(changed), "With the change", colour_index=1, after=latest)
    add_path(figure, base, "As planned", {"color": colour(0), "width": 2, "dash": "dot"}, latest)
    shown = pd.concat([rows["period"] for rows in (history, base, changed) if len(rows)])
    return name_periods(figure, shown, forecast.values["period"]).update_yaxes(rangemode="tozero")


def add_path(figure: go.Figure, rows: pd.DataFrame, name: str, line: dict, after: Point | None) -> None:
    """A forecast's medians alone, joined to the point before."""
    points = [*([after] if after else []), *zip(plain(rows["period"]), rows["median"], strict=True)]
    x, y = zip(*points, strict=True)
    figure.add_scatter(x=x, y=y, name=name, mode="lines" if len(x) > 1 else "markers", line=line)


def difference_chart(forecast: Analysis) -> go.Figure:
    rows = forecast.tables["what_if_difference"]
    figure = new_figure(y_title=f"Change in {units_axis(forecast.values)}")
    add_fan(figure, _dated(rows), "Change", colour_index=1)
    return name_periods(figure, rows["period"], forecast.values["period"]).update_yaxes(zerolinecolor=INK)


def generations_chart(forecast: Analysis) -> go.Figure:
    """Each generation's forecast, stacked. Those too small to see are drawn as one."""
    rows, shades = forecast.tables["by_generation"], _colours(forecast.tables["launches"])
    sizes = rows.groupby("generation", sort=False)["median"].sum()
    small = sizes.index[(sizes < 0.01 * sizes.sum()) & (sizes.index != forecast.values["generation"])]
    if len(small) > 1:
        rows = rows.assign(generation=rows["generation"].mask(rows["generation"].isin(small), "All others"))
    figure = new_figure(y_title=units_axis(forecast.values))
    for name, own in rows.groupby("generation", sort=False):
        units, shade = own.groupby("period")["median"].sum(), shades.get(name, colour(-1))
        figure.add_bar(x=plain(units.index), y=units.tolist(), name=label(name), marker_color=shade)
    name_periods(figure, rows["period"], forecast.values["period"])
    return figure.update_layout(barmode="stack", legend_traceorder="normal")


def _colours(launches: pd.DataFrame) -> dict[str, str]:
    """Generations launched together have shades of their cohort's colour."""
    cohorts = launches.groupby("launch")
    places = zip(launches["generation"], cohorts.ngroup(), cohorts.cumcount(), strict=True)
    return {name: generation_colour(cohort, 0.6**place) for name, cohort, place in places}


def _add_history(figure: go.Figure, history: pd.DataFrame) -> Point | None:
    if len(history):
        add_observed(figure, plain(history["period"]), history["units"])
    return last_point(plain(history["period"]), history["units"])


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(period=plain(rows["period"]))


def units_axis(values: dict) -> str:
    return f"{values['unit']} " + ("in use" if values["measure"] == "in_use" else f"a {values['period']}")
