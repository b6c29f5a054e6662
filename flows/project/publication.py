"""What a run published, and how its forecast differs from the run before."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, counted
from storage.store import runs
from storage.store.database import Database

VIEW_KINDS = ("viral", "social", "network")

_UNCHANGED = 0.005


@dataclass(frozen=True)
class View:
    """A campaign, survey or curve shown beside the main forecast. `kind` is one of VIEW_KINDS."""

    kind: str
    name: str
    generation: str | None
    analysis: Analysis


@dataclass(frozen=True)
class Publication:
    run: runs.Run
    forecast: Analysis
    backtest: Analysis | None
    explanation: Analysis | None
    topics: Analysis | None
    views: list[View]


@dataclass(frozen=True)
class Movement:
    """Two forecasts of the line's total, over the periods both cover. `change` is a share of `before`."""

    previous_run: int
    before: float
    after: float
    change: float
    sentence: str


def load_publication(database: Database, run_id: int | None = None) -> Publication | None:
    """That of the given run, or of the newest. None if there is no such published run."""
    if run_id is None:
        run = next(iter(runs.list_runs(database, status=runs.PUBLISHED, limit=1)), None)
    else:
        run = runs.get_run(database, run_id)
    if run is None or run.status != runs.PUBLISHED:
        return None
    found = [
        View(result.kind, result.name, result.generation, Analysis.from_dict(result.analysis))
        for result in runs.run_results(database, run.id)
    ]
    main = {item.kind: item.analysis for item in found}
    views = [item for item in found if item.kind in VIEW_KINDS]
    return Publication(
        run, main["forecast"], main.get("backtest"), main.get("explanation"), main.get("topics"), views
    )


def movement(database: Database, publication: Publication) -> Movement | None:
    """None for a first run, or one that has no period or no unit in common with the last."""
    run, values = publication.run, publication.forecast.values
    previous = next(iter(runs.list_runs(database, status=runs.PUBLISHED, limit=1, before=run.id)), None)
    if previous is None or any(
        previous.settings["sales"].get(key) != run.settings["sales"].get(key)
        for key in ("unit", "measure", "period")
    ):
        return None
    totals = runs.forecast_totals(database, [previous.id, run.id])
    both = totals.pivot(index="period", columns="run_id", values="median").dropna()
    if values["measure"] == "in_use":
        both = both.tail(1)
    before, after = (float(both[number].sum()) for number in (previous.id, run.id))
    if before <= 0:
        return None
    change = after / before - 1
    verdict = "is unchanged at"
    if abs(change) >= _UNCHANGED:
        verdict = f"is {abs(change):.0%} {'higher' if change > 0 else 'lower'}, from {amount(before)} to"
    span = f"{counted(len(both), values['period'])} from {pd.Timestamp(both.index[0]).date()}"
    sentence = (
        f"Since the last run (as of {previous.as_of}), the forecast for the {span} {verdict} "
        f"{amount(after)} {values['unit']}."
    )
    return Movement(previous.id, before, after, change, sentence)
