"""Scores tone with VADER, or with the model that the user named: in batches, once per text."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from flows.runtime.errors import input_errors
from nlp.languages import check_language
from nlp.sentiment import VADER, score_sentiment
from nlp.sentiment_model import MOST_CHARACTERS, SentimentModel
from storage.fingerprints import fingerprint
from storage.scores import ScoreCache

_TEXTS_AT_ONCE = 250
_PROGRESS_SECONDS = 5

log = logging.getLogger("launchcast")


class Scorer:
    """`name` is a model on the Hugging Face hub, or a folder, which may be relative to `base`."""

    def __init__(self, name: str | None, base: Path = Path()) -> None:
        self.is_vader = name is None or name.lower() == VADER.lower()
        self.name = self._source = VADER if name is None or self.is_vader else name
        self.identity: str | None = None  # changes whenever the scores may
        if not self.is_vader:
            folder, files = base / os.path.expanduser(self.name), []  # noqa: PTH111 (never raises)
            if os.path.isdir(folder):  # noqa: PTH112 (never raises)
                self.name, self._source = folder.resolve().name, str(folder)
                stats = {file.name: file.stat() for file in sorted(folder.iterdir()) if file.is_file()}
                files = [(file, stat.st_size, stat.st_mtime_ns) for file, stat in stats.items()]
            self.identity = fingerprint(self.name, files)
            self._cache = ScoreCache(self.identity)

    def reads(self, language: str) -> bool:
        """VADER knows English alone. Elsewhere its score would be a signal made of loan words."""
        return not self.is_vader or check_language(language) == "en"

    def __call__(self, texts: Sequence[object]) -> np.ndarray:
        """From -1 to 1. Missing text scores 0."""
        if self.is_vader:
            return score_sentiment(texts)
        cleaned = [
            " ".join(text[:MOST_CHARACTERS].split()) if isinstance(text, str) else "" for text in texts
        ]
        distinct = list(dict.fromkeys(filter(None, cleaned)))
        scores = {"": 0.0} | self._cache.read(distinct)
        # Like lengths together make full batches.
        new = sorted((text for text in distinct if text not in scores), key=len, reverse=True)
        reported = time.monotonic()
        for start in range(0, len(new), _TEXTS_AT_ONCE):
            batch = new[start : start + _TEXTS_AT_ONCE]
            found = dict(zip(batch, _load(self._source, self.identity).score(batch).tolist(), strict=True))
            self._cache.write(found)
            scores |= found
            if time.monotonic() - reported > _PROGRESS_SECONDS:
                log.info("Scoring tone: %s of %s texts", f"{start + len(batch):,}", f"{len(new):,}")
                reported = time.monotonic()
        return np.array([scores[text] for text in cleaned], dtype=float)


@lru_cache(maxsize=1)
def _load(source: str, identity: str) -> SentimentModel:
    log.info("Loading the sentiment model %s", source)
    with input_errors():
        return SentimentModel(source)
