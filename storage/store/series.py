"""Sales, prices and signals. Each is small, so a changed file replaces its table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import sqlalchemy as sa

from storage.store import recipes, schema
from storage.store.database import Database
from storage.store.frames import insert_frame, read_frame

SeriesName = Literal["sales", "prices", "signal_values"]


@dataclass(frozen=True)
class StoredSeries:
    table: pd.DataFrame
    details: dict[str, Any]


def sync_series(
    database: Database, name: SeriesName, fingerprint: str, read: Callable[[], StoredSeries]
) -> None:
    """Replace the stored table with `read()` if it was made from another `fingerprint`."""
    with database.reading() as connection:
        if recipes.details_if_current(connection, name, fingerprint) is not None:
            return
    fresh, table = read(), schema.metadata.tables[name]
    with database.writing() as connection:
        connection.execute(table.delete())
        insert_frame(connection, table, fresh.table.reindex(columns=[item.name for item in _columns(table)]))
        recipes.record(connection, name, fingerprint, fresh.details)


def read_series(database: Database, name: SeriesName, fingerprint: str) -> StoredSeries:
    """The table that `sync_series` made from `fingerprint`."""
    table = schema.metadata.tables[name]
    with database.reading() as connection:
        details = recipes.details_if_current(connection, name, fingerprint)
        if details is None:
            raise LookupError(f"The stored {name} were replaced while they were in use.")
        return StoredSeries(read_frame(connection, sa.select(*_columns(table)).order_by(table.c.id)), details)


def _columns(table: sa.Table) -> list[sa.Column]:
    return [column for column in table.c if column.name != "id"]
