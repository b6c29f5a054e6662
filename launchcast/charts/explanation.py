"""Charts of who buys each generation and of what moves its sales."""

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from launchcast.charts.base import INK, colour, label, new_figure

_KINDS = ["new_buyers", "leapfroggers", "switchers"]


def stacked_chart(explanation: Analysis) -> go.Figure:
    """Each generation's buyers per period. Hovering shows how they divide."""
    rows = explanation.tables["buyers_by_period"]
    figure = new_figure(y_title=explanation.values["unit"])
    for at, (name, own) in enumerate(rows.groupby("generation", sort=False)):
        figure.add_scatter(
            x=plain(own["period"]),
            y=own[_KINDS].sum(axis=1).tolist(),
            name=label(name),
            stackgroup="generations",
            line={"width": 0.5, "color": colour(at)},
            fillcolor=colour(at, 0.75),
            customdata=own[_KINDS].to_numpy().tolist(),
            hovertemplate="%{x}<br>New buyers %{customdata[0]:,.3~r}<br>Leapfroggers %{customdata[1]:,.3~r}"
            "<br>Switchers %{customdata[2]:,.3~r}",
        )
    return figure.update_layout(legend_traceorder="normal", xaxis_type="date")


def buyers_chart(explanation: Analysis, names: dict[str, str]) -> go.Figure:
    figure = new_figure(y_title=explanation.values["unit"])
    for kind, rows in explanation.tables["split"].groupby("buyers", sort=False):
        generations = [
            label(name) + (" (forecast)" if basis == "forecast" else "")
            for name, basis in zip(rows["generation"], rows["basis"], strict=True)
        ]
        figure.add_bar(x=generations, y=rows["mean"].tolist(), name=names[str(kind)])
    return figure.update_layout(barmode="stack", legend_traceorder="normal", xaxis_type="category")


def effects_chart(effects: pd.DataFrame, unit: str) -> go.Figure:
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
            marker={"size": 9},
        )
    figure.update_xaxes(zerolinecolor=INK).update_yaxes(type="category", autorange="reversed")
    return figure.update_layout(
        scattermode="group", showlegend=True, height=130 + 36 * effects["signal"].nunique()
    )
