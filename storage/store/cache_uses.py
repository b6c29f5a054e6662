"""Until which run each cached result is kept."""

from collections.abc import Collection, Mapping

import sqlalchemy as sa

from storage.store.database import Database
from storage.store.schema import cache_uses


def record_uses(database: Database, uses: Mapping[str, Collection[str]], until_run: int) -> None:
    """`uses` has each result's name, and those of the parts from which it was made just now."""
    if not uses:
        return
    with database.writing() as connection:
        known = {row.name: row for row in connection.execute(cache_uses.select())}
        rows = [
            {
                "key": name,
                "until_run": max(until_run, old.until_run if old else 0),
                "parts": sorted({*parts, *(old.parts if old else ())}),
            }
            for name, parts in uses.items()
            for old in [known.get(name)]
        ]
        for statement, chosen in (
            (cache_uses.update().where(cache_uses.c.name == sa.bindparam("key")), True),
            (cache_uses.insert().values(name=sa.bindparam("key")), False),
        ):
            if some := [row for row in rows if (row["key"] in known) == chosen]:
                connection.execute(statement, some)


def recorded_names(database: Database) -> set[str]:
    with database.reading() as connection:
        return set(connection.scalars(sa.select(cache_uses.c.name)))


def expired_names(database: Database, run_id: int, kept: Collection[str]) -> set[str]:
    """Those that neither this run, nor `kept`, nor anything made from them still needs."""
    with database.reading() as connection:
        rows = {row.name: row for row in connection.execute(cache_uses.select())}
    waiting = [*kept, *(name for name, row in rows.items() if row.until_run >= run_id)]
    while waiting:
        if row := rows.pop(waiting.pop(), None):
            waiting += row.parts
    return set(rows)


def drop_uses(database: Database, names: Collection[str]) -> None:
    if names:
        with database.writing() as connection:
            statement = cache_uses.delete().where(cache_uses.c.name == sa.bindparam("key"))
            connection.execute(statement, [{"key": name} for name in names])
