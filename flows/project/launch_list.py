"""A catalogue run's list of launches, with how far each one's forecast moved since the run before."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from diffusion.analysis import QUANTILES, Analysis

COLUMNS = ["generation", "launch", "line", "phase", "age", "sold_so_far", *QUANTILES]


def launch_tables(forecasts: Sequence[Analysis], previous: Analysis | None) -> dict[str, pd.DataFrame]:
    """`launch_forecasts` has a row per launch, and `launch_periods` a row per launch and period.

    `before` and `after` are the two runs' totals, or once a launch sells, their figures for the periods that
    both cover. `previous` is the forecast of the last comparable run.
    """
    table = pd.DataFrame([each.values | each.values["launch_total"] for each in forecasts])[COLUMNS]
    table["launch"] = pd.to_datetime(table["launch"])
    periods = pd.concat([each.tables["by_generation"] for each in forecasts], ignore_index=True)
    moves = pd.DataFrame(columns=["before", "after"], dtype=float)
    if previous is not None:
        names = {"median_x": "before", "median_y": "after"}
        shared = (
            previous.tables["launch_periods"]
            .merge(periods, on=["generation", "period"])
            .rename(columns=names)
        )
        both = (
            previous.tables["launch_forecasts"][COLUMNS].merge(table, on="generation").rename(columns=names)
        )
        alike = (both["age_x"] == both["age_y"]) & (
            previous.values["horizon"] == forecasts[0].values["horizon"]
        )
        totals = both[alike].set_index("generation")[["before", "after"]]
        moves = totals.combine_first(shared.groupby("generation")[["before", "after"]].sum())
    for column in ("before", "after"):
        table[column] = table["generation"].map(moves[column]).astype(float)
    table["change"] = table["after"] / table["before"].where(table["before"] > 0) - 1
    return {"launch_forecasts": table, "launch_periods": periods}
