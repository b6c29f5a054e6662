"""Charts of a backtest on past launches."""

import pandas as pd
import plotly.graph_objects as go

from diffusion.analysis import Analysis, plain
from launchcast.charts.base import add_observed, colour, label, mark_events, name_periods, new_figure
from launchcast.charts.forecast import units_axis


def folds_chart(backtest: Analysis) -> go.Figure:
    """What happened, against each past launch's forecast and its 80% range."""
    rows = backtest.tables["rows"]
    figure = new_figure(y_title=units_axis(backtest.values))
    own = rows[rows["model"] == backtest.values["model"]]
    for at, (name, fold) in enumerate(own.groupby("generation", sort=False)):
        periods, first = plain(fold["period"]), at == 0
        figure.add_scatter(
            x=periods + periods[::-1],
            y=[*fold["hi_80"], *fold["lo_80"][::-1]],
            name="80% range",
            legendgroup="range",
            showlegend=first,
            mode="lines",
            fill="toself",
            fillcolor=colour(0, 0.2),
            line={"width": 0},
            hoverinfo="skip",
        )
        figure.add_scatter(
            x=periods,
            y=fold["median"].tolist(),
            name="Forecast at the time",
            legendgroup="forecast",
            showlegend=first,
            mode="lines" if len(fold) > 1 else "markers",
            line={"color": colour(0), "width": 2},
            hovertemplate=f"%{{y:,.3~r}} for %{{x}}<extra>{label(name)}</extra>",
        )
    # A gap in the line separates launches that were years apart.
    actual = own.drop_duplicates("period").sort_values("period").set_index("period")["actual"]
    steps = actual.index.to_series().diff()
    breaks = actual.index[steps > 1.5 * steps.min()] - pd.Timedelta(hours=12)
    actual = actual.reindex(actual.index.union(breaks))
    add_observed(figure, plain(actual.index), plain(actual))
    cutoffs = own.drop_duplicates("generation")
    mark_events(figure, zip(cutoffs["generation"], plain(cutoffs["cutoff"]), strict=True))
    return name_periods(figure, own["period"], backtest.values["period"]).update_yaxes(rangemode="tozero")


def errors_chart(backtest: Analysis, names: dict[str, str]) -> go.Figure:
    """Each model's error on each launch. `names` has the models to show, with their labels."""
    figure = new_figure(y_title=f"Typical miss, {backtest.values['unit']}")
    by_launch = backtest.tables["by_launch"]
    for at, (model, name) in enumerate(names.items()):
        rows = by_launch[by_launch["model"] == model]
        launches = [label(generation) for generation in rows["generation"]]
        figure.add_bar(x=launches, y=rows["rmse"].tolist(), name=label(name), marker_color=colour(at))
    return figure.update_layout(barmode="group", xaxis_type="category")


def comparison_chart(comparison: Analysis) -> go.Figure:
    models = comparison.tables["models"]
    figure = new_figure(y_title=f"Typical miss, {comparison.values['unit']}")
    for name, column in (("Held out", "holdout_rmse"), ("Training", "train_rmse")):
        figure.add_bar(x=models["model"].tolist(), y=plain(models[column]), name=name)
    return figure.update_layout(barmode="group", xaxis_type="category")
