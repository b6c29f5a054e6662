"""Charts of a viral campaign."""

import pandas as pd
import plotly.graph_objects as go

from launchcast.charts.base import add_fan, add_observed, colour, label, last_point, new_figure


def _day_title(history: pd.DataFrame) -> str:
    return "" if pd.api.types.is_datetime64_any_dtype(history["period"]) else "Day"


def reach_chart(history: pd.DataFrame, rows: pd.DataFrame) -> go.Figure:
    return _so_far_and_forecast(history, rows, "reach", "Participants so far")


def daily_chart(history: pd.DataFrame, rows: pd.DataFrame) -> go.Figure:
    return _so_far_and_forecast(history, rows, "joined", "New participants a day")


def _so_far_and_forecast(history: pd.DataFrame, rows: pd.DataFrame, column: str, title: str) -> go.Figure:
    figure = new_figure(_day_title(history), title)
    add_fan(figure, rows, after=last_point(history["period"], history[column]))
    add_observed(figure, history["period"], history[column])
    _keep_median_readable(figure, history[column], rows)
    return figure


def _keep_median_readable(figure: go.Figure, observed: pd.Series, rows: pd.DataFrame) -> None:
    """An early range can be a hundred times the forecast; it then runs off the top of the chart."""
    likely = max(observed.max(), rows["median"].max(), 1.0)
    figure.update_yaxes(range=[0, 1.05 * min(max(likely, rows["hi_95"].max()), 4 * likely)])


def backtest_chart(history: pd.DataFrame, rows: pd.DataFrame, names: dict[str, str]) -> go.Figure:
    """Each model's forecast of reach from each cut-off."""
    figure = new_figure(_day_title(history), "Participants so far")
    history = history[history["period"] <= rows["period"].max()]
    for index, (model, name) in enumerate(names.items()):
        line = (
            {"color": colour(index), "width": 1.3, "dash": "dot"}
            if index
            else {"color": colour(0), "width": 2.5}
        )
        for position, (cutoff, part) in enumerate(rows[rows["model"] == model].groupby("cutoff")):
            figure.add_scatter(
                x=[cutoff, *part["period"]],
                y=[*history["reach"][history["period"] == cutoff], *part["median"]],
                name=name,
                legendgroup=model,
                showlegend=position == 0,
                mode="lines",
                line=line,
            )
    add_observed(figure, history["period"], history["reach"])
    top = min(rows["median"].max(), 2 * history["reach"].max())
    return figure.update_yaxes(range=[0, 1.05 * max(top, history["reach"].max())])


def funnel_chart(funnel: pd.DataFrame) -> go.Figure:
    figure = new_figure("", "Share of those invited")
    stages = list(funnel.columns[1:])
    for _, row in funnel.iterrows():
        shares = [row[stage] / row["invited"] for stage in stages]
        figure.add_bar(
            x=[stage.capitalize() for stage in stages],
            y=shares,
            name=label(f"{row['source']} mails".capitalize()),
            text=[f"{share:.0%}" for share in shares],
        )
    return figure.update_yaxes(tickformat=".0%").update_layout(showlegend=True)
