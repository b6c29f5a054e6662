"""Charts of a sales forecast."""

import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from launchcast.charts.base import INK, add_fan, add_observed, colour, label, mark_events, new_figure

_HORIZONS_OF_HISTORY = 5
_FEWEST_PERIODS_SHOWN = 24
_MOST_LABELLED_BARS = 12


def fan_chart(forecast: Analysis) -> go.Figure:
    """Recent history and the forecast of the line's total. Zooming out shows the whole history."""
    history, total, launches = (forecast.tables[name] for name in ("history", "total", "launches"))
    figure = new_figure(y_title=units_axis(forecast.values))
    add_observed(figure, plain(history["period"]), history["units"])
    add_fan(figure, total.assign(period=plain(total["period"])))
    shown = launches[launches["launch"] <= total["period"].max()]
    together = shown.groupby("launch")["generation"].agg(" and ".join)
    mark_events(figure, zip(together, plain(together.index), strict=True))
    recent = history.tail(max(_HORIZONS_OF_HISTORY * len(total), _FEWEST_PERIODS_SHOWN))
    first, last = recent["period"].min(), total["period"].max()
    figure.update_xaxes(type="date", range=plain([first, last + (last - first) / 50]))
    return figure.update_yaxes(range=[0, 1.08 * max(recent["units"].max(), total["hi_95"].max())])


def difference_chart(forecast: Analysis) -> go.Figure:
    rows = forecast.tables["what_if_difference"]
    figure = new_figure(y_title=f"Change in {units_axis(forecast.values)}")
    add_fan(figure, rows.assign(period=plain(rows["period"])), "Change", colour_index=1)
    return figure.update_yaxes(zerolinecolor=INK).update_xaxes(type="date")


def generations_chart(forecast: Analysis) -> go.Figure:
    """Each generation's forecast, stacked. Those too small to see are drawn as one."""
    rows = forecast.tables["by_generation"]
    sizes = rows.groupby("generation", sort=False)["median"].sum()
    small = sizes.index[(sizes < 0.01 * sizes.sum()) & (sizes.index != forecast.values["generation"])]
    if len(small) > 1:
        rows = rows.assign(generation=rows["generation"].mask(rows["generation"].isin(small), "All others"))
    figure = new_figure(y_title=units_axis(forecast.values))
    groups = list(rows.groupby("generation", sort=False))
    for at, (name, own) in enumerate(groups):
        units = own.groupby("period")["median"].sum()
        shade = colour(len(groups) - 1 - at)
        figure.add_bar(x=plain(units.index), y=units.tolist(), name=label(name), marker_color=shade)
    few = rows["period"].nunique() <= _MOST_LABELLED_BARS
    figure.update_xaxes(type="category" if few else "date", title_text=f"{forecast.values['period']} from")
    return figure.update_layout(barmode="stack", legend_traceorder="normal")


def units_axis(values: dict) -> str:
    return f"{values['unit']} " + ("in use" if values["measure"] == "in_use" else f"a {values['period']}")
