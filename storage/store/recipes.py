"""Remembers what each derived table was made from."""

from typing import Any

import sqlalchemy as sa

from storage.store.schema import recipes


def details_if_current(connection: sa.Connection, name: str, fingerprint: str) -> dict[str, Any] | None:
    """What was noted when `name` was made from `fingerprint`; None if it was made from something else."""
    current = (recipes.c.name == name) & (recipes.c.fingerprint == fingerprint)
    return connection.scalar(sa.select(recipes.c.details).where(current))


def record(connection: sa.Connection, name: str, fingerprint: str, details: dict[str, Any]) -> None:
    connection.execute(recipes.delete().where(recipes.c.name == name))
    connection.execute(recipes.insert().values(name=name, fingerprint=fingerprint, details=details))
