"""The dashboard's own charts: forecasts from run to run, and pre-launch comments."""

from collections.abc import Mapping
from datetime import date
from html import unescape

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from diffusion.formatting import stretch_name
from launchcast.charts.base import add_observed, colour, last_point, name_periods, new_figure
from launchcast.charts.forecast import add_path, units_axis
from launchcast.charts.topics import prelaunch_chart

_RUNS_AS_LINES = 6
_PERIODS_OF_HISTORY = 8


def history_charts(
    newest: Analysis, totals: pd.DataFrame, as_of: Mapping[int, date | None]
) -> dict[str, go.Figure]:
    """`totals` has run_id and a forecast row. A single run has no history, and so no charts."""
    if len(as_of) < 2:
        return {}
    names = {run: f"Run {run}, as of {day}" for run, day in as_of.items()}
    figures = {"The whole line, as each run forecast it": _lines_chart(newest, totals, names)}
    # Runs cover different spans, so they are compared on one period: the busiest that several foresaw.
    shared = totals[totals.groupby("period")["run_id"].transform("size") > 1]
    shared = shared[shared["period"].isin(newest.tables["total"]["period"])]
    if len(shared):
        period = shared.loc[shared["median"].idxmax(), "period"]
        caption = f"The forecast for {stretch_name(period, newest.values['period'])}, with its 80% range"
        figures[caption] = _period_chart(
            newest, shared[shared["period"] == period].sort_values("run_id"), names
        )
    return figures


def _lines_chart(newest: Analysis, totals: pd.DataFrame, names: Mapping[int, str]) -> go.Figure:
    figure, history = new_figure(y_title=units_axis(newest.values)), newest.tables["history"]
    shown = sorted(names, reverse=True)[:_RUNS_AS_LINES]
    first = totals["period"][totals["run_id"].isin(shown)].min()
    history = history.tail(int((history["period"] >= first).sum()) + _PERIODS_OF_HISTORY)
    add_observed(figure, plain(history["period"]), history["units"])
    for age, run in enumerate(shown):
        rows = totals[totals["run_id"] == run]
        line = {"color": colour(age), "width": 1.5 if age else 3, "dash": "dot" if age else "solid"}
        before = history[history["period"] < rows["period"].min()]
        add_path(figure, rows, names[run], line, last_point(plain(before["period"]), before["units"]))
    name_periods(figure, pd.concat([history["period"], totals["period"]]), newest.values["period"])
    return figure.update_yaxes(rangemode="tozero")


def _period_chart(newest: Analysis, rows: pd.DataFrame, names: Mapping[int, str]) -> go.Figure:
    figure = new_figure(y_title=units_axis(newest.values))
    above, below = rows["hi_80"] - rows["median"], rows["median"] - rows["lo_80"]
    figure.add_scatter(
        x=[f"Run {run}" for run in rows["run_id"]],
        y=rows["median"].tolist(),
        error_y={"array": above.tolist(), "arrayminus": below.tolist(), "color": colour(0, 0.5)},
        text=[names[run] for run in rows["run_id"]],
        hovertemplate="%{text}: %{y:,.3~r}<extra></extra>",
        mode="lines+markers",
        marker={"size": 9},
    )
    return figure.update_xaxes(type="category").update_yaxes(rangemode="tozero").update_layout(height=300)


def linked_prelaunch_chart(prelaunch: pd.DataFrame | None) -> go.Figure | None:
    """Each bar's `customdata` is [no slice, topic, generation]. None if no launch had comments before it."""
    if prelaunch is None or prelaunch.empty:
        return None
    figure, generations = prelaunch_chart(prelaunch), prelaunch["generation"][prelaunch["signal"] == "volume"]
    for bars in figure.data:
        bars.customdata = [[None, unescape(bars.name), generation] for generation in generations]
    return figure if figure.data else None
