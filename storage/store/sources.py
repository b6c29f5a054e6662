"""Where comments come from, and how far each source has been read."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from storage.store.database import Database
from storage.store.schema import sources
from storage.store.search import note_removal

FILE_PREFIX = "file:"  # of the identity of a file of comments


@dataclass(frozen=True)
class Source:
    id: int
    identity: str
    label: str
    generation: str | None
    active: bool
    fingerprint: str | None
    state: dict[str, Any]
    warnings: list[str]
    collected_at: datetime | None
    error: str | None  # why it stopped, if the last try failed


@dataclass(frozen=True)
class Listing:
    """A source as the project file lists it."""

    identity: str
    label: str
    generation: str | None


def register_sources(database: Database, listed: Sequence[Listing]) -> list[Source]:
    """Make the stored sources match the listed ones, and return them in the same order.

    An unlisted file's comments are deleted. An unlisted forum's are only set aside, since they may be
    impossible to fetch again, and a dump may have been deleted.
    """
    stored = {source.identity: source for source in stored_sources(database)}
    in_use = {Listing(item.identity, item.label, item.generation) for item in stored.values() if item.active}
    if in_use != set(listed):
        with database.writing() as connection:
            unlisted = sources.c.identity.not_in([listing.identity for listing in listed])
            files = sources.delete().where(unlisted & sources.c.identity.startswith(FILE_PREFIX))
            if connection.execute(files).rowcount:
                note_removal(connection)
            connection.execute(sources.update().where(unlisted).values(active=False))
            for listing in listed:
                if listing.identity in stored:
                    update_source(connection, stored[listing.identity].id, active=True, **vars(listing))
                else:
                    new = sources.insert().values(active=True, state={}, warnings=[], **vars(listing))
                    connection.execute(new)
        stored = {source.identity: source for source in stored_sources(database)}
    return [stored[listing.identity] for listing in listed]


def active_sources(database: Database) -> list[Source]:
    return [source for source in stored_sources(database) if source.active]


def update_source(connection: sa.Connection, source_id: int, **values: object) -> None:
    connection.execute(sources.update().where(sources.c.id == source_id).values(**values))


def stored_sources(database: Database) -> list[Source]:
    with database.reading() as connection:
        return [
            Source(**row._mapping) for row in connection.execute(sa.select(sources).order_by(sources.c.id))
        ]
