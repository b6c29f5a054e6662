"""Sales and prices. Each is small, so a changed file replaces its table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import sqlalchemy as sa

from storage.store import recipes, schema
from storage.store.database import Database
from storage.store.frames import insert_frame, read_frame


@dataclass(frozen=True)
class StoredSeries:
    table: pd.DataFrame
    details: dict[str, Any]


def sync_series(
    database: Database, name: Literal["sales", "prices"], fingerprint: str, read: Callable[[], StoredSeries]
) -> StoredSeries:
    """The stored table, after replacing it with `read()` if it was made from another `fingerprint`."""
    table = schema.metadata.tables[name]
    columns = [column for column in table.c if column.name != "id"]
    with database.reading() as connection:
        details = recipes.details_if_current(connection, name, fingerprint)
    if details is None:
        fresh = read()
        details = fresh.details
        with database.writing() as connection:
            connection.execute(table.delete())
            insert_frame(connection, table, fresh.table.reindex(columns=[column.name for column in columns]))
            recipes.record(connection, name, fingerprint, details)
    with database.reading() as connection:
        return StoredSeries(read_frame(connection, sa.select(*columns).order_by(table.c.id)), details)
