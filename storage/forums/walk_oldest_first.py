"""Follows a XenForo or phpBB thread, whose new posts go at the end.

Its progress holds the `ids` on the last page, and a `trail`: each page's path, first two ids and newest time.
A post that is approved late or deleted moves all later ones, so a page that starts as it did vouches for the
pages before it.

A run reads the last page again, and steps back to such a page if that one has moved. Where a deletion cancels
out a late approval, the post is found only on the last page, or on the one before while that is recent.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from storage.forums.boards import BoardPages
from storage.forums.dates import DAY
from storage.forums.errors import PageMissing
from storage.forums.hosts import link_on_site
from storage.forums.posts import Document, Page, State, Step
from storage.forums.spans import Window

_RECENT = 7 * DAY


def walk(pages: BoardPages, url: str, progress: State, window: Window, *, is_new: bool) -> Iterator[Step]:
    """Only the pages that were never read count towards the run's limit."""
    trail, last_ids = progress.setdefault("trail", []), progress.get("ids", "").split()
    known = {path for path, _, _ in trail}
    fetched: dict[str, tuple[Document, Page]] = {}

    def get(address: str, counted: bool = False) -> tuple[Document, Page]:
        return fetched.pop(pages.path(address), None) or pages.posts(address, counted=counted)

    start = _page_to_check(progress, window)
    place = _find_place(pages, trail, start, fetched)
    document, page = (
        get(pages.address(trail[place][0])) if place >= 0 else _begin(pages, url, is_new, fetched)
    )
    del trail[max(place, 0) :]
    progress.pop("moved_at", None)
    if place < start:
        progress["spans"] = []
    seen: set[str] = set()
    while True:
        posts = [post for post in page.posts if post.id not in seen]
        if not posts:
            if page.ids != progress["ids"].split():
                yield Step(warnings=[f"{document.name} leads back to earlier posts, so paging stopped."])
                return
            window.cover(progress, progress["origin"])  # a page past the end shows the last one again
            yield Step()
            return
        if seen.intersection(page.ids) - {trail[0][1].split()[0] if trail else ""}:
            progress.setdefault("moved_at", len(trail) - 1)  # a post came in behind us
        seen.update(page.ids)
        times = [post.posted_at for post in posts]
        trail.append([pages.path(document.url), " ".join(page.ids[:2]), max(times)])
        progress["ids"] = " ".join(page.ids)
        progress["began"] = min(*times, progress.get("began", window.now))
        progress["origin"] = progress["began"] // DAY * DAY
        is_in_order = times[0] <= times[-1]
        if not page.next_link or (is_in_order and "moved_at" not in progress):
            window.cover(progress, progress["origin"], max(times) - 1 if page.next_link else None)
        following = page.next_link and link_on_site(document.url, page.next_link)
        warnings = list(page.warnings)
        if page.next_link and not following:
            warnings.append(
                f"{document.name} links to its next page on another host, which was not followed."
            )
        yield Step(posts, warnings, _deleted(last_ids, page))
        if not following or (window.end is not None and is_in_order and times[-1] > window.end):
            return
        document, page = get(following, counted=pages.path(following) not in known)


def _page_to_check(progress: State, window: Window) -> int:
    """The last, or the one before it while that is recent: an approval and a deletion may cancel out."""
    trail = progress["trail"]
    is_recent = len(trail) > 1 and trail[-2][2] > window.now - _RECENT
    return min(len(trail) - 1 - is_recent, progress.get("moved_at", len(trail)))


def _find_place(pages: BoardPages, trail: list, place: int, fetched: dict[str, tuple[Document, Page]]) -> int:
    """The number of a page that starts as it did, looked for in growing steps back. -1 if none does."""
    stride = 1
    while place >= 0:
        path, opening = trail[place][0], trail[place][1].split()
        with suppress(PageMissing):  # the thread may have grown shorter
            fetched[path] = pages.posts(pages.address(path), counted=False)
            if fetched[path][1].ids[: len(opening)] == opening:
                return place
        place, stride = max(place - stride, 0) if place else -1, stride * 2
    return -1


def _begin(
    pages: BoardPages, url: str, is_new: bool, fetched: dict[str, tuple[Document, Page]]
) -> tuple[Document, Page]:
    start = pages.board.first_page(url)
    path = pages.path(start)
    document, page = fetched.pop(path) if path in fetched else pages.posts(start, counted=is_new)
    # A link to one post only now shows which thread it is in.
    start = pages.board.first_page(document.url, document)
    if pages.path(start) != pages.path(document.url):
        return pages.posts(start, counted=False)
    return document, page


def _deleted(known: list[str], page: Page) -> list[str]:
    """The known posts that should be on this page and are not."""
    numbers = [int(name) for name in page.ids]
    if len(numbers) < 2 or numbers != sorted(numbers):
        return []
    absent = [name for name in known if name not in page.ids and int(name) > numbers[1]]
    return [name for name in absent if page.next_link is None or int(name) < numbers[-1]]
