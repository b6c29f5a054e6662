"""Reddit's records, and the Arctic Shift archive that serves them."""

from __future__ import annotations

import html
import re
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from storage.errors import InputError
from storage.forums.dates import machine_time
from storage.forums.errors import QueryTooBroad, RequestRefused
from storage.forums.fetch import Fetcher
from storage.forums.markup import one_line
from storage.forums.posts import Document, Page, Post, page_of
from storage.forums.settings import ForumSource

SERVICE = "https://arctic-shift.photon-reddit.com"
_PAGE_SIZE = 100
_EXPECTED = "a JSON reply of the Arctic Shift search, with `data`"
_PLACEHOLDER = re.compile(r"\[ ?(deleted|removed)( by \w+)? ?\]", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w{1,8};")
_QUOTE = re.compile(r"^[ \t]*>(?!!.*!<).*$", re.MULTILINE)  # >!this!< is a spoiler


def post_of(record: Any) -> Post | None:
    """A comment or a submission."""
    if not isinstance(record, dict) or not record.get("id"):
        return None
    posted_at = machine_time(record.get("created_utc"))
    is_comment = "body" in record
    if posted_at is None or not (is_comment or "title" in record):
        return None
    body = str(record.get("body" if is_comment else "selftext") or "")
    body = _ENTITY.sub(lambda entity: html.unescape(entity[0]), body)
    meta = record.get("_meta")
    removed = (
        _PLACEHOLDER.fullmatch(body.strip())
        or (isinstance(meta, dict) and (meta.get("was_deleted_later") or meta.get("removal_type")))
        or record.get("author") == "AutoModerator"
    )
    text = one_line(_QUOTE.sub("", body))
    if not is_comment:
        text = one_line(f"{html.unescape(str(record['title']))} {text}")
    # Comments and submissions are numbered apart.
    name = str(record["id"]) if is_comment else f"t3_{record['id']}"
    return Post(name, posted_at, text, bool(removed), context=" ".join(_QUOTE.findall(body)))


def address(source: ForumSource) -> str:
    parts = urlsplit(source.url or SERVICE)
    if f".{parts.hostname}".endswith(".reddit.com"):
        parts = urlsplit(SERVICE)
    prefix = re.sub(r"(/r/.*|(/api)?(/comments)?(/search)?/*)$", "", parts.path, count=1)
    return f"{parts.scheme}://{parts.netloc}{prefix}/api/comments/search"


class Search:
    def __init__(self, source: ForumSource, fetcher: Fetcher) -> None:
        self._fetcher, self._address = fetcher, address(source)
        parts = urlsplit(source.url or "")
        in_path = re.search(r"/r/([^/]+)(?:/comments/(\w+))?", parts.path)
        subreddit = source.subreddit or (
            in_path[1] if in_path else dict(parse_qsl(parts.query)).get("subreddit")
        )
        if not subreddit:
            raise InputError(f'{source.label}: no subreddit is named. Add one, such as subreddit = "apple".')
        self._filters = {"subreddit": subreddit}
        if in_path and in_path[2]:
            self._filters["link_id"] = in_path[2]
        if source.query:
            self._filters["body"] = source.query

    def newest(self, first: int, last: int | None, *, counted: bool) -> tuple[Page, bool | None]:
        page, size = self._ask(first, last, "desc", counted=counted)
        return page, True if size >= _PAGE_SIZE else None if size else False

    def rest_of_second(self, second: int, known: Page) -> tuple[Page, bool]:
        page, size = self._ask(second, second, "asc", counted=False)
        return page, size < _PAGE_SIZE or 0 < len(set(page.ids) & set(known.ids)) < size

    def simplify(self) -> bool:
        """Busy subreddits cannot be searched by word. The query is checked on our side in any case."""
        return self._filters.pop("body", None) is not None

    def _ask(self, first: int, last: int | None, order: str, *, counted: bool) -> tuple[Page, int]:
        bounds = ({"after": first - 1} if first > 1 else {}) | ({} if last is None else {"before": last + 1})
        parameters = {**self._filters, **bounds, "sort": order, "limit": _PAGE_SIZE}
        try:
            document = self._fetcher.get(self._address, parameters, counted=counted)
            records = _records(document)
        except RequestRefused as refusal:
            if isinstance(refusal, QueryTooBroad) or not self.simplify():
                raise
            return self._ask(first, last, order, counted=False)
        page = page_of(document, [post_of(record) for record in records], _EXPECTED) if records else Page([])
        return page, len(records)


def _records(document: Document) -> list[Any]:
    records, error = document.at("data"), str(document.at("error") or "")
    if error and not records:
        kind = QueryTooBroad if "timed out" in error.lower() else RequestRefused
        raise kind(f"{document.name} was refused ({error[:200]!r})")
    if not isinstance(records, list):
        raise document.unknown_layout(_EXPECTED)
    return records
