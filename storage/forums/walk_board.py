"""Finds what a XenForo or phpBB address holds: one thread, or a board with all of its sub-boards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from storage.forums import walk_lists, walk_oldest_first
from storage.forums.boards import Board, BoardPages
from storage.forums.errors import SourceUnavailable
from storage.forums.fetch import Fetcher
from storage.forums.hosts import link_on_site
from storage.forums.posts import Document, State, Step, Thread, ThreadList
from storage.forums.settings import ForumSource
from storage.forums.spans import Window, holds


def walk(
    board: Board, source: ForumSource, fetcher: Fetcher, state: State, wanted: Window, bounded: Window
) -> Iterator[Step]:
    """A thread is read whole, and a board back to the start of `bounded`."""
    pages, url = BoardPages(board, source, fetcher, state), source.url or ""
    state.setdefault("spans", [])
    if pages.is_list(url):
        yield from walk_lists.walk(_Site(pages, state, bounded), [board.first_page(url)], state, bounded)
    else:
        yield from walk_oldest_first.walk(pages, url, state, wanted, is_new="trail" not in state)


@dataclass
class _Site:
    pages: BoardPages
    state: State
    window: Window

    def list_page(self, url: str) -> tuple[Document, ThreadList]:
        document, listed = self.pages.threads(url)
        threads = [
            replace(thread, link=self.pages.path(link))
            for thread in listed.threads
            if (link := link_on_site(document.url, thread.link))
        ]
        links = filter(None, (link_on_site(document.url, link) for link in listed.boards))
        return document, replace(
            listed, threads=threads, boards=list(map(self.pages.board.first_page, links))
        )

    def read(self, thread: Thread) -> Iterator[Step]:
        is_new = thread.id not in self.state["topics"]
        progress = self.state["topics"].get(thread.id, {})
        address = self.pages.address(thread.link)
        for step in walk_oldest_first.walk(self.pages, address, progress, self.window, is_new=is_new):
            self.state["topics"][thread.id] = progress
            self.state["began"] = min(progress["began"], self.state.get("began", self.window.now))
            yield step
        if not holds(progress.get("spans", []), self.window.last):
            raise SourceUnavailable(f"{thread.link} could not be read to its end")
