"""Follows a thread whose new posts go at the end. The state holds the pages and ids it ended on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol
from urllib.parse import urljoin, urlsplit

from storage.forums.errors import LayoutError, PageMissing
from storage.forums.fetch import Fetcher
from storage.forums.hosts import link_on_site
from storage.forums.posts import Document, Page, State, Step
from storage.forums.settings import ForumSource
from storage.forums.spans import Window


class Board(Protocol):
    def parse(self, document: Document, source: ForumSource) -> Page: ...

    def first_page(self, url: str, document: Document | None = None) -> str: ...

    def page_address(self, url: str) -> str: ...


def walk(board: Board, source: ForumSource, fetcher: Fetcher, state: State, window: Window) -> Iterator[Step]:
    state.setdefault("spans", [])
    document, page = _find_place(board, source, fetcher, state) or _begin(board, source, fetcher)
    deleted = _deleted(state.get("ids", []), page)
    seen: set[str] = set()
    while True:
        posts = [post for post in page.posts if post.id not in seen]
        if not posts:
            if page.ids != state["ids"]:
                yield Step(warnings=[f"{document.name} leads back to earlier posts, so paging stopped."])
                return
            window.cover(state, state["began"])  # a page past the end shows the last one again
            yield Step()
            return
        seen.update(page.ids)
        times = [post.posted_at for post in posts]
        here = _path(board.page_address(document.url))
        state["pages"] = [here, *(path for path in state.get("pages", []) if path != here)][:2]
        state["ids"] = page.ids
        state["began"] = min(*times, state.get("began", window.now))
        window.cover(state, state["began"], max(times) - 1 if page.next_link else None)
        following = page.next_link and link_on_site(document.url, page.next_link)
        warnings = list(page.warnings)
        if page.next_link and not following:
            warnings.append(
                f"{document.name} links to its next page on another host, which was not followed."
            )
        yield Step(posts, warnings, deleted)
        if not following or (window.end is not None and times[-1] > window.end):
            return
        deleted = []
        document = fetcher.get(board.page_address(following))
        page = board.parse(document, source)


def _begin(board: Board, source: ForumSource, fetcher: Fetcher) -> tuple[Document, Page]:
    document = fetcher.get(board.first_page(source.url or ""))
    # A link to one post only now shows which thread it is in.
    start = board.first_page(document.url, document)
    if start != board.page_address(document.url):
        document = fetcher.get(start, counted=False)
    return document, board.parse(document, source)


def _find_place(
    board: Board, source: ForumSource, fetcher: Fetcher, state: State
) -> tuple[Document, Page] | None:
    """A page that still shows a post we ended on. Deletions move posts to earlier pages."""
    ids = state.get("ids", [])
    landmarks = set(ids[1:] or ids)  # some threads repeat their first post on every page
    for path in state.get("pages", []):
        try:
            document = fetcher.get(urljoin(source.url or "", path), counted=False)
            page = board.parse(document, source)
        except (PageMissing, LayoutError):  # the page may have emptied
            continue
        if landmarks & set(page.ids):
            return document, page
    return None


def _deleted(known: list[str], page: Page) -> list[str]:
    """The known posts that should be on this page and are not."""
    numbers = [int(name) for name in page.ids]
    if len(numbers) < 2 or numbers != sorted(numbers):
        return []
    absent = [name for name in known if name not in page.ids and int(name) > numbers[1]]
    return [name for name in absent if page.next_link is None or int(name) < numbers[-1]]


def _path(url: str) -> str:
    return "/" + urlsplit(url)._replace(scheme="", netloc="").geturl().lstrip("/")
