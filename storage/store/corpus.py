"""Reads comments, and keeps what is derived from each: its tokens, and the generation it names."""

from collections.abc import Iterator, Sequence
from typing import Literal

import pandas as pd
import sqlalchemy as sa

from storage.store import recipes
from storage.store.comments import in_groups
from storage.store.database import Database
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import comment_mentions, comment_tokens, comments, metadata, sources

Derived = Literal["comment_tokens", "comment_mentions"]

# Small enough that 30 million remainders add up inside 64 bits.
_CHECKSUM_MODULUS = 2**38


def daily_counts(database: Database, *, in_use: bool = True) -> pd.DataFrame:
    """source_id, day, count, checksum by source: enough to tell if anything changed by a date."""
    checksum = sa.func.sum(comments.c.digest % sa.literal(_CHECKSUM_MODULUS, sa.BigInteger))
    query = (
        sa.select(
            comments.c.source_id,
            comments.c.day,
            sa.func.count().label("count"),
            sa.cast(checksum, sa.BigInteger).label("checksum"),
        )
        .where(comments.c.source_id.in_(sa.select(sources.c.id).where(sources.c.active | (not in_use))))
        .group_by(comments.c.source_id, comments.c.day)
        .order_by(comments.c.source_id, comments.c.day)
    )
    with database.reading() as connection:
        return read_frame(connection, query)


def count_pending(database: Database, derived: Derived, recipe: str) -> int:
    """How many comments lack a row in `derived`, after dropping rows made by another `recipe`."""
    with database.reading() as connection:
        stale = recipes.details_if_current(connection, derived, recipe) is None
    if stale:
        with database.writing() as connection:
            connection.execute(metadata.tables[derived].delete())
            recipes.record(connection, derived, recipe, {})
    with database.reading() as connection:
        newer = comments.c.id > _last_done(connection, derived)
        return connection.scalar(sa.select(sa.func.count()).where(newer)) or 0


def pending(database: Database, derived: Derived, batch_rows: int) -> Iterator[pd.DataFrame]:
    """Batches (id, text) of the comments that lack a row. Save each before taking the next."""
    while True:
        with database.reading() as connection:
            newer = comments.c.id > _last_done(connection, derived)
            query = sa.select(comments.c.id, comments.c.text).where(newer).order_by(comments.c.id)
            batch = read_frame(connection, query.limit(batch_rows))
        if batch.empty:
            return
        yield batch


def save_derived(database: Database, derived: Derived, rows: pd.DataFrame) -> None:
    with database.writing() as connection:
        insert_frame(connection, metadata.tables[derived], rows)


def _last_done(connection: sa.Connection, derived: Derived) -> int:
    # Ids only grow and batches are saved in order, so everything up to the newest row is done.
    return connection.scalar(sa.select(sa.func.max(metadata.tables[derived].c.comment_id))) or 0


def read_corpus(database: Database) -> pd.DataFrame:
    """id, source_id, posted_at, given, named, tokens, sentiment for the sources in use.

    The order depends on the comments alone, not on when they were loaded: by time, undated last.
    A comment that two sources both hold appears once.
    """
    query = (
        sa.select(
            comments.c.id,
            comments.c.source_id,
            comments.c.digest,
            comments.c.posted_at,
            sa.func.coalesce(comments.c.generation, sources.c.generation).label("given"),
            comment_mentions.c.named,
            comment_tokens.c.tokens,
            comment_tokens.c.sentiment,
        )
        .select_from(comments.join(sources).join(comment_tokens).join(comment_mentions))
        .where(sources.c.active)
    )
    with database.reading() as connection:
        corpus = read_frame(connection, query)
    order = corpus.sort_values(["posted_at", "digest", "given", "source_id"])[["digest", "given"]]
    return corpus.drop(columns="digest").take(order.drop_duplicates().index).reset_index(drop=True)


def comment_texts(database: Database, ids: Sequence[int]) -> dict[int, str]:
    """The text of each of these comments that is still stored."""
    texts: dict[int, str] = {}
    with database.reading() as connection:
        for group in in_groups(ids):
            query = sa.select(comments.c.id, comments.c.text).where(comments.c.id.in_(group))
            texts.update((row.id, row.text) for row in connection.execute(query))
    return texts
