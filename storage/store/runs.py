"""Runs and what they published. A reader sees all of a run's results or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from storage.store.database import Database, utc_now
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import forecasts, results, runs, snapshots

RUNNING, PUBLISHED, HELD, FAILED = "running", "published", "held", "failed"
INTERRUPTED = "It was stopped before it finished."


@dataclass(frozen=True)
class Run:
    id: int
    status: str
    started_at: datetime
    finished_at: datetime | None
    as_of: date | None
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]
    inputs: dict[str, str]
    fits: dict[str, str]
    error: str | None  # why it failed, or was held back
    scheduled: bool


@dataclass(frozen=True)
class StoredResult:
    """An analysis. `kind` is forecast, launch, backtest, explanation, topics, viral, social or network."""

    kind: str
    analysis: dict[str, Any]
    name: str = ""
    generation: str | None = None


def start_run(
    database: Database,
    seed: int,
    settings: dict[str, Any],
    versions: dict[str, str],
    *,
    scheduled: bool = False,
) -> int:
    """Record a new run. The caller holds the project's lock, so any other that seems to be running died."""
    with database.writing() as connection:
        fail_unfinished(connection)
        new = runs.insert().values(
            status=RUNNING,
            started_at=utc_now(),
            seed=seed,
            settings=settings,
            versions=versions,
            inputs={},
            fits={},
            scheduled=scheduled,
        )
        return connection.execute(new.returning(runs.c.id)).scalar_one()


def fail_unfinished(connection: sa.Connection) -> None:
    connection.execute(runs.update().where(runs.c.status == RUNNING).values(status=FAILED, error=INTERRUPTED))


def fail_run(database: Database, run_id: int, error: str) -> None:
    with database.writing() as connection:
        unfinished = runs.update().where((runs.c.id == run_id) & (runs.c.status == RUNNING))
        connection.execute(
            unfinished.values(status=FAILED, finished_at=utc_now(), error=error.replace("\x00", " "))
        )


def publish_run(
    database: Database,
    run_id: int,
    *,
    as_of: date,
    inputs: dict[str, str],
    fits: dict[str, str],
    analyses: Sequence[StoredResult],
    forecast_rows: pd.DataFrame,
    snapshot: dict[str, Any] | None = None,
    held_because: str | None = None,
) -> None:
    """A run that is held back is stored whole but not served, until a later one is held back in its turn."""
    held = sa.select(runs.c.id).where(runs.c.status == HELD)
    with database.writing() as connection:
        if held_because:
            for table in (results, forecasts, snapshots):
                connection.execute(table.delete().where(table.c.run_id.in_(held)))
        else:
            connection.execute(snapshots.delete())
        if snapshot is not None:
            connection.execute(snapshots.insert().values(run_id=run_id, content=snapshot))
        connection.execute(results.insert(), [{"run_id": run_id, **vars(result)} for result in analyses])
        insert_frame(connection, forecasts, forecast_rows, run_id=run_id)
        done = {"finished_at": utc_now(), "as_of": as_of, "inputs": inputs, "fits": fits}
        outcome = {"status": HELD if held_because else PUBLISHED, "error": held_because}
        connection.execute(runs.update().where(runs.c.id == run_id).values(**done, **outcome))


def stored_snapshots(database: Database) -> dict[str, tuple[Run, dict[str, Any]]]:
    """By status: that of the last published run, and of the last one that was held back since."""
    with database.reading() as connection:
        rows = connection.execute(sa.select(runs, snapshots.c.content).join(snapshots)).all()
    return {row.status: (Run(*row[:-1]), row.content) for row in rows}


def list_runs(
    database: Database,
    *,
    status: str | None = None,
    before: int | None = None,
    limit: int = 100,
    offset: int = 0,
) -> list[Run]:
    """Newest first, from the one `before` a given run if that is set."""
    query = runs.select() if status is None else runs.select().where(runs.c.status == status)
    if before is not None:
        query = query.where(runs.c.id < before)
    with database.reading() as connection:
        rows = connection.execute(query.order_by(runs.c.id.desc()).limit(limit).offset(offset))
        return [Run(**row._mapping) for row in rows]


def newest_run(database: Database, status: str | None = None, *, before: int | None = None) -> Run | None:
    return next(iter(list_runs(database, status=status, before=before, limit=1)), None)


def scheduled_since_last_result(database: Database) -> list[Run]:
    """The newest two of those that failed or are running, since a run was last published or held back."""
    last = sa.select(sa.func.coalesce(sa.func.max(runs.c.id), 0)).where(runs.c.status.in_((PUBLISHED, HELD)))
    query = runs.select().where(runs.c.scheduled & (runs.c.id > last.correlate(None).scalar_subquery()))
    with database.reading() as connection:
        return [Run(**row._mapping) for row in connection.execute(query.order_by(runs.c.id.desc()).limit(2))]


def fit_names(database: Database) -> set[str]:
    """Of the fits behind any run."""
    with database.reading() as connection:
        return {name for fits in connection.scalars(sa.select(runs.c.fits)) for name in fits.values()}


def get_run(database: Database, run_id: int) -> Run | None:
    with database.reading() as connection:
        row = connection.execute(runs.select().where(runs.c.id == run_id)).first()
    return Run(**row._mapping) if row else None


def run_results(database: Database, run_id: int, kind: str | None = None) -> list[StoredResult]:
    query = sa.select(results.c.kind, results.c.analysis, results.c.name, results.c.generation)
    if kind is not None:
        query = query.where(results.c.kind == kind)
    with database.reading() as connection:
        rows = connection.execute(query.where(results.c.run_id == run_id).order_by(results.c.id))
        return [StoredResult(**row._mapping) for row in rows]


def forecast_totals(database: Database, run_ids: Sequence[int]) -> pd.DataFrame:
    """The line's total as each of these runs forecast it: run_id and a forecast row."""
    columns = [column for column in forecasts.c if column.name not in ("id", "generation")]
    wanted = forecasts.c.run_id.in_(run_ids) & forecasts.c.generation.is_(None)
    with database.reading() as connection:
        return read_frame(connection, sa.select(*columns).where(wanted).order_by(forecasts.c.id))
