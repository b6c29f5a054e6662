"""What a source's state says about the time that it has and has not collected.

`spans` are the stretches that were wholly collected. `origin` is the second from which they ought to run:
the start that was asked for, or the forum's own beginning once that has been seen.
"""

from __future__ import annotations

import time
from collections.abc import Sequence

import pandas as pd

from storage.forums.dates import DAY, start_of
from storage.forums.launches import Launch
from storage.forums.posts import State
from storage.forums.settings import ForumSource
from storage.forums.spans import Window, gaps

Stretch = tuple[pd.Timestamp, pd.Timestamp]


def wanted_by(source: ForumSource) -> Window:
    end = start_of(source.until) + DAY - 1 if source.until else None
    return Window(start_of(source.since) if source.since else None, end, int(time.time()))


def covered_spans(state: State) -> list[Stretch] | None:
    """As their first and last second, oldest first. None where that cannot be known, as with saved pages."""
    return _stretches(state["spans"]) if "spans" in state else None


def unread_spans(source: ForumSource, state: State) -> list[Stretch]:
    """What is wanted and not yet collected, up to now. It starts in 1970 if the beginning is unknown."""
    wanted, spans = wanted_by(source), state.get("spans", [])
    origin = state.get("origin", spans[0][0] if spans else 0)
    return _stretches(gaps(spans, max(origin, wanted.start or 0), wanted.last))


def unread_by_launch(
    source: ForumSource, state: State, launches: Sequence[Launch]
) -> dict[str, list[Stretch]]:
    """The same for an entry that searches for each launch."""
    wanted, everything = wanted_by(source), state.get("everything", {}).get("spans", [])
    unread = {}
    for launch in launches:
        window, own = launch.window(wanted), state.get("launches", {}).get(launch.name, {}).get("spans", [])
        unread[launch.name] = _stretches(gaps([*own, *everything], window.start or 0, window.last))
    return unread


def _stretches(spans: Sequence[Sequence[int]]) -> list[Stretch]:
    return [(pd.Timestamp(first, unit="s"), pd.Timestamp(last, unit="s")) for first, last in spans]
