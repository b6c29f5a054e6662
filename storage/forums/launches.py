"""A catalogue's launches, as one entry searches for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from storage.forums.dates import DAY, start_of
from storage.forums.matching import phrase
from storage.forums.spans import Window

RUN_UP_DAYS = 365
_DAYS_AFTER = 90


@dataclass(frozen=True)
class Launch:
    name: str
    day: date
    aliases: Sequence[str] = ()

    @property
    def query(self) -> str:
        phrases = filter(None, map(phrase, (self.name, *self.aliases)))
        return " OR ".join(dict.fromkeys(phrases))

    def window(self, wanted: Window) -> Window:
        """Its run-up and first months, unless the entry sets its own start or end."""
        launch = start_of(self.day)
        start = min(launch, wanted.now // DAY * DAY) - RUN_UP_DAYS * DAY
        end = launch + (_DAYS_AFTER + 1) * DAY - 1
        return replace(
            wanted,
            start=max(start, 0) if wanted.start is None else wanted.start,
            end=wanted.end or (end if end < wanted.now else None),
        )


def by_priority(launches: Sequence[Launch], now: int) -> list[Launch]:
    """The coming ones, soonest first, and then the others, newest first."""
    today = now // DAY * DAY
    return sorted(launches, key=lambda item: (start_of(item.day) < today, abs(start_of(item.day) - today)))
