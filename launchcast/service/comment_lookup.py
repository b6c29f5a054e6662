"""The comments behind a run's topics, by date, topic, generation, tone and words."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Literal

import numpy as np

from flows.project.scored_comments import stored_texts
from nlp.evidence import Evidence
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from storage.store.database import Database
from storage.store.fits import Arrays, unpack_json
from storage.store.search import matching_comments, search_terms

_TERMS_CACHED = 256

Tone = Literal["positive", "neutral", "negative"]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """`start` and `end` are days, both included."""

    search: str | None = None
    topic: str | None = None
    generation: str | None = None
    tone: Tone | None = None
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True)
class Comment:
    id: int
    posted_at: datetime | None
    generation: str | None
    sentiment: float | None
    tone: Tone | None
    topics: dict[str, float]
    text: str
    repeats: int
    unknown: bool


class CommentLookup:
    """Holds what the topics step stored, about 60 bytes a comment. Texts stay in the store."""

    def __init__(self, database: Database, arrays: Arrays) -> None:
        self._database = database
        self.topics: list[str] = unpack_json(arrays["fit"])["names"]
        self.generations: list[str] = arrays["generations"].tolist()
        self._ids, self._posted_at = arrays["comment_id"], arrays["comment_posted_at"]
        self._generation, self._sentiment = arrays["comment_generation"], arrays["comment_sentiment"]
        self._evidence = Evidence.from_arrays(arrays)
        self._matches = lru_cache(maxsize=_TERMS_CACHED)(self._bits_of_matches)

    def find(self, selection: Selection, limit: int, offset: int = 0) -> tuple[int, list[Comment]]:
        """How many match, and a page of them: the newest first, or for a topic the surest, repeats folded.

        A comment that was deleted since the run is still counted, but is not shown.
        """
        wanted = self._mask(selection)
        if selection.topic is None:
            rows = np.flatnonzero(wanted)[::-1]
            repeats = np.ones(len(rows), int)
        else:
            rows, repeats = self._evidence.behind(self.topics.index(selection.topic), wanted)
        page = slice(offset, offset + limit)
        found = zip(
            rows[page], repeats[page], stored_texts(self._database, self._ids, rows[page]), strict=True
        )
        return len(rows), [
            self._comment(row, int(count), text) for row, count, text in found if text is not None
        ]

    def _mask(self, selection: Selection) -> np.ndarray:
        wanted = np.ones(len(self._ids), bool)
        if selection.start is not None:
            wanted &= self._posted_at >= np.datetime64(selection.start, "us")
        if selection.end is not None:
            wanted &= self._posted_at < np.datetime64(selection.end, "us") + np.timedelta64(1, "D")
        if selection.generation is not None:
            wanted &= self._generation == self.generations.index(selection.generation)
        if selection.tone is not None:
            wanted &= _has_tone(self._sentiment, selection.tone)
        # Term by term, because the common words are both the slow ones and the ones that recur.
        for term in search_terms(selection.search or ""):
            wanted &= np.unpackbits(self._matches(term), count=len(wanted)).view(bool)
        return wanted

    def _bits_of_matches(self, term: str) -> np.ndarray:
        return np.packbits(np.isin(self._ids, matching_comments(self._database, term)))

    def _comment(self, row: int, repeats: int, text: str) -> Comment:
        score, generation = self._sentiment[row], self._generation[row]
        tones: tuple[Tone, ...] = ("positive", "neutral", "negative")
        return Comment(
            id=int(self._ids[row]),
            posted_at=self._posted_at[row].item(),
            generation=self.generations[generation] if generation >= 0 else None,
            sentiment=None if np.isnan(score) else round(float(score), 4),
            tone=next((tone for tone in tones if _has_tone(score, tone)), None),
            topics=dict(
                zip(self.topics, self._evidence.shares[row].astype(float).round(4).tolist(), strict=True)
            ),
            text=text,
            repeats=repeats,
            unknown=bool(self._evidence.empty[row]),
        )


def _has_tone(score: np.ndarray, tone: Tone) -> np.ndarray:
    if tone == "neutral":
        return (score > NEGATIVE_FROM) & (score < POSITIVE_FROM)
    return score >= POSITIVE_FROM if tone == "positive" else score <= NEGATIVE_FROM
