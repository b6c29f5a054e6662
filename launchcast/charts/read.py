"""A look at a file's contents, in which a misread date or number stands out."""

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import plain
from launchcast.charts.base import add_observed, generation_colour, label, name_periods, new_figure

_MOST_LINES = 14


def contents_chart(table: pd.DataFrame, kind: str) -> go.Figure:
    if kind == "launches":
        figure = new_figure("Year", "Launches")
        _add_counts(figure, table["launch"].dt.year, "Launches")
    elif kind == "signals":
        figure = new_figure("", "Value, over all launches")
        for signal, rows in table.groupby(table["signal"].fillna("value")):
            daily = rows.groupby("date")["value"].sum()
            figure.add_scatter(x=list(daily.index), y=list(daily), name=label(signal), mode="lines")
    elif "period" in table:
        figure = _series(table)
    elif kind == "survey":
        figure = new_figure("Answer", "Respondents")
        for question, answers in table.dropna(axis=1, how="all").items():
            _add_counts(figure, answers, str(question))
    elif kind == "campaign":
        figure = new_figure("Day", "People who joined")
        _add_counts(figure, _days(table["joined_at"]), "Joined")
    elif table["posted_at"].notna().any():
        figure = new_figure("", "Comments a day")
        _add_counts(figure, _days(table["posted_at"]), "Comments")
    else:
        figure = new_figure("Words in a comment", "Comments")
        _add_counts(figure, table["text"].str.count(r"\S+"), "Comments")
    return figure


def sales_chart(sales: pd.DataFrame, generations: list[str], period: str) -> go.Figure:
    """A line for each of the `generations`, or of very many the total."""
    figure = new_figure(y_title=f"Figures by {period}")
    if sales["generation"].isna().all() or len(generations) > _MOST_LINES:
        total = sales.groupby("period")["units"].sum()
        add_observed(figure, plain(total.index), total, "Total")
    else:
        for at, name in enumerate(generations):
            rows = sales[sales["generation"] == name]
            line = {"color": generation_colour(at)}
            figure.add_scatter(
                x=plain(rows["period"]), y=rows["units"].tolist(), name=label(name), mode="lines", line=line
            )
    return name_periods(figure, sales["period"], period).update_layout(height=320)


def _series(table: pd.DataFrame) -> go.Figure:
    measure = str(table.columns[-1])
    figure = new_figure("", measure.capitalize())
    for name, rows in (
        table.groupby("generation", sort=False) if "generation" in table else [(measure, table)]
    ):
        figure.add_scatter(x=list(rows["period"]), y=list(rows[measure]), name=label(name), mode="lines")
    return figure


def _days(times: pd.Series) -> pd.Series:
    return times.dt.floor("D") if times.dtype.kind == "M" else times // 1


def _add_counts(figure: go.Figure, values: pd.Series, name: str) -> None:
    counts = values.value_counts().sort_index()
    if len(counts) > 200:  # bars would be thinner than a pixel
        figure.add_scatter(
            x=list(counts.index), y=list(counts), name=name, mode="markers", marker={"size": 4}
        )
    else:
        figure.add_bar(x=list(counts.index), y=list(counts), name=name)
