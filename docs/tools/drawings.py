"""The manual's charts that Launchcast itself does not draw."""

from pathlib import Path

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

import launchcast
from diffusion.bass import bass_share
from launchcast.charts.base import INK, add_fan, add_observed, colour, mark_events, name_periods, new_figure


def bass(m: int = 100_000, p: float = 0.02, q: float = 0.35) -> Figure:
    months = np.linspace(0, 24, 97)
    share = bass_share(months, p, q)
    figure = new_figure(f"Months since launch, with m = {m:,}, p = {p} and q = {q}", "Sales a month")
    for name, rate in {"On their own account (p)": p, "Following others (q)": q * share}.items():
        figure.add_scatter(x=months, y=m * rate * (1 - share), name=name, stackgroup="sales", mode="lines")
    return figure


def branching(starters: int = 100) -> Figure:
    rounds = np.arange(11)
    figure = new_figure("Rounds of invitations", "People reached")
    for rate in (1.2, 1.0, 0.7):
        figure.add_scatter(x=rounds, y=starters * np.cumsum(rate**rounds), name=f"Each brings in {rate}")
    return figure


def comments_and_sales(catalogue: Path) -> Figure:
    """The six are the first of the list, and not picked."""
    launch = pd.read_csv(catalogue / "launches.csv").set_index("name")["launch"]
    comments = pd.read_csv(catalogue / "comments.csv")
    about = comments["text"].str.partition(":")[0]
    counts = about[comments["posted_at"] < about.map(launch)].value_counts()
    sales = pd.read_csv(catalogue / "sales.csv").groupby("generation", sort=False)["units"]
    sold = sales.sum()[sales.size() == sales.size().max()]
    points = pd.concat({"x": counts, "y": sold}, axis=1).reindex(launch.index).dropna()
    figure = new_figure("Comments before launch (simulated)", "Units sold")
    for name, rows, marker in (
        ("The whole catalogue", points, {"color": colour(0, 0.45), "size": 8}),
        ("Its first six launches", points.head(6), {"color": colour(5), "size": 13}),
    ):
        figure.add_scatter(x=rows["x"], y=rows["y"], name=name, mode="markers", marker=marker)
    figure.update_xaxes(type="log", tickvals=[10, 30, 100, 300, 1000])
    return figure.update_yaxes(type="log", tickvals=[3e3, 1e4, 3e4, 1e5])


def forecast_and_outcome(project: str, as_of: str) -> Figure:
    rows = launchcast.forecast(project, as_of=as_of).tables["total"]
    sales = launchcast.read(Path(project) / "sales.csv", "sales").table.set_index("period")["units"]
    known, later = sales[sales.index < rows["period"].min()].tail(10), sales[rows["period"]]
    figure = new_figure(y_title="Million phones a quarter")
    add_fan(figure, rows, after=(known.index[-1], known.iloc[-1]))
    add_observed(figure, known.index, known, "Known at the time")
    marker = {"color": INK, "symbol": "x", "size": 10}
    figure.add_scatter(x=later.index, y=later, name="What was then sold", mode="markers", marker=marker)
    return name_periods(figure, pd.Series([*known.index, *later.index]), "quarter")


def expected_cost(forecast: launchcast.Result) -> Figure:
    options, best = forecast.tables["build_options"], forecast.values["build"]["units"]
    figure = new_figure("Million phones built", "Expected cost, in millions")
    figure.add_scatter(x=options["units"], y=options["expected_cost"], mode="lines")
    middle = forecast.values["horizon_total"]["median"]
    mark_events(figure, [("middle forecast", middle), ("least cost", best)])
    return figure.update_yaxes(rangemode="tozero")
