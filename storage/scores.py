"""A model's scores of texts, kept in the user's cache folder so that no text is scored twice.

It holds hashes and numbers, never text. It is only a cache: where it cannot be used, scoring goes on.
"""

import hashlib
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing

from platformdirs import user_cache_path

_SCHEMA = "CREATE TABLE IF NOT EXISTS scores (key BLOB PRIMARY KEY, score REAL) WITHOUT ROWID"

log = logging.getLogger("launchcast")


class ScoreCache:
    """`model` stands for all that a score depends on besides its text."""

    def __init__(self, model: str) -> None:
        self._model, self._is_usable = model, True
        self._path = user_cache_path("launchcast") / "scores.db"

    def read(self, texts: Sequence[str]) -> dict[str, float]:
        rows = self._execute("SELECT score FROM scores WHERE key = ?", [(self._key(text),) for text in texts])
        return {text: row[0] for text, row in zip(texts, rows, strict=False) if row}

    def write(self, scores: Mapping[str, float]) -> None:
        rows = [(self._key(text), score) for text, score in scores.items()]
        self._execute("INSERT OR REPLACE INTO scores VALUES (?, ?)", rows)

    def _execute(self, statement: str, rows: Sequence[tuple]) -> list[tuple | None]:
        if self._is_usable:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with closing(sqlite3.connect(self._path, timeout=30)) as connection, connection:
                    connection.execute(_SCHEMA)
                    return [connection.execute(statement, row).fetchone() for row in rows]
            except (OSError, sqlite3.Error) as error:
                log.warning("Tone scores are not being cached, as %s cannot be used: %s", self._path, error)
                self._is_usable = False
        return []

    def _key(self, text: str) -> bytes:
        return hashlib.sha256(f"{self._model}\0{text}".encode(errors="replace")).digest()[:16]
