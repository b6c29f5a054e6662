"""Comments beside their topic shares, from a file or from what a run stored."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from flows.project.workspace import Workspace
from nlp.evidence import Evidence
from storage.errors import InputError
from storage.store.corpus import comment_texts
from storage.store.database import Database
from storage.store.fits import unpack_json


@dataclass(frozen=True)
class ScoredComments:
    """`facts` has id, posted_at and sentiment, row for row with the `evidence`. `texts` reads some rows."""

    topics: list[str]
    evidence: Evidence
    facts: pd.DataFrame
    texts: Callable[[np.ndarray], list[str | None]]

    def during(self, first: pd.Timestamp, last: pd.Timestamp) -> np.ndarray:
        """Which were posted on those days or between them."""
        return (
            self.facts["posted_at"].between(first, last + pd.Timedelta(days=1), inclusive="left").to_numpy()
        )

    def table(self, rows: np.ndarray, repeats: np.ndarray | None = None) -> pd.DataFrame:
        """Without the comments that were deleted since."""
        texts = self.texts(rows)
        table = self.facts.iloc[rows].copy()
        table.insert(2, "text", pd.array(texts, dtype="str"))
        table["unknown"] = self.evidence.empty[rows]
        if repeats is not None:
            table["repeats"] = repeats
        taken = set(table.columns)
        for name, shares in zip(self.topics, self.evidence.shares[rows].T, strict=True):
            table[f"topic: {name}" if name in taken else name] = shares
        return table[np.array([text is not None for text in texts], dtype=bool)]


def stored_texts(database: Database, ids: np.ndarray, rows: np.ndarray) -> list[str | None]:
    wanted = ids[rows].tolist()
    return list(map(comment_texts(database, wanted).get, wanted))


def published_comments(folder: Path, name: str | None) -> ScoredComments:
    """Those behind the topics that a run stored under `name`."""
    with closing(Workspace(folder)) as workspace:
        arrays = workspace.fits.load(name) if name else None
    if not arrays:
        raise InputError("Only the newest runs keep each comment's topics. Run the project again.")
    facts = pd.DataFrame({column: arrays[f"comment_{column}"] for column in ("id", "posted_at", "sentiment")})
    texts = partial(_texts_in, folder, arrays["comment_id"])
    return ScoredComments(unpack_json(arrays["fit"])["names"], Evidence.from_arrays(arrays), facts, texts)


def _texts_in(folder: Path, ids: np.ndarray, rows: np.ndarray) -> list[str | None]:
    with closing(Workspace(folder)) as workspace:
        return stored_texts(workspace.database, ids, rows)
