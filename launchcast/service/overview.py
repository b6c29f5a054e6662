"""What changed from run to run, and the history of the forecast."""

import pandas as pd

from flows.project.movement import Movement, are_comparable, movement, stored_forecast
from launchcast.service.published import Published
from storage.project.file import PROJECT_FILE
from storage.store import runs
from storage.store.database import Database

RUNS_SHOWN = 20

_INPUT_NAMES = {"(stored comments)": "the comments", PROJECT_FILE: "the project's settings"}


def changed_inputs(database: Database, run: runs.Run) -> list[str] | None:
    """What differs from the run before. None for a first run."""
    if (earlier := runs.newest_run(database, runs.PUBLISHED, before=run.id)) is None:
        return None
    old, new = earlier.inputs, run.inputs
    changed = [_INPUT_NAMES.get(name, name) for name in {**new, **old} if old.get(name) != new.get(name)]
    settings = {"the as-of date": "as_of", "the random seed": "seed", "the software": "versions"}
    return changed + [name for name, key in settings.items() if getattr(earlier, key) != getattr(run, key)]


def comparable_runs(database: Database, latest: Published) -> list[runs.Run]:
    """The newest published runs, back to the last change of unit, measure or period."""
    comparable = []
    for run in runs.list_runs(database, status=runs.PUBLISHED, before=latest.run.id + 1, limit=RUNS_SHOWN):
        if not are_comparable(run.settings, latest.run.settings):
            break
        comparable.append(run)
    return comparable


def coming_totals(database: Database, latest: Published) -> pd.DataFrame:
    """run, generation, median: each run's forecast of a catalogue's launches that are still to come."""
    listed = latest.publication.forecast.tables["launch_forecasts"]
    coming, tables = listed["generation"][listed["phase"] == "pre-launch"], []
    for run in reversed(comparable_runs(database, latest)):
        forecast = stored_forecast(database, run.id)
        if forecast.values["horizon"] == latest.publication.forecast.values["horizon"]:
            rows = forecast.tables["launch_forecasts"]
            rows = rows[rows["generation"].isin(coming) & (rows["phase"] == "pre-launch")]
            tables.append(rows.assign(run=f"Run {run.id}, {run.as_of}"))
    return pd.concat(tables)


def movements(database: Database, latest: Published) -> dict[int, Movement | None]:
    return {run.id: movement(database, run) for run in comparable_runs(database, latest)}
