"""Charts of a catalogue: a launch beside its analogues, what moved it, and the backtest."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from diffusion.formatting import amount, change_text
from launchcast.charts.base import INK, add_fan, add_observed, colour, label, last_point, new_figure
from launchcast.charts.forecast import units_axis

_RISE, _FALL, _MUTED = 2, 5, 7  # in the palette
_MOST_EFFECTS = 12
_MOST_LINES = 8
_LABEL_WIDTH = 24  # which leaves room for the bars on a phone


def launch_chart(forecast: Analysis) -> go.Figure:
    """By age, so that launches of different years lie side by side."""
    values, tables = forecast.values, forecast.tables
    figure = new_figure(f"{values['period'].capitalize()} on sale", units_axis(values))
    total, history = tables["total"], tables["history"]
    ahead = total.assign(period=values["age"] + 1 + np.arange(len(total)))
    add_fan(figure, ahead, after=last_point(history["age"].tolist(), history["units"]))
    if len(history):
        add_observed(figure, history["age"].tolist(), history["units"], "Its sales so far")
    analogues = tables.get("analogue_sales", pd.DataFrame(columns=["generation", "units"]))
    for at, (name, rows) in enumerate(analogues.groupby("generation", sort=False), 1):
        line = {"color": colour(at), "width": 1.5, "dash": "dot"}
        figure.add_scatter(
            x=rows["age"].tolist(), y=rows["units"].tolist(), name=label(name), mode="lines", line=line
        )
    highest = max([*total["hi_80"], *history["units"], *analogues["units"]])
    figure.update_yaxes(range=[0, 1.15 * highest]).update_layout(height=420, legend_traceorder="normal")
    return figure.update_xaxes(tickformat="d", dtick=1 if values["age"] + len(total) <= 16 else None)


def drivers_chart(forecast: Analysis) -> go.Figure:
    """A waterfall: each bar starts where the one above ends."""
    values, steps = forecast.values, forecast.tables["drivers"]
    steps = steps[(steps["factor"].map(change_text) != "0%") | (steps.index == steps.index[-1])]
    levels = np.array([values["typical_total"], *steps["total"]])
    names = ["A typical launch", *(text[0].upper() + text[1:] for text in steps["label"]), "The forecast"]
    figure = new_figure(x_title=values["unit"])
    figure.add_bar(
        y=[label(name) for name in names],
        x=[levels[0], *np.abs(np.diff(levels)).tolist(), levels[-1]],
        base=[0, *np.minimum(levels[:-1], levels[1:]).tolist(), 0],
        text=[amount(levels[0]), *map(change_text, steps["factor"]), amount(levels[-1])],
        marker_color=[
            colour(_MUTED),
            *(colour(_RISE if f > 1 else _FALL) for f in steps["factor"]),
            colour(0),
        ],
        textposition=["auto", *["outside"] * len(steps), "auto"],
        orientation="h",
        hoverinfo="skip",
        cliponaxis=False,
    )
    figure.update_xaxes(range=[0, 1.2 * levels.max()]).update_yaxes(autorange="reversed", showgrid=False)
    return figure.update_layout(height=90 + 30 * len(names))


def importance_chart(explanation: Analysis) -> go.Figure:
    rows = explanation.tables["importance"].head(_MOST_EFFECTS)
    figure = new_figure(x_title="Effect, up or down")
    figure.add_bar(
        y=list(range(len(rows))),
        x=rows["typical_effect"].tolist(),
        orientation="h",
        hovertemplate="%{x:.0%}<extra></extra>",
    )
    names = ["<br>".join(map(label, textwrap.wrap(text, _LABEL_WIDTH))) for text in rows["label"]]
    figure.update_yaxes(autorange="reversed", showgrid=False, tickvals=list(range(len(rows))), ticktext=names)
    return figure.update_xaxes(tickformat=".0%").update_layout(height=90 + 36 * len(rows))


def outcomes_chart(backtest: Analysis) -> go.Figure:
    """Launches that have just begun are left out, since a few days' sales would stretch the axes."""
    values = backtest.values
    totals = backtest.tables["launch_totals"]
    periods = backtest.tables["by_launch"]["periods"]
    totals = totals[periods >= periods.median() / 2]
    own = totals[(totals["model"] == values["model"]) & (totals["actual"] > 0) & (totals["median"] > 0)]
    figure = new_figure(f"Forecast, {values['unit']}", f"Sold, {values['unit']}")
    held = own["actual"].between(own["lo_80"], own["hi_80"])
    for rows, name, marker in (
        (own[held], "Inside its 80% range", {"color": colour(0, 0.6)}),
        (own[~held], "Outside it", {"color": colour(_FALL, 0.8), "symbol": "diamond"}),
    ):
        figure.add_scatter(
            x=rows["median"].tolist(),
            y=rows["actual"].tolist(),
            text=[label(name) for name in rows["generation"]],
            name=name,
            mode="markers",
            marker=marker | {"size": 7},
            hovertemplate="%{text}<br>forecast %{x:,.3~r}, sold %{y:,.3~r}<extra></extra>",
        )
    ends = plain([own["median"].min(), own["median"].max()])
    figure.add_scatter(x=ends, y=ends, name="Exactly right", mode="lines", line={"color": INK, "width": 1})
    axis = {"type": "log", "dtick": "D2", "minorloglabels": "complete", "tickformat": "~s"}
    return figure.update_xaxes(axis).update_yaxes(axis).update_layout(height=440)


def history_chart(totals: pd.DataFrame, unit: str) -> go.Figure:
    """`totals` has run (its name), generation and median, oldest run first. The next launches are drawn."""
    figure = new_figure(y_title=unit)
    for at, (name, rows) in enumerate(list(totals.groupby("generation", sort=False))[:_MOST_LINES]):
        figure.add_scatter(
            x=rows["run"].tolist(), y=rows["median"].tolist(), name=label(name), line={"color": colour(at)}
        )
    figure.update_xaxes(type="category", categoryorder="array", categoryarray=list(totals["run"].unique()))
    return figure.update_yaxes(rangemode="tozero")
