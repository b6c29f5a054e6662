"""Fetches the pages of a XenForo or phpBB board, sorted as we need them whatever the board's own setting."""

from __future__ import annotations

from typing import Protocol
from urllib.parse import urlencode, urljoin, urlsplit

from storage.forums.fetch import Fetcher
from storage.forums.posts import Document, Page, State, ThreadList
from storage.forums.settings import ForumSource


class Board(Protocol):
    POST_ORDER: dict[str, str]
    THREAD_ORDER: dict[str, str]

    def parse(self, document: Document, source: ForumSource) -> Page: ...

    def parse_list(self, document: Document, source: ForumSource) -> ThreadList: ...

    def is_list(self, url: str, document: Document | None = None) -> bool | None:
        """Whether it lists threads or boards. None if the address alone does not tell."""

    def first_page(self, url: str, document: Document | None = None) -> str: ...

    def page_address(self, url: str) -> str:
        """Without the session and the order."""


class BoardPages:
    """The state remembers the `date_order` that any page has revealed, for those that leave it open."""

    def __init__(self, board: Board, source: ForumSource, fetcher: Fetcher, state: State) -> None:
        self.board, self._source, self._fetcher, self._state = board, source, fetcher, state

    def posts(self, url: str, *, counted: bool) -> tuple[Document, Page]:
        document = self._get(url, self.board.POST_ORDER, counted)
        page = self.board.parse(document, self._informed_source())
        self._learn(page.date_order)
        return document, page

    def threads(self, url: str) -> tuple[Document, ThreadList]:
        document = self._get(url, self.board.THREAD_ORDER, False)
        listed = self.board.parse_list(document, self._informed_source())
        self._learn(listed.date_order)
        return document, listed

    def is_list(self, url: str) -> bool:
        if "trail" in self._state or "lists" in self._state:
            return "lists" in self._state
        answer = self.board.is_list(url)
        return bool(self.board.is_list(url, self._get(url, {}, False)) if answer is None else answer)

    def path(self, url: str) -> str:
        """As it is stored: free of the host, and so of credentials."""
        parts = urlsplit(self.board.page_address(url))
        return "/" + parts._replace(scheme="", netloc="").geturl().lstrip("/")

    def address(self, path: str) -> str:
        return urljoin(self._source.url or "", path)

    def _get(self, url: str, order: dict[str, str], counted: bool) -> Document:
        url = self.board.page_address(url)
        ordered = f"{url}{'&' if '?' in url else '?'}{urlencode(order)}"
        # Many boards forbid sorted addresses to crawlers. The walks check the order that they get.
        return self._fetcher.get(ordered if order and self._fetcher.allows(ordered) else url, counted=counted)

    def _informed_source(self) -> ForumSource:
        order = self._source.date_order or self._state.get("date_order")
        return self._source.model_copy(update={"date_order": order})

    def _learn(self, date_order: str | None) -> None:
        if date_order:
            self._state["date_order"] = date_order
