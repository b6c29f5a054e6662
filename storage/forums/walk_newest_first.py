"""Follows GSMArena's pages, where each new comment pushes all the others along.

The state holds the unbroken stretches of comments that were read, newest first. A run starts a stretch at
page 1. When it meets the head of an older one it takes that over and jumps to its tail.

So a comment that is approved late is found only among the newest 40, and there only if it is on the first
page or under three days old.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

from storage.forums import gsmarena
from storage.forums.dates import DAY
from storage.forums.errors import LayoutError, NoticePage, PageMissing, SourceUnavailable
from storage.forums.fetch import Fetcher
from storage.forums.hosts import link_on_site
from storage.forums.posts import Document, Page, Post, State, Step
from storage.forums.settings import ForumSource
from storage.forums.spans import Window

_LANDMARKS = 40
_FULL_PAGE = 20
_RECENT = 3 * DAY
_REPEATS_THAT_END_PAGING = 2


@dataclass
class _Stretch:
    head: list[str] = field(default_factory=list)  # ids of its newest comments
    tail: list[str] = field(default_factory=list)  # and of its oldest
    count: int = 0
    oldest: int = 0
    reaches_end: bool = False

    def extend(self, posts: list[Post]) -> None:
        ids = [post.id for post in posts]
        self.head = [*self.head, *ids][:_LANDMARKS]
        self.tail = [*self.tail, *ids][-_LANDMARKS:]
        self.count += len(posts)
        self.oldest = posts[-1].posted_at if posts else self.oldest

    def take_over(self, older: _Stretch) -> None:
        self.head = [*self.head, *older.head][:_LANDMARKS]
        self.tail = [*self.tail, *older.tail][-_LANDMARKS:]
        self.count += older.count
        self.oldest, self.reaches_end = older.oldest, older.reaches_end


def walk(source: ForumSource, fetcher: Fetcher, state: State, window: Window) -> Iterator[Step]:
    state.setdefault("spans", [])
    older = [_Stretch(**stored) for stored in state.get("stretches", [])]
    url = source.url or ""
    document = fetcher.get(gsmarena.numbered_page(url, 1) or url, counted=not older)
    page = gsmarena.parse(document, source)
    if not page.posts and not older:
        state["origin"] = window.now // DAY * DAY
        window.cover(state, state["origin"])
        yield Step(warnings=["the phone has no opinions yet."])
        return
    page_size = len(page.posts)
    stretch, repeats = _Stretch(), 0
    seen: set[str] = set()
    visited: set[str] = set()
    while True:
        if not page.posts:
            raise NoticePage(f"{document.name} shows no opinions, though the phone has some.")
        unseen = [post for post in page.posts if post.id not in seen]
        repeats = 0 if unseen else repeats + 1
        is_loop = document.url in visited or repeats == _REPEATS_THAT_END_PAGING
        visited.add(document.url)
        known = set(older[0].head if older else ())
        meeting = _meeting(unseen, older[0], window) if older else None
        posts = unseen[:meeting]
        stretch.extend(posts)
        seen.update(post.id for post in posts)
        before_jump = _Stretch(**asdict(stretch))
        if meeting is not None:
            stretch.take_over(older.pop(0))
        elif page.is_last or (is_loop and page.ids[-1] == stretch.tail[-1]):
            stretch.reaches_end, older = True, []
        is_done = stretch.reaches_end or (window.start is not None and stretch.oldest < window.start)
        following = page.next_link and link_on_site(document.url, page.next_link)
        warnings = list(page.warnings)
        is_stuck = not is_done and meeting is None and (is_loop or bool(page.next_link and not following))
        if is_stuck:
            warnings.append(
                f"{document.name} links to another host or back to earlier pages, so paging stopped."
            )
        _record(state, [stretch, *older], window)
        yield Step([post for post in posts if post.id not in known], warnings)
        if is_done or is_stuck:
            return
        if meeting is not None:
            if landing := _find_tail(source, fetcher, document.url, stretch, page_size):
                document, page = landing
                last_known = max(n for n, name in enumerate(page.ids) if name in stretch.tail)
                seen.update(stretch.head, stretch.tail, page.ids[:last_known])
            else:
                stretch = before_jump  # too much has changed: read on from here, page by page
            visited.discard(document.url)
        elif following:
            document = fetcher.get(following, counted=known.isdisjoint(page.ids))
            page = gsmarena.parse(document, source)
        elif guessed := _guess_next(source, fetcher, document, page, page_size):
            document, page = guessed
        else:
            # After a full page, a missing next one may be a passing fault. A second run settles it.
            stretch.reaches_end = len(page.posts) < _FULL_PAGE or state.get("ended_at") == page.ids[-1]
            state["ended_at"] = page.ids[-1]
            _record(state, [stretch, *([] if stretch.reaches_end else older)], window)
            yield Step()
            return


def _meeting(posts: list[Post], older: _Stretch, window: Window) -> int | None:
    """Where the older stretch takes over. It gives up the comments before that, which were read again.

    A comment that waited for a moderator appears among known ones, so recent pages are read to their end.
    """
    place = next((n for n in reversed(range(len(posts))) if posts[n].id in older.head), None)
    if place is None:
        return None
    passed = older.head.index(posts[place].id)
    reads_on = posts[place].posted_at > window.now - _RECENT and passed + 1 < len(older.head)
    older.head, older.count = older.head[passed + reads_on :], older.count - passed - reads_on
    return None if reads_on else place


def _record(state: State, stretches: list[_Stretch], window: Window) -> None:
    newest = stretches[0]
    state["stretches"] = [asdict(each) for each in stretches]
    state["origin"] = stretches[-1].oldest // DAY * DAY if stretches[-1].reaches_end else 0
    # Dates are whole days, and the oldest day may go on over the page.
    window.cover(state, (newest.oldest // DAY + (not newest.reaches_end)) * DAY)


def _guess_next(
    source: ForumSource, fetcher: Fetcher, document: Document, page: Page, page_size: int
) -> tuple[Document, Page] | None:
    """The page with the next number, where the pager is one that we do not know. None if there is none."""
    if len(page.posts) < page_size:
        return None
    address = gsmarena.following_page(document.url)
    if address is None:
        if len(page.posts) < _FULL_PAGE:
            return None
        raise SourceUnavailable(f"{document.name} is a full page whose link to the next was not recognised")
    try:
        document = fetcher.get(address)
        guessed = gsmarena.parse(document, source)
    except NoticePage:
        raise
    except (PageMissing, LayoutError):  # what the site shows past the last page is not known
        return None
    is_new = gsmarena.following_page(document.url) == gsmarena.following_page(address)
    return (document, guessed) if is_new and guessed.posts and guessed.ids != page.ids else None


def _find_tail(
    source: ForumSource, fetcher: Fetcher, url: str, stretch: _Stretch, page_size: int
) -> tuple[Document, Page] | None:
    """The page where a stretch ends. It is earlier than counted if comments were deleted."""
    expected = (stretch.count - 1) // page_size + 1
    for number in range(expected, max(expected - 3, 0), -1):
        address = gsmarena.numbered_page(url, number)
        if address is None:
            return None
        try:
            document = fetcher.get(address, counted=False)
        except PageMissing:
            continue
        page = gsmarena.parse(document, source)
        if set(page.ids) & set(stretch.tail):
            return document, page
    return None
