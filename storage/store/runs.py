"""Runs and what they published. A reader sees all of a run's results or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from storage.store.database import Database, utc_now
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import forecasts, results, runs

RUNNING, PUBLISHED, FAILED = "running", "published", "failed"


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
    error: str | None


@dataclass(frozen=True)
class StoredResult:
    """An analysis. `kind` is forecast, launch, backtest, explanation, topics, viral, social or network."""

    kind: str
    analysis: dict[str, Any]
    name: str = ""
    generation: str | None = None


def start_run(database: Database, seed: int, settings: dict[str, Any], versions: dict[str, str]) -> int:
    """Record a new run. The caller holds the project's lock, so any other that seems to be running died."""
    with database.writing() as connection:
        died = runs.update().where(runs.c.status == RUNNING)
        connection.execute(died.values(status=FAILED, error="It was stopped before it finished."))
        new = runs.insert().values(
            status=RUNNING,
            started_at=utc_now(),
            seed=seed,
            settings=settings,
            versions=versions,
            inputs={},
            fits={},
        )
        return connection.execute(new.returning(runs.c.id)).scalar_one()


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
) -> None:
    with database.writing() as connection:
        connection.execute(results.insert(), [{"run_id": run_id, **vars(result)} for result in analyses])
        insert_frame(connection, forecasts, forecast_rows, run_id=run_id)
        done = {"status": PUBLISHED, "finished_at": utc_now(), "as_of": as_of, "inputs": inputs, "fits": fits}
        connection.execute(runs.update().where(runs.c.id == run_id).values(**done))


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
