"""Pages backwards through one search by moving its upper time bound.

The bound moves to the oldest comment seen, so neither a page's edge nor a cap on hits loses any. Only one
second with more comments than the service can list does, with a warning.

Its progress holds three sets of stretches: `read`, which was asked for; `spans`, the part of that which the
service's index had reached; and `settled`, the part that need never be asked for again.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Protocol

from storage.forums.dates import DAY, day_of
from storage.forums.errors import QueryTooBroad
from storage.forums.posts import Page, State, Step
from storage.forums.search_index import Index
from storage.forums.spans import Spans, Window, gaps, holds, merged

_NO_FORUM_BEFORE = 946_684_800  # 2000
_NARROWEST = 600


class Search(Protocol):
    def newest(self, first: int, last: int | None, *, counted: bool) -> tuple[Page, bool | None]:
        """The newest posts between two seconds, and whether there are more (None: it does not say)."""

    def rest_of_second(self, second: int, known: Page) -> tuple[Page, bool]:
        """More of a second that fills a page by itself, and whether that is all of it."""

    def simplify(self) -> bool:
        """Ask for something cheaper from now on, if there is such a thing."""


class SearchReader:
    """`open_for` is how long what the search finds can still change, beyond the index's own lag."""

    def __init__(
        self, search: Search, progress: State, window: Window, index: Index, open_for: int = 0
    ) -> None:
        self._search, self._progress, self._window, self._index = search, progress, window, index
        self._open_for = open_for
        self.read_before: Spans = progress.get("read", [])
        self._gaps = gaps(progress.get("settled", []), window.start or 0, window.last)
        self.position = self._gaps[-1][1] if self._gaps else -1

    @property
    def spans(self) -> Spans:
        return self._progress.get("spans", [])

    def steps(self) -> Iterator[Step]:
        for first, last in reversed(self._gaps):
            self._index.look(last)
            if not (yield from self._fill(first, last)):
                return

    def _fill(self, first: int, last: int) -> Generator[Step, None, bool]:
        """Read one gap, and return whether the service can be paged."""
        search, window = self._search, self._window
        upper, width = last, None
        previous: set[str] = set()
        while upper >= first:
            lower = first if width is None or upper - width < _NO_FORUM_BEFORE else max(first, upper - width)
            is_open = upper == window.now and window.end is None  # our clock may be behind the service's
            is_again = holds(self.read_before, upper) or (upper == window.now and bool(self.read_before))
            try:
                page, has_more = search.newest(lower, None if is_open else upper, counted=not is_again)
            except QueryTooBroad:
                width = self._narrower(upper - max(lower, _NO_FORUM_BEFORE))
                if width == 0:
                    raise
                continue
            times = [post.posted_at for post in page.posts]
            if times and not is_open and min(times) > upper + 1:
                day = day_of(upper)
                yield Step(warnings=[f"the service ignores time bounds, so nothing before {day} was read."])
                return False
            posts, warnings = [post for post in page.posts if post.id not in previous], list(page.warnings)
            if has_more is False or (has_more is None and not posts):
                upper, width = lower - 1, width and width * 2
            elif min(times) < upper:
                upper = min(times)  # the page may have cut this second in two, so it is asked for again
            else:
                if has_more:
                    rest, is_whole = search.rest_of_second(upper, page)
                    posts += rest.posts
                    if not is_whole:
                        warnings.append(
                            f"one second of {day_of(upper)} has more comments than can be listed."
                        )
                upper -= 1
            previous, self.position = set(page.ids), upper
            self._record(max(upper + 1, first), last, times)
            yield Step(posts, warnings)
        return True

    def _record(self, first: int, last: int, times: list[int]) -> None:
        progress, index = self._progress, self._index
        if times:
            index.note(max(times))
            progress["newest"] = max(*times, progress.get("newest", 0))
            progress["oldest"] = min(*times, progress.get("oldest", times[0]))
        settled_to = index.settled_to - self._open_for
        if last == self._window.now:  # to ask from the newest find onwards takes no more requests
            settled_to = min(settled_to, progress.get("newest", last) - 1)
        for name, end in (("read", last), ("spans", index.whole_to), ("settled", settled_to)):
            progress[name] = merged([*progress.get(name, []), [first, min(last, end)]])

    def _narrower(self, width: int) -> int | None:
        """The stretch to ask for after a time-out: None for all that is left, 0 to give up."""
        if width <= DAY and self._search.simplify():
            return None
        return width // 4 if width > _NARROWEST else 0
