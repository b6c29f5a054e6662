"""Charts of an adoption curve and the network behind it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from launchcast.charts.base import INK, add_fan, add_observed, colour, last_point, new_figure

_BASS_COLOUR = 7


def _curve_figure(fitted: pd.DataFrame, title: str) -> go.Figure:
    dated = pd.api.types.is_datetime64_any_dtype(fitted["period"])
    return new_figure("" if dated else "Period", title)


def _log_scale(figure: go.Figure, values: pd.Series) -> go.Figure:
    """The data set the range, since a poor fit can fall to a millionth of a person."""
    low, high = np.log10(values[values > 0].astype(float).agg(["min", "max"]))
    ticks = {"dtick": 1} if high - low > 1.5 else {}
    return figure.update_yaxes(type="log", range=[low - 0.3, high + 0.3], exponentformat="SI", **ticks)


def fits_chart(fitted: pd.DataFrame, families: pd.DataFrame, title: str) -> go.Figure:
    figure = _curve_figure(fitted, f"{title} (log scale)")
    periods = list(fitted["period"])
    marker = {"color": INK, "size": 4, "opacity": 0.55}
    figure.add_scatter(x=periods, y=list(fitted["adopters"]), name="Actual", mode="markers", marker=marker)
    for index, (family, weight) in enumerate(zip(families["family"], families["weight"], strict=True)):
        line = {"color": colour(index), "width": 3 if weight == families["weight"].max() else 1.5}
        figure.add_scatter(
            x=periods, y=list(fitted[family]), name=f"{family} ({weight:.0%})", mode="lines", line=line
        )
    line = {"color": colour(_BASS_COLOUR), "width": 1.5, "dash": "dash"}
    figure.add_scatter(x=periods, y=list(fitted["bass"]), name="Bass", mode="lines", line=line)
    return _log_scale(figure, fitted["adopters"])


def degrees_chart(degrees: pd.DataFrame) -> go.Figure:
    figure = new_figure("Ties (log scale)", "People with at least this many")
    ties, floor = list(degrees["degree"]), 1e-7
    figure.add_scatter(
        x=ties + ties[::-1],
        y=list(np.maximum([*degrees["hi_95"], *degrees["lo_95"][::-1]], floor)),
        name="95% range",
        mode="lines",
        fill="toself",
        fillcolor=colour(0, 0.15),
        line={"width": 0},
        hoverinfo="skip",
    )
    line = {"color": colour(0), "width": 2.5}
    figure.add_scatter(
        x=ties, y=list(np.maximum(degrees["median"], floor)), name="Recovered", mode="lines", line=line
    )
    if "true" in degrees:
        add_observed(figure, ties, degrees["true"], "Edge list")
    shares = [1, 0.1, 0.01, 1e-3, 1e-4, 1e-5]
    names = ["All", *(f"1 in {1 / share:,.0f}" for share in shares[1:])]
    figure.update_xaxes(
        type="log", tickvals=[step * 10**power for power in range(7) for step in (1, 3)], tickformat=","
    )
    return figure.update_yaxes(type="log", range=[-5, 0.1], tickvals=shares, ticktext=names)


def forecast_chart(fitted: pd.DataFrame, rows: pd.DataFrame, title: str) -> go.Figure:
    figure = _curve_figure(fitted, title)
    add_fan(figure, rows, after=last_point(fitted["period"], fitted["adopters"]))
    add_observed(figure, fitted["period"], fitted["adopters"])
    # Before the peak a range can be many times the forecast; it then runs off the top of the chart.
    likely = max(fitted["adopters"].max(), rows["median"].max())
    return figure.update_yaxes(range=[0, 1.05 * min(max(likely, rows["hi_95"].max()), 3 * likely)])


def backtest_chart(fitted: pd.DataFrame, rows: pd.DataFrame, names: dict[str, str], title: str) -> go.Figure:
    figure = _curve_figure(fitted, title)
    for model, line in (
        ("network", {"color": colour(0), "width": 2.5}),
        ("bass", {"color": colour(1), "width": 1.5, "dash": "dash"}),
    ):
        for position, (_, part) in enumerate(rows[rows["model"] == model].groupby("cutoff")):
            figure.add_scatter(
                x=list(part["period"]),
                y=list(part["median"]),
                name=names[model],
                legendgroup=model,
                showlegend=position == 0,
                mode="lines",
                line=line,
            )
    add_observed(figure, fitted["period"], fitted["adopters"])
    top = fitted["adopters"].max()
    return figure.update_yaxes(range=[0, 1.05 * np.clip(rows["median"].max(), top, 2 * top)])


def simulated_chart(fitted: pd.DataFrame, rows: pd.DataFrame, title: str) -> go.Figure:
    figure = _curve_figure(fitted, title)
    add_fan(figure, rows, "Simulated")
    add_observed(figure, fitted["period"], fitted["adopters"])
    return figure
