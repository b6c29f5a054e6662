"""Writes comments. Each is known by a digest of its content, so loading twice adds nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from storage.store.database import Database
from storage.store.forgotten import Forgotten
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import comments, sources
from storage.store.search import note_removal
from storage.store.sources import update_source

_IDS_PER_STATEMENT = 5_000
_STORED = sa.select(
    comments.c.id, comments.c.digest, sa.func.coalesce(comments.c.author_key, 0).label("author_key")
)


def replace_comments(database: Database, source_id: int, chunks: Iterable[pd.DataFrame]) -> tuple[int, int]:
    """Make a source hold just `chunks` (id, posted_at, text, generation, author); return (added, removed).

    Unchanged comments keep their rows, and with them their tokens. Each chunk is its own transaction so
    that other writers get a turn; the source's fingerprint is blank until the caller marks it done.
    """
    with database.writing() as connection:
        update_source(connection, source_id, fingerprint="")
        stored = read_frame(connection, _STORED.where(comments.c.source_id == source_id))
        admit = _admission(connection, source_id)
    known = pd.Index(stored["digest"])
    still_present = np.zeros(len(stored), bool)
    earlier = np.empty(0, np.int64)
    added = 0
    for chunk in chunks:
        rows = admit(chunk)
        content = rows["digest"].to_numpy(copy=True)
        repeat = np.searchsorted(earlier, content, "right") - np.searchsorted(earlier, content, "left")
        repeat += rows.groupby("digest").cumcount().to_numpy()
        earlier = np.sort(np.concatenate([earlier, content]), kind="stable")
        # The same id twice is one comment exported twice. Without ids, equal rows are different people's.
        rows = rows.assign(digest=content ^ repeat)[(repeat == 0) | rows["external_id"].isna().to_numpy()]
        positions = known.get_indexer(pd.Index(rows["digest"]))
        still_present[positions[positions >= 0]] = True
        with database.writing() as connection:
            insert_frame(connection, comments, rows[positions < 0], source_id=source_id)
            _update_authors(connection, stored.iloc[positions[positions >= 0]], rows[positions >= 0])
        added += int((positions < 0).sum())
    gone = stored["id"][~still_present].tolist()
    for ids in in_groups(gone):
        with database.writing() as connection:
            connection.execute(comments.delete().where(comments.c.id.in_(ids)))
            note_removal(connection)
    return added, len(gone)


def merge_comments(
    database: Database, source_id: int, batch: pd.DataFrame, deleted: Iterable[str], state: dict[str, Any]
) -> int:
    """Store a forum's batch together with how far it has been read; return how many comments were new."""
    with database.writing() as connection:
        rows = _admission(connection, source_id)(batch).drop_duplicates("external_id", keep="last")
        stored: list[sa.Row] = []
        for ids in in_groups([*rows["external_id"], *deleted]):
            same = (comments.c.source_id == source_id) & comments.c.external_id.in_(ids)
            stored += connection.execute(_STORED.where(same))
        fresh = set(rows["digest"])
        for ids in in_groups([row.id for row in stored if row.digest not in fresh]):
            connection.execute(comments.delete().where(comments.c.id.in_(ids)))
            note_removal(connection)
        new = rows[~rows["digest"].isin([row.digest for row in stored])]
        insert_frame(connection, comments, new, source_id=source_id)
        if again := [row for row in stored if row.digest in fresh]:
            given = rows.set_index("digest").loc[[row.digest for row in again]]
            _update_authors(connection, pd.DataFrame(again), given)
        update_source(connection, source_id, state=state)
    return len(new)


def has_comments(database: Database, source_id: int) -> bool:
    with database.reading() as connection:
        return bool(connection.scalar(sa.select(sa.exists().where(comments.c.source_id == source_id))))


def in_groups(values: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """`values` in pieces that fit one statement's parameters."""
    return (values[start : start + _IDS_PER_STATEMENT] for start in range(0, len(values), _IDS_PER_STATEMENT))


def _admission(connection: sa.Connection, source_id: int) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """What turns a source's comments into rows, without those that were forgotten."""
    forgotten = Forgotten.load(connection)
    label = connection.scalars(sa.select(sources.c.label).where(sources.c.id == source_id)).one()

    def admit(chunk: pd.DataFrame) -> pd.DataFrame:
        authors = chunk.reindex(columns=["author"])["author"]
        rows = _rows(chunk).assign(author_key=forgotten.author_keys(authors))
        return rows[~forgotten.covers(rows, label)]

    return admit


def _update_authors(connection: sa.Connection, stored: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Row for row. An author is no part of the digest, and one who has deleted their account is kept."""
    keys = rows["author_key"].fillna(0).to_numpy(np.int64)
    changed = (keys != 0) & (keys != stored["author_key"].to_numpy())
    pairs = zip(stored["id"][changed].tolist(), keys[changed].tolist(), strict=True)
    if values := [{"number": number, "author_key": key} for number, key in pairs]:
        connection.execute(comments.update().where(comments.c.id == sa.bindparam("number")), values)


def _rows(chunk: pd.DataFrame) -> pd.DataFrame:
    given = chunk.reindex(columns=["id", "posted_at", "text", "generation"])
    ids = given["id"].astype("str")
    rows = pd.DataFrame(
        {
            "external_id": ids.where(ids != ""),
            "posted_at": pd.to_datetime(given["posted_at"]).astype("datetime64[us]"),
            "text": given["text"].astype("str").fillna(""),
            "generation": given["generation"].astype("str"),
        }
    ).reset_index(drop=True)
    digest = pd.util.hash_pandas_object(rows, index=False).to_numpy() >> np.uint64(1)
    return rows.assign(digest=digest.astype(np.int64), day=rows["posted_at"])
