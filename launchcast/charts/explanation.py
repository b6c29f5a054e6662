"""Charts of who buys each generation and of what moves its sales."""

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from diffusion.generations.summary.effects import is_clear
from launchcast.charts.base import INK, generation_colour, label, name_periods, new_figure

# Greys, since on the same page a colour stands for a generation.
_KINDS = {"new_buyers": INK, "leapfroggers": "#7C8796", "switchers": "#C9CFD8"}


def stacked_chart(explanation: Analysis) -> go.Figure:
    """Each generation's buyers per period. Hovering shows how they divide."""
    rows = explanation.tables["buyers_by_period"]
    figure = new_figure(y_title=explanation.values["unit"])
    for at, (name, own) in enumerate(rows.groupby("generation", sort=False)):
        figure.add_scatter(
            x=plain(own["period"]),
            y=own[list(_KINDS)].sum(axis=1).tolist(),
            name=label(name),
            stackgroup="generations",
            line={"width": 0.5, "color": generation_colour(at)},
            fillcolor=generation_colour(at),
            customdata=own[list(_KINDS)].to_numpy().tolist(),
            hovertemplate="%{x}<br>New buyers %{customdata[0]:,.3~r}<br>Leapfroggers %{customdata[1]:,.3~r}"
            "<br>Switchers %{customdata[2]:,.3~r}",
        )
    name_periods(figure, rows["period"], explanation.values["period"])
    return figure.update_layout(legend_traceorder="normal")


def buyers_chart(explanation: Analysis, names: dict[str, str]) -> go.Figure:
    figure = new_figure(y_title=explanation.values["unit"])
    for kind, rows in explanation.tables["split"].groupby("buyers", sort=False):
        generations = [
            label(name) + (" (forecast)" if basis == "forecast" else "")
            for name, basis in zip(rows["generation"], rows["basis"], strict=True)
        ]
        figure.add_bar(
            x=generations, y=rows["mean"].tolist(), name=names[str(kind)], marker_color=_KINDS[str(kind)]
        )
    return figure.update_layout(barmode="stack", legend_traceorder="normal", xaxis_type="category")


def effects_charts(effects: pd.DataFrame, unit: str, fewest: int = 1) -> dict[str, go.Figure]:
    """By generation, the effects on its sales that are clear, if there are at least `fewest`."""
    clear = effects[(effects["outcome"] == "sales") & is_clear(effects)]
    groups = clear.groupby("generation", sort=False)
    return {str(name): _effects_chart(rows, unit) for name, rows in groups if len(rows) >= fewest}


def _effects_chart(effects: pd.DataFrame, unit: str) -> go.Figure:
    """One generation's effects on one outcome, each with its 95% range."""
    figure = new_figure(x_title=f"{unit}, with 95% ranges")
    for phase, rows in effects.groupby("phase", sort=False):
        above, below = (
            (rows["hi_95"] - rows["mean"]).clip(lower=0),
            (rows["mean"] - rows["lo_95"]).clip(lower=0),
        )
        figure.add_scatter(
            x=rows["mean"].tolist(),
            y=[label(signal.replace(":", ": ", 1)) for signal in rows["signal"]],
            error_x={"array": above.tolist(), "arrayminus": below.tolist(), "width": 0},
            name=str(phase).capitalize(),
            mode="markers",
            orientation="h",
            marker={"size": 9, "color": INK if phase == "pre-launch" else _KINDS["leapfroggers"]},
        )
    figure.update_xaxes(zerolinecolor=INK, rangemode="tozero").update_yaxes(
        type="category", autorange="reversed"
    )
    return figure.update_layout(
        scattermode="group", showlegend=True, height=130 + 36 * effects["signal"].nunique()
    )
