"""Charts of the tables from `nlp.describe` and `nlp.signals`.

`launches` is a table of generation and launch. Points over time carry `customdata` of [slice, topic], with
the slice as its first day and no topic where all are counted, so that a page can show the comments behind.
"""

import textwrap
from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from launchcast.charts.base import colour, label, mark_events, new_figure

_POSITIVE, _NEGATIVE, _GREY = 0, 5, 7
_MOST_MARKERS = 60
_WORDS_EACH_WAY = 6


def shares_chart(
    prevalence: pd.DataFrame, launches: pd.DataFrame | None = None, changes: pd.DataFrame | None = None
) -> go.Figure:
    """A line per topic in its 95% range, broken where a slice has no comments, and an arrow per change."""
    figure = new_figure(y_title="Share of the comments")
    topics = [(str(topic), rows) for topic, rows in _dated(prevalence).groupby("topic", sort=False)]
    for at, (topic, rows) in enumerate(topics):
        _add_share_line(figure, rows, "share", topic, at, topic)
    if "lo_95" in prevalence:
        for at, (_, rows) in enumerate(topics):
            _add_range(figure, rows, at)
        marked = changes is not None and len(changes) > 0
        _add_note(figure, "Shading is the 95% range." + " An arrow marks a change beyond noise." * marked)
    if changes is not None:
        for at, (topic, rows) in enumerate(topics):
            _add_changes(figure, rows, changes[changes["topic"] == topic], at)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    return _over_time(figure, prevalence, launches)


def volume_chart(prevalence: pd.DataFrame, launches: pd.DataFrame | None = None) -> go.Figure:
    rows = _dated(prevalence).drop_duplicates("slice")
    figure = new_figure(y_title="Comments")
    figure.add_bar(
        x=_middles(rows["slice"]),
        y=rows["comments"].tolist(),
        name="Comments",
        marker_color=colour(0, 0.55),
        customdata=[[day, None] for day in _days(rows["slice"])],
        hovertemplate="%{y:,} comments from %{customdata[0]}<extra></extra>",
    )
    return _over_time(figure, prevalence, launches)


def sentiment_chart(sentiment: pd.DataFrame, launches: pd.DataFrame | None, note: str) -> go.Figure:
    figure = new_figure(y_title="Share of comments")
    _add_note(figure, note)
    for column, at in (("positive", _POSITIVE), ("negative", _NEGATIVE)):
        _add_share_line(figure, _dated(sentiment), column, column.capitalize(), at, None)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    return _over_time(figure, sentiment, launches)


def overall_chart(topics: pd.DataFrame) -> go.Figure:
    """Each topic's share of all the comments."""
    figure = _bars(topics["topic"], topics["share"], [colour(at) for at in range(len(topics))], "%{x:.1%}")
    return figure.update_xaxes(title_text="Share of the comments", tickformat=".0%")


def words_chart(words: pd.DataFrame, topic: str) -> go.Figure:
    """One topic's most telling words, with its seeds in the stronger colour."""
    names = list(words["topic"].unique())
    at = names.index(topic) if topic in names else _GREY
    rows = words[words["topic"] == topic].sort_values("probability", ascending=False, kind="stable")
    colours = [colour(at, 1 if is_seed else 0.5) for is_seed in rows["seed"]]
    shown = [f"{word} (seed)" if is_seed else word for word, is_seed in rows[["word", "seed"]].to_numpy()]
    figure = _bars(shown, rows["probability"], colours, "%{x:.2%}")
    return figure.update_xaxes(title_text="Share of the topic's words", tickformat=".1%")


def trends_chart(trends: pd.DataFrame) -> go.Figure:
    """The words that rose and fell most, with the topics taking turns."""
    rows = trends.assign(place=trends.groupby(["topic", "direction"]).cumcount())
    rows = rows.sort_values("place", kind="stable").groupby("direction").head(_WORDS_EACH_WAY)
    rows = rows.sort_values("ratio", ascending=False)
    shown = [f"{word} ({of})" for word, of in rows[["word", "topic"]].to_numpy()]
    colours = [colour(_POSITIVE if ratio > 1 else _NEGATIVE) for ratio in rows["ratio"]]
    figure = _bars(shown, rows["ratio"] - 1, colours, "%{customdata:.2~f} times as common")
    figure.update_traces(base=1, customdata=rows["ratio"].tolist())
    return figure.update_xaxes(
        type="log",
        title_text="Latest third of the text against the earliest",
        tickvals=[0.001, 0.01, 0.1, 1 / 3, 1, 3, 10, 100, 1000],
        ticktext=["÷1,000", "÷100", "÷10", "÷3", "same", "×3", "×10", "×100", "×1,000"],
    )


def prelaunch_chart(prelaunch: pd.DataFrame) -> go.Figure:
    """Comments in the 90 days before each launch, split by topic. A window seen in part is projected."""
    figure = new_figure(y_title="Comments before launch")
    volumes = prelaunch[prelaunch["signal"] == "volume"].set_index("generation")
    names = [label(name) + ("" if seen >= 1 else " (projected)") for name, seen in volumes["seen"].items()]
    topics = prelaunch[prelaunch["signal"].str.startswith("topic:")]
    for at, (signal, rows) in enumerate(topics.groupby("signal", sort=False)):
        shares = rows.set_index("generation")["value"].reindex(volumes.index).fillna(0)
        figure.add_bar(
            x=names,
            y=(shares * volumes["value"]).tolist(),
            name=label(str(signal).removeprefix("topic:")),
            marker_color=colour(at),
            hovertemplate="%{y:,.0f} comments",
        )
    return figure.update_layout(barmode="stack", xaxis_type="category", legend_traceorder="normal")


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["slice"].notna()]


def _days(dates: pd.Series) -> list[str]:
    return pd.to_datetime(dates).dt.strftime("%Y-%m-%d").tolist()


def _middles(slices: pd.Series) -> list[str]:
    """Where to draw consecutive slices, so that a launch falls in the one that it belongs to."""
    starts = pd.to_datetime(slices)
    if len(starts) < 2:
        return _days(starts)
    return (starts + starts.diff().median() / 2).dt.strftime("%Y-%m-%d %H:%M").tolist()


def _add_share_line(
    figure: go.Figure, rows: pd.DataFrame, column: str, name: str, at: int, topic: str | None
) -> None:
    shares = rows[column].astype(float)
    figure.add_scatter(
        x=_middles(rows["slice"]),
        y=[None if pd.isna(share) else share for share in shares],
        name=label(name),
        legendgroup=str(at),
        # Without markers, a slice between two empty ones would not show.
        mode="lines" if len(rows) > _MOST_MARKERS and shares.notna().all() else "lines+markers",
        line={"color": colour(at), "width": 2},
        text=[f"{count:,}" for count in rows["comments"]],
        customdata=[[day, topic] for day in _days(rows["slice"])],
        hovertemplate="%{y:.1%} of %{text} comments from %{customdata[0]}",
    )


def _add_range(figure: go.Figure, rows: pd.DataFrame, at: int) -> None:
    """A patch for each run of slices with comments."""
    x, y = [], []
    known = rows.assign(middle=_middles(rows["slice"]), run=rows["share"].isna().cumsum()).dropna()
    for _, run in known.groupby("run"):
        x += [*run["middle"], *run["middle"][::-1], None]
        y += [*run["hi_95"], *run["lo_95"][::-1], None]
    figure.add_scatter(
        x=x,
        y=y,
        mode="lines",
        fill="toself",
        fillcolor=colour(at, 0.15),
        line={"color": colour(at, 0.15), "width": 4},  # so that a slice on its own shows as a bar
        legendgroup=str(at),
        showlegend=False,
        hoverinfo="skip",
    )


def _add_changes(figure: go.Figure, rows: pd.DataFrame, changes: pd.DataFrame, at: int) -> None:
    if changes.empty:
        return
    points = changes.merge(rows.assign(middle=_middles(rows["slice"])), on=["topic", "slice"])
    figure.add_scatter(
        x=points["middle"].tolist(),
        y=points["share"].tolist(),
        mode="markers",
        marker={
            "symbol": [
                "triangle-up" if rose else "triangle-down" for rose in points["after"] > points["before"]
            ],
            "size": 14,
            "color": colour(at),
            "line": {"color": "white", "width": 1},
        },
        text=[f"From {row.before:.0%} to {row.after:.0%}: {label(row.words)}" for row in points.itertuples()],
        customdata=[[day, topic] for day, topic in zip(_days(points["slice"]), points["topic"], strict=True)],
        hovertemplate="%{text}<extra></extra>",
        legendgroup=str(at),
        showlegend=False,
    )


def _add_note(figure: go.Figure, note: str) -> None:
    """Inside the figure, so that it goes wherever the chart does, and narrow enough for a phone."""
    figure.update_xaxes(title_text="<br>".join(map(label, textwrap.wrap(note, 52))), title_font_size=11)


def _over_time(figure: go.Figure, table: pd.DataFrame, launches: pd.DataFrame | None) -> go.Figure:
    """Mark the launches that fall among the slices, or soon after them."""
    slices = pd.to_datetime(_dated(table)["slice"])
    if launches is not None and len(slices):
        dates = pd.to_datetime(launches["launch"])
        reach = max((slices.max() - slices.min()) / 4, pd.Timedelta(days=366))
        near = dates.between(slices.min(), slices.max() + reach)
        mark_events(figure, zip(launches["generation"][near], _days(dates[near]), strict=True))
    return figure.update_xaxes(type="date")


def _bars(names: Sequence[str] | pd.Series, values: pd.Series, colours: list[str], hover: str) -> go.Figure:
    """Horizontal bars, from the top down."""
    figure = new_figure()
    figure.add_bar(
        x=values.tolist(),
        y=[label(name) for name in names],
        orientation="h",
        marker_color=colours,
        hovertemplate=f"%{{y}}: {hover}<extra></extra>",
    )
    figure.update_yaxes(type="category", autorange="reversed", showgrid=False, ticklabelstandoff=6)
    return figure.update_layout(height=90 + 24 * max(len(values), 4))
