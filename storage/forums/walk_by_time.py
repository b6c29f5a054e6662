"""Pages backwards through a search service by moving its upper time bound.

Besides the covered spans, the state holds `settled`: the stretches that need never be asked for again.
They stop short of the newest comment, as the service's index may have been behind.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Protocol

from storage.forums.dates import DAY, day_of
from storage.forums.errors import QueryTooBroad
from storage.forums.posts import Page, State, Step
from storage.forums.spans import Window, gaps, merged

INDEX_LAG = 3600
_NO_FORUM_BEFORE = 946_684_800  # 2000


class Search(Protocol):
    def newest(self, first: int, last: int | None, *, counted: bool) -> tuple[Page, bool | None]:
        """The newest posts between two seconds, and whether there are more (None: it does not say)."""

    def rest_of_second(self, second: int, known: Page) -> tuple[Page, bool]:
        """More of a second that fills a page by itself, and whether that is all of it."""

    def simplify(self) -> bool:
        """Ask for something cheaper from now on, if there is such a thing."""


def walk(search: Search, state: State, window: Window) -> Iterator[Step]:
    state.setdefault("spans", [])
    for first, last in reversed(gaps(state.get("settled", []), window.start or 0, window.last)):
        if not (yield from _fill(search, state, window, first, last)):
            return


def _fill(search: Search, state: State, window: Window, first: int, last: int) -> Generator[Step, None, bool]:
    """Read one gap, and return whether the service can be paged."""
    is_recent = last == window.last and last > window.now - DAY
    free_requests = 2 if is_recent and state.get("settled") else 0  # enough to learn that little is new
    settled_to = None if is_recent else last
    upper, width = last, None
    previous: set[str] = set()
    while upper >= first:
        lower = first if width is None or upper - width < _NO_FORUM_BEFORE else max(first, upper - width)
        is_open = upper == window.now and window.end is None  # our clock may be behind the service's
        try:
            page, has_more = search.newest(lower, None if is_open else upper, counted=not free_requests)
        except QueryTooBroad:
            width = _narrower(search, upper - max(lower, _NO_FORUM_BEFORE))
            if width == 0:
                raise
            continue
        times = [post.posted_at for post in page.posts]
        if times and not is_open and min(times) > upper + 1:
            yield Step(
                warnings=[f"the service ignores time bounds, so nothing before {day_of(upper)} was read."]
            )
            return False
        posts, warnings = [post for post in page.posts if post.id not in previous], list(page.warnings)
        if has_more is False or (has_more is None and not posts):
            read_from, upper, width = lower, lower - 1, width and width * 2
        elif min(times) < upper:
            upper = min(times)  # the page may have cut this second in two, so it is asked for again
            read_from = upper + 1
        else:
            if has_more:
                rest, is_whole = search.rest_of_second(upper, page)
                posts += rest.posts
                if not is_whole:
                    warnings.append(f"one second of {day_of(upper)} has more comments than can be listed.")
            read_from, upper = upper, upper - 1
        previous = set(page.ids)
        free_requests = 0 if has_more else max(free_requests - 1, 0)
        if times:
            state["oldest"] = min(*times, state.get("oldest", window.now))
            settled_to = settled_to or min(max(times) - 1, window.now - INDEX_LAG)
        if settled_to:
            state["settled"] = merged([*state.get("settled", []), [max(read_from, first), settled_to]])
        # With no start given, the record begins with the first comment and not in 1970.
        window.cover(state, max(read_from, window.start or state.get("oldest", window.now)), last)
        yield Step(posts, warnings)
    return True


def _narrower(search: Search, width: int) -> int | None:
    """The stretch to ask for after a time-out: None for all that is left, 0 to give up."""
    if width > DAY:
        return width // 4
    return None if search.simplify() else 0
