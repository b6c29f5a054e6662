"""Writes comments. Each is known by a digest of its content, so loading twice adds nothing."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from storage.store.database import Database
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import comments
from storage.store.sources import update_source

_IDS_PER_STATEMENT = 5_000


def replace_comments(database: Database, source_id: int, chunks: Iterable[pd.DataFrame]) -> tuple[int, int]:
    """Make a source hold just `chunks` (id, posted_at, text, generation); return (added, removed).

    Unchanged comments keep their rows, and with them their tokens. Each chunk is its own transaction so
    that other writers get a turn; the source's fingerprint is blank until the caller marks it done.
    """
    with database.writing() as connection:
        update_source(connection, source_id, fingerprint="")
        query = sa.select(comments.c.id, comments.c.digest).where(comments.c.source_id == source_id)
        stored = read_frame(connection, query)
    known = pd.Index(stored["digest"])
    still_present = np.zeros(len(stored), bool)
    earlier = np.empty(0, np.int64)
    added = 0
    for chunk in chunks:
        rows = _rows(chunk)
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
        added += int((positions < 0).sum())
    gone = stored["id"][~still_present].tolist()
    for ids in in_groups(gone):
        with database.writing() as connection:
            connection.execute(comments.delete().where(comments.c.id.in_(ids)))
    return added, len(gone)


def merge_comments(
    database: Database, source_id: int, batch: pd.DataFrame, deleted: Iterable[str], state: dict[str, Any]
) -> int:
    """Store a forum's batch together with how far it has been read; return how many comments were new."""
    rows = _rows(batch).drop_duplicates("external_id", keep="last")
    with database.writing() as connection:
        stored: list[sa.Row] = []
        for ids in in_groups([*rows["external_id"], *deleted]):
            same = (comments.c.source_id == source_id) & comments.c.external_id.in_(ids)
            stored += connection.execute(sa.select(comments.c.id, comments.c.digest).where(same))
        fresh = set(rows["digest"])
        for ids in in_groups([row.id for row in stored if row.digest not in fresh]):
            connection.execute(comments.delete().where(comments.c.id.in_(ids)))
        new = rows[~rows["digest"].isin([row.digest for row in stored])]
        insert_frame(connection, comments, new, source_id=source_id)
        update_source(connection, source_id, state=state)
    return len(new)


def has_comments(database: Database, source_id: int) -> bool:
    with database.reading() as connection:
        return bool(connection.scalar(sa.select(sa.exists().where(comments.c.source_id == source_id))))


def in_groups(values: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """`values` in pieces that fit one statement's parameters."""
    return (values[start : start + _IDS_PER_STATEMENT] for start in range(0, len(values), _IDS_PER_STATEMENT))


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
