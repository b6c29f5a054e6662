"""Copies a whole store as it stood at one moment, from either database to an SQLite file and back."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from storage.store import runs
from storage.store.database import STORE_FILE, Database
from storage.store.schema import facts, metadata

_ROWS_AT_ONCE = 200  # a result can be a megabyte
# Their ids must never come again, since fits and users refer to them.
_NUMBERED = ("sources", "comments", "runs")


def copy_to_file(database: Database, folder: Path) -> Path:
    """Writers and readers carry on meanwhile. A run that was under way has failed, in the copy."""
    if database.is_sqlite:
        with database.outside_transaction() as sqlite:
            sqlite.execute("VACUUM INTO ?", [str(folder / STORE_FILE)])
    with closing(Database(folder)) as copy:
        if not database.is_sqlite:
            copy_store(database, copy)
        with copy.writing() as connection:
            runs.fail_unfinished(connection)
    return folder / STORE_FILE


def is_empty(database: Database) -> bool:
    tables = [table for table in metadata.sorted_tables if table is not facts]
    with database.reading() as connection:
        return not any(connection.scalar(sa.select(sa.exists().select_from(table))) for table in tables)


def copy_store(source: Database, target: Database) -> None:
    """Into an empty store, whole or not at all."""
    with source.reading() as reading, target.writing() as writing:
        if not source.is_sqlite:
            reading.execution_options(isolation_level="REPEATABLE READ")
        writing.execute(facts.delete())
        for table in metadata.sorted_tables:
            rows_at_once = _ROWS_AT_ONCE * (1 if any(isinstance(c.type, sa.JSON) for c in table.c) else 100)
            query = table.select().order_by(*table.primary_key).execution_options(yield_per=rows_at_once)
            for rows in reading.execute(query).mappings().partitions():
                writing.execute(table.insert(), list(map(dict, rows)))
            if table.autoincrement_column is not None:
                _set_last_id(writing, table, _last_id(reading, table))


def _last_id(connection: sa.Connection, table: sa.Table) -> int:
    query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(:name, 'id'))"
    if connection.dialect.name == "sqlite":
        query = "SELECT seq FROM sqlite_sequence WHERE name = :name"
    given = connection.scalar(sa.text(query), {"name": table.name})
    return max(given or 0, connection.scalar(sa.select(sa.func.max(table.c.id))) or 0)


def _set_last_id(connection: sa.Connection, table: sa.Table, last: int) -> None:
    values = {"name": table.name, "last": last}
    if last and connection.dialect.name != "sqlite":
        connection.execute(sa.text("SELECT setval(pg_get_serial_sequence(:name, 'id'), :last)"), values)
    elif last and table.name in _NUMBERED:
        connection.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
        connection.execute(sa.text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)
