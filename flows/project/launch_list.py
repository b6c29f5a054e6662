"""A catalogue run's list of launches, with how far each one's forecast moved since the run before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import nan

import pandas as pd

from diffusion.analysis import QUANTILES, Analysis
from flows.project.movement import totals_over

COLUMNS = ["generation", "launch", "line", "phase", "age", "sold_so_far", *QUANTILES]


def launch_tables(forecasts: Sequence[Analysis], previous: Analysis | None) -> dict[str, pd.DataFrame]:
    """`launch_forecasts` has a row per launch, and `launch_periods` a row per launch and period.

    `before` and `after` are the two runs' totals, or once a launch sells, their figures for the periods that
    both cover. `previous` is the forecast of the last comparable run.
    """
    table = pd.DataFrame([each.values | each.values["launch_total"] for each in forecasts])[COLUMNS]
    table["launch"] = pd.to_datetime(table["launch"])
    periods = pd.concat(
        [
            each.tables["by_generation"].merge(each.tables["running_totals"], on="period")
            for each in forecasts
        ],
        ignore_index=True,
    )
    moves = dict(_moves(previous, forecasts, periods)) if previous else {}
    table[["before", "after"]] = [moves.get(name, (nan, nan)) for name in table["generation"]]
    table["change"] = table["after"] / table["before"].where(table["before"] > 0) - 1
    return {"launch_forecasts": table, "launch_periods": periods}


def _moves(
    previous: Analysis, forecasts: Sequence[Analysis], periods: pd.DataFrame
) -> Iterator[tuple[str, tuple[float, float]]]:
    listed = previous.tables["launch_forecasts"].set_index("generation")
    for values in (each.values for each in forecasts if each.values["generation"] in listed.index):
        name = values["generation"]
        old, new = (rows[rows["generation"] == name] for rows in (previous.tables["launch_periods"], periods))
        if listed["age"][name] == values["age"] and previous.values["horizon"] == values["horizon"]:
            yield name, (listed["median"][name], values["launch_total"]["median"])
        elif len(shared := new["period"][new["period"].isin(old["period"])]):
            yield name, totals_over(shared, old, new)
