"""One source's comments by week, with the stretches that are not collected shaded."""

from datetime import date, timedelta

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import plain
from launchcast.charts.base import colour, new_figure

_WEEK_MS = 7 * 86_400_000


def weeks_chart(weeks: pd.DataFrame, gaps: list[dict[str, date]]) -> go.Figure:
    figure = new_figure()
    known = weeks.dropna(subset="comments")
    figure.add_bar(
        x=plain(known["week"]),
        y=known["comments"].tolist(),
        name="Comments",
        width=_WEEK_MS,
        offset=0,
        marker={"color": colour(0), "line": {"width": 0}},
        hovertemplate="Week from %{x|%Y-%m-%d}: %{y:,}<extra></extra>",
    )
    if gaps:
        edges = [(str(gap["start"]), str(gap["end"] + timedelta(1))) for gap in gaps]
        top = max([1, *known["comments"]])
        figure.add_scatter(
            x=[day for first, last in edges for day in (first, first, last, last, None)],
            y=[0, top, top, 0, None] * len(gaps),
            name="Not collected",
            mode="none",
            fill="toself",
            fillcolor=colour(1, 0.25),
            hoverinfo="skip",
        )
    return figure.update_layout(height=220, showlegend=bool(gaps)).update_xaxes(type="date")
