"""Rewrites what runs and jobs have stored. Only an erasure may."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import sqlalchemy as sa

from storage.store.schema import jobs, results, snapshots


def results_with(connection: sa.Connection, tables: Collection[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The id and analysis of each that may have a table of one of these names, one at a time."""
    ids = connection.scalars(sa.select(results.c.id).where(_mentions(results.c.analysis, tables))).all()
    for number in ids:
        yield number, connection.scalars(sa.select(results.c.analysis).where(results.c.id == number)).one()


def replace_result(connection: sa.Connection, number: int, analysis: dict[str, Any]) -> None:
    connection.execute(results.update().where(results.c.id == number).values(analysis=analysis))


def drop_jobs_with(connection: sa.Connection, tables: Collection[str]) -> None:
    connection.execute(jobs.delete().where(_mentions(jobs.c.analyses, tables)))


def shrink_snapshots(connection: sa.Connection, lost: Mapping[str, int]) -> None:
    """So that what went on purpose is not taken for damage."""
    for run_id, content in connection.execute(snapshots.select()).all():
        sizes = {key: max(size - lost.get(key, 0), 0) for key, size in content["sizes"].items()}
        own = snapshots.update().where(snapshots.c.run_id == run_id)
        connection.execute(own.values(content=content | {"sizes": sizes}))


def _mentions(column: sa.Column[Any], tables: Collection[str]) -> sa.ColumnElement[bool]:
    return sa.or_(*(sa.cast(column, sa.Text).contains(f'"{name}": {{"columns"') for name in tables))
