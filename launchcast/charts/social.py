"""Charts of a word-of-mouth forecast."""

import pandas as pd
import plotly.graph_objects as go

from launchcast.charts.base import INK, add_fan, add_observed, colour, last_point, mark_events, new_figure


def forecast_chart(
    history: pd.DataFrame, rows: pd.DataFrame, without_survey: pd.DataFrame | None, surveyed_at: object
) -> go.Figure:
    """First purchases so far and to come, inside the range that they would have without the survey."""
    dated = pd.api.types.is_datetime64_any_dtype(history["period"])
    figure = new_figure("" if dated else "Period", "First purchases")
    add_fan(figure, rows, after=last_point(history["period"], history["adopters"]))
    fitted = {"color": colour(0, 0.7), "width": 1.5, "dash": "dot"}
    figure.add_scatter(
        x=list(history["period"]), y=list(history["fitted"]), name="Fitted", mode="lines", line=fitted
    )
    add_observed(figure, history["period"], history["adopters"])
    if without_survey is not None:
        for bound in ("lo_95", "hi_95"):
            figure.add_scatter(
                x=list(without_survey["period"]),
                y=list(without_survey[bound]),
                name="95% range without the survey",
                legendgroup="without",
                showlegend=bound == "lo_95",
                mode="lines" if len(rows) > 1 else "markers",
                line={"color": colour(1), "width": 1.5, "dash": "dash"},
            )
    if surveyed_at is not None:
        mark_events(figure, [("Survey", surveyed_at)])
    figure.update_yaxes(rangemode="tozero")
    if not dated:
        figure.update_xaxes(tickformat="d", dtick=1 if len(history) + len(rows) < 12 else None)
    return figure


def answers_chart(rows: pd.DataFrame, title: str) -> go.Figure:
    """How many respondents gave each count, against how many the model expects."""
    figure, counts = new_figure(title, "Respondents"), list(rows["answer"])
    figure.add_bar(x=counts, y=list(rows["observed"]), name="Survey", marker={"color": colour(0, 0.6)})
    figure.add_scatter(
        x=counts, y=list(rows["expected"]), name="Model", mode="lines+markers", line={"color": INK}
    )
    figure.update_xaxes(dtick=1 if len(counts) < 12 else None, zeroline=False)
    return figure


def holdout_chart(table: pd.DataFrame) -> go.Figure:
    """Each model's 95% range for the hidden periods' total, and what happened."""
    figure = new_figure("First purchases in the hidden periods")
    for index, (version, rows) in enumerate(table.groupby("version", sort=False)):
        figure.add_scatter(
            x=list(rows["median"]),
            y=list(rows["model"]),
            name=str(version).capitalize(),
            mode="markers",
            orientation="h",
            marker={"color": colour(0 if version == "extended" else index + 1), "size": 9},
            error_x={
                "array": list(rows["hi_95"] - rows["median"]),
                "arrayminus": list(rows["median"] - rows["lo_95"]),
            },
        )
    mark_events(figure, [("Actual", float(table["actual"].iloc[0]))])
    figure.update_layout(scattermode="group", scattergap=0.4)
    figure.update_yaxes(autorange="reversed", type="category")
    return figure
