"""How far a run's forecast moved since the run before, over the periods that both cover."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, relative_text, stretch_name
from storage.store import runs
from storage.store.database import Database

_UNCHANGED = 0.005


@dataclass(frozen=True)
class Movement:
    """Of the line's total, or of the launch that moved most. `change` is a share of `before`."""

    before: float
    after: float
    change: float
    sentence: str


def movement(database: Database, run: runs.Run) -> Movement | None:
    """None for a first run, or one that has no period or no unit in common with the last."""
    if (previous := comparable_run(database, run.id, run.settings)) is None:
        return None
    new = stored_forecast(database, run.id)
    if "launches" in run.settings:
        moved = _of_launches(new.tables["launch_forecasts"].dropna(subset="change"))
    else:
        moved = _of_line(stored_forecast(database, previous.id), new)
    if moved is None or moved[0] <= 0:
        return None
    before, after, subject = moved
    change = after / before - 1
    verdict = "is unchanged at"
    if abs(change) >= _UNCHANGED:
        verdict = f"is {relative_text(1 + change)}, from {amount(before)} to"
    sentence = (
        f"Since the last run (as of {previous.as_of}), the forecast for {subject} {verdict} "
        f"{amount(after)} {new.values['unit']}."
    )
    return Movement(before, after, change, sentence)


def _of_launches(table: pd.DataFrame) -> tuple[float, float, str] | None:
    if table.empty:
        return None
    # The tail of a launch that is already selling swings widely, and matters little.
    coming = table[table["phase"] == "pre-launch"]
    sizes = coming["change"].abs() if len(coming) else (table["after"] - table["before"]).abs()
    row = table.loc[sizes.idxmax()]
    return float(row["before"]), float(row["after"]), row["generation"]


def _of_line(old: Analysis, new: Analysis) -> tuple[float, float, str] | None:
    rows = period_rows(old), period_rows(new)
    shared = rows[0]["period"][rows[0]["period"].isin(rows[1]["period"])]
    if shared.empty:
        return None
    if new.values["measure"] == "in_use":
        shared = shared.tail(1)
    if len(shared) == len(rows[0]) == len(rows[1]):
        before, after = (side.values["horizon_total"]["median"] for side in (old, new))
    else:
        before, after = totals_over(shared, *rows)
    stretch = stretch_name(shared.iloc[0], new.values["period"], len(shared))
    return before, after, f"the whole line in {stretch}"


def period_rows(forecast: Analysis) -> pd.DataFrame:
    """The rows of its total, with their `running_totals` unless it was stored without them."""
    total, running = forecast.tables["total"], forecast.tables.get("running_totals")
    return total if running is None else total.merge(running, on="period")


def totals_over(periods: pd.Series, old: pd.DataFrame, new: pd.DataFrame) -> tuple[float, float]:
    """Each forecast's total over some of its periods. Like a headline, it is the median of a sum."""

    def total(rows: pd.DataFrame) -> float:
        within = rows[rows["period"].isin(periods)]
        if len(within) == 1 or "from_start" not in old or "from_start" not in new:
            return float(within["median"].sum())
        if within.index[-1] == rows.index[-1]:
            return float(within["to_end"].iloc[0])
        earlier = rows["from_start"][rows["period"] < periods.min()]
        return float(within["from_start"].iloc[-1] - earlier.tail(1).sum())

    return total(old), total(new)


def are_comparable(settings: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two runs are of the same kind of project, with sales of the same unit, measure and period."""
    return ("launches" in settings) == ("launches" in other) and all(
        settings["sales"].get(key) == other["sales"].get(key) for key in ("unit", "measure", "period")
    )


def comparable_run(database: Database, run_id: int, settings: Mapping[str, Any]) -> runs.Run | None:
    previous = runs.newest_run(database, runs.PUBLISHED, before=run_id)
    return previous if previous and are_comparable(previous.settings, settings) else None


def stored_forecast(database: Database, run_id: int) -> Analysis:
    return Analysis.from_dict(runs.run_results(database, run_id, "forecast")[0].analysis)
