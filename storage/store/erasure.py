"""Finds the comments that someone wants erased, deletes them, and clears what the database kept of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from storage.errors import InputError
from storage.store.comments import in_groups
from storage.store.database import Database
from storage.store.facts import get_fact, set_fact
from storage.store.forgotten import Forgotten
from storage.store.frames import frame_chunks, read_frame
from storage.store.schema import comment_tokens, comments, sources
from storage.store.sources import Source

_ERASURES = "erasures"
_ROWS = sa.select(
    comments.c.id,
    comments.c.source_id,
    comments.c.external_id,
    comments.c.posted_at,
    comments.c.text,
    sa.func.coalesce(comments.c.author_key, 0).label("author_key"),
)
_WITH_WORDS = ("comments", "comment_tokens", "sources", "results", "jobs")


@dataclass(frozen=True, eq=False)
class Erasure:
    """What is to go: `rows` (id, source_id, posted_at), and whole sources. `forgotten` then keeps it out."""

    rows: pd.DataFrame
    forgotten: Forgotten
    was_forgotten: bool
    sources: Sequence[Source] = ()


def of_source(connection: sa.Connection, name: str, matching: Sequence[Source]) -> Erasure:
    known = Forgotten.load(connection)
    wanted = comments.c.source_id.in_([source.id for source in matching])
    query = sa.select(comments.c.id, comments.c.source_id, comments.c.posted_at).where(wanted)
    names = [text for source in matching for text in (source.identity, source.label)]
    after = known.with_keys("source", known.keys(names))
    return Erasure(read_frame(connection, query), after, known.has_source(name), matching)


def of_author(connection: sa.Connection, name: str) -> Erasure:
    known = Forgotten.load(connection)
    keys = known.author_keys(pd.Series([name])).dropna().tolist()
    own = read_frame(connection, _ROWS.where(comments.c.author_key.in_(keys)))
    after = known.with_keys("author", keys).with_keys("unsigned", known.content_keys(own))
    return Erasure(_with_copies(connection, own, after), after, bool(known.holds("author", keys).any()))


def of_id(connection: sa.Connection, given: str) -> Erasure:
    """By its source's own id, or failing that by the store's number. `#12` is always the store's."""
    known, labels = Forgotten.load(connection), _labels(connection)
    own = read_frame(connection, _ROWS.where(comments.c.external_id == given))
    repeats = pd.DataFrame({"external_id": [given]})
    was_forgotten = any(known.holds("id", known.id_keys(repeats, label)).any() for label in labels.values())
    number = given.removeprefix("#")
    if own.empty and not was_forgotten and number.isascii() and number.isdecimal() and int(number) < 2**31:
        own = read_frame(connection, _ROWS.where(comments.c.id == int(number)))
        was_forgotten = bool(known.holds("id", known.keys([f"#{int(number)}"])).any())
    if own["text"].nunique() > 1 and own["source_id"].nunique() > 1:
        choices = ", ".join(
            f"'#{row['id']}' in {labels[row['source_id']]}" for _, row in own.head(10).iterrows()
        )
        raise InputError(f"Several comments have the id {given!r}. Name one by its number here: {choices}.")
    after = known.with_keys("comment", known.content_keys(own))
    after = after.with_keys("id", known.keys(f"#{number}" for number in own["id"]))
    for source_id, label in labels.items():
        named = own[(own["source_id"] == source_id) & own["external_id"].notna()]
        after = after.with_keys("id", known.id_keys(named, label))
    return Erasure(_with_copies(connection, own, after), after, was_forgotten)


def _with_copies(connection: sa.Connection, own: pd.DataFrame, after: Forgotten) -> pd.DataFrame:
    """Just what a later load would leave out."""
    found = [own]
    for texts in in_groups(own["text"].unique().tolist()):
        alike = read_frame(connection, _ROWS.where(comments.c.text.in_(texts)))
        found.append(alike[after.covers(alike, "")])
    return pd.concat(found).drop_duplicates("id")[["id", "source_id", "posted_at"]]


def _labels(connection: sa.Connection) -> dict[int, str]:
    return {row.id: row.label for row in connection.execute(sa.select(sources.c.id, sources.c.label))}


def without_authors(connection: sa.Connection) -> dict[str, int]:
    """How many of each source's comments have no author on record."""
    query = sa.select(sources.c.label, sa.func.count()).join(comments).where(comments.c.author_key.is_(None))
    return {row[0]: row[1] for row in connection.execute(query.group_by(sources.c.label))}


def wordings(connection: sa.Connection, ids: Sequence[int] | None = None) -> Iterator[str]:
    """The texts and tokens of these comments, or of all, many at a time."""
    query = sa.select(comments.c.text, comment_tokens.c.tokens).outerjoin(comment_tokens)
    queries = [query] if ids is None else (query.where(comments.c.id.in_(some)) for some in in_groups(ids))
    for chunk in (chunk for each in queries for chunk in frame_chunks(connection, each)):
        yield " ".join(np.ravel(chunk.fillna("").to_numpy()))


def erase(connection: sa.Connection, erasure: Erasure) -> None:
    erasure.forgotten.save(connection)
    for ids in in_groups(erasure.rows["id"].tolist()):
        connection.execute(comments.delete().where(comments.c.id.in_(ids)))
    connection.execute(sources.delete().where(sources.c.id.in_([source.id for source in erasure.sources])))


def erasures(database: Database) -> int:
    """How often anything was erased, so that a reader knows when to drop what it holds."""
    with database.reading() as connection:
        return get_fact(connection, _ERASURES) or 0


def count_erasure(database: Database) -> None:
    with database.writing() as connection:
        set_fact(connection, _ERASURES, (get_fact(connection, _ERASURES) or 0) + 1)


def rewrite_files(database: Database) -> None:
    """A deleted row lingers in the word index, in free pages and in the log until these are written anew."""
    if not database.is_sqlite:
        with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(f"VACUUM (FULL, ANALYZE) {', '.join(_WITH_WORDS)}")
        return
    with database.writing() as connection:
        connection.exec_driver_sql("INSERT INTO comment_search (comment_search) VALUES ('rebuild')")
    with database.outside_transaction() as sqlite:
        sqlite.execute("VACUUM")
        if sqlite.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise InputError(
                "The comments are deleted, but a reader holds the store open, so its log still has their "
                "text. Give the same command again once that reader, such as a backup, has finished."
            )
