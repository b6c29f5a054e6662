"""Keyed hashes of authors, and of what must not be loaded again. No name or text is kept for either."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from storage.store.facts import get_fact
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import forgotten

# An `unsigned` comment is a forgotten author's, and is known by its content where no author comes with it.
Kind = Literal["source", "author", "id", "comment", "unsigned"]


@dataclass(frozen=True, eq=False)
class Forgotten:
    """`rows` have external_id, posted_at, text and author_key, as the store does."""

    salt: str
    stored: pd.DataFrame

    @classmethod
    def load(cls, connection: sa.Connection) -> Forgotten:
        return cls(get_fact(connection, "salt"), read_frame(connection, sa.select(forgotten)))

    def keys(self, values: Iterable[str]) -> np.ndarray:
        hashes = pd.util.hash_array(np.array(list(values), dtype=object), hash_key=self.salt)
        return (hashes >> np.uint64(1)).astype(np.int64)

    def author_keys(self, names: pd.Series) -> pd.Series:
        """Case does not count, nor does a leading @ or u/."""
        names = names.astype("str").fillna("").str.normalize("NFKC").str.strip().str.casefold()
        names = names.str.replace("^(@|/?u/)", "", regex=True).reset_index(drop=True)
        return pd.Series(self.keys(names), dtype="Int64").mask(names.isin(["", "[deleted]"]))

    def id_keys(self, rows: pd.DataFrame, label: str) -> np.ndarray:
        """These still hold when a comment is edited."""
        return self.keys(f"{label}\n" + rows["external_id"].fillna(""))

    def content_keys(self, rows: pd.DataFrame) -> np.ndarray:
        """These still hold when a file is renamed, or another source has the same comment."""
        times = pd.Series(rows["posted_at"].to_numpy("datetime64[us]").astype(str), rows.index)
        return self.keys(
            rows["external_id"].fillna("") + "\n" + times + "\n" + rows["text"].str.replace("\0", " ")
        )

    def holds(self, kind: Kind, keys: Iterable[int]) -> np.ndarray:
        return np.isin(np.asarray(keys), self.stored["key"][self.stored["kind"] == kind])

    def has_source(self, *names: str) -> bool:
        return bool(self.holds("source", self.keys(names)).any())

    def covers(self, rows: pd.DataFrame, label: str) -> np.ndarray:
        """Which of a source's rows were forgotten."""
        if self.stored["kind"].eq("source").all():
            return np.zeros(len(rows), bool)
        content, authors = self.content_keys(rows), rows["author_key"].fillna(0).to_numpy(np.int64)
        return (
            self.holds("author", authors)
            | self.holds("id", self.id_keys(rows, label))
            | self.holds("comment", content)
            | (self.holds("unsigned", content) & (authors == 0))
        )

    def with_keys(self, kind: Kind, keys: Iterable[int]) -> Forgotten:
        more = pd.DataFrame({"kind": kind, "key": np.asarray(keys, np.int64)})
        return Forgotten(self.salt, pd.concat([self.stored, more]).drop_duplicates(ignore_index=True))

    def save(self, connection: sa.Connection) -> None:
        connection.execute(forgotten.delete())
        insert_frame(connection, forgotten, self.stored)
