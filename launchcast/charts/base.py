"""The look that all charts share, and the fan of forecast ranges."""

import math
from collections.abc import Iterable
from html import escape

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import QUANTILES
from diffusion.formatting import period_name

Point = tuple[object, float]

# Okabe and Ito's colours stay apart for colour-blind readers.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00", "#6B7280"]
# More, and none of them grey, for a line's generations.
_GENERATION_PALETTE = [*PALETTE[:-1], "#7B3294", "#004D40", "#882255", "#44AA99", "#332288"]
INK = "#1F2937"
_TICKS = {"month": ("%b %Y", 1), "quarter": ("Q%q %Y", 3), "year": ("%Y", 12)}
_MOST_TICKS = 6
GRID = "#E5E7EB"


def label(text: object) -> str:
    """Users' text made inert: Plotly reads labels as HTML, and `%{...}` as a template."""
    return escape(str(text), quote=False).replace("%{", "%&#123;")


def colour(index: int, opacity: float = 1.0) -> str:
    return _rgba(PALETTE[index % len(PALETTE)], opacity)


def generation_colour(cohort: int, opacity: float = 1.0) -> str:
    """By its place in the order of launch, so that a generation has one colour in every chart."""
    return _rgba(_GENERATION_PALETTE[cohort % len(_GENERATION_PALETTE)], opacity)


def _rgba(code: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def new_figure(x_title: str = "", y_title: str = "") -> go.Figure:
    """An empty chart. It has no title, since the page that shows it gives the caption."""
    axis = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True}
    return go.Figure(
        layout={
            "template": "none",
            "colorway": PALETTE,
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "margin": {"l": 50, "r": 15, "t": 20, "b": 40},
            "height": 380,
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "xaxis": {**axis, "title": {"text": label(x_title)}},
            "yaxis": {**axis, "title": {"text": label(y_title)}},
        }
    )


def name_periods(figure: go.Figure, starts: pd.Series, period: str) -> go.Figure:
    """A date axis that says Q3 2025 where the periods that it shows are the calendar's."""
    figure.update_xaxes(type="date")
    first, last = starts.min(), starts.max()
    if period not in _TICKS or period_name(first, period) == f"{first:%Y-%m-%d}":
        return figure
    form, months = _TICKS[period]
    needed = (last - first).days / 30.4 / _MOST_TICKS
    step = next((n for n in (1, 3, 6) if n >= max(needed, months)), 12 * math.ceil(max(needed, 1) / 12))
    return figure.update_xaxes(tickformat=form, hoverformat=form, tick0="2000-01-01", dtick=f"M{step}")


def last_point(x: Iterable[object], y: Iterable[float]) -> Point | None:
    """The latest figure that is known."""
    return next((point for point in reversed(list(zip(x, y, strict=True))) if pd.notna(point[1])), None)


def add_observed(figure: go.Figure, x: Iterable[object], y: Iterable[float], name: str = "Actual") -> None:
    values = list(y)
    mode = "lines+markers" if len(values) <= 60 else "lines"
    figure.add_scatter(x=list(x), y=values, name=label(name), mode=mode, line={"color": INK, "width": 1.5})


def add_fan(
    figure: go.Figure,
    rows: pd.DataFrame,
    name: str = "Forecast",
    colour_index: int = 0,
    *,
    after: Point | None = None,
) -> None:
    """Draw forecast rows as a median line inside their 80% and 95% ranges, joined to the point before."""
    sizes = [0] * (after is not None) + [6] * len(rows)
    if after is not None:
        start = {**dict.fromkeys(QUANTILES, after[1]), "period": after[0]}
        rows = pd.DataFrame([start, *rows.to_dict("records")])
    periods = list(rows["period"])
    for level, opacity in ((95, 0.13), (80, 0.25)):
        figure.add_scatter(
            x=periods + periods[::-1],
            y=[*rows[f"hi_{level}"], *rows[f"lo_{level}"][::-1]],
            name=f"{level}% range",
            mode="lines",
            fill="toself",
            fillcolor=colour(colour_index, opacity),
            line={"width": 0},
            hoverinfo="skip",
        )
    mode = "lines+markers" if len(periods) <= 24 else "lines"
    line = {"color": colour(colour_index), "width": 2.5}
    figure.add_scatter(
        x=periods,
        y=list(rows["median"]),
        name=label(name),
        mode=mode,
        line=line,
        marker={"size": sizes, "opacity": 1, "line": {"width": 0}},
    )


def mark_events(figure: go.Figure, events: Iterable[tuple[object, object]]) -> None:
    """A dotted line for each (name, position), such as a launch."""
    line, font = {"color": "#9CA3AF", "width": 1, "dash": "dot"}, {"size": 10, "color": "#4B5563"}
    upright = {"textangle": -90, "xanchor": "right", "yanchor": "top", "showarrow": False, "font": font}
    shapes, notes = [], []
    for name, at in events:
        shapes.append({"type": "line", "x0": at, "x1": at, "y0": 0, "y1": 1, "yref": "paper", "line": line})
        notes.append({"x": at, "y": 1, "yref": "paper", "text": label(name), **upright})
    # All at once: `add_shape` checks every earlier shape again.
    figure.layout.shapes += tuple(shapes)
    figure.layout.annotations += tuple(notes)
