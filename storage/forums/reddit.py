"""Reddit's records, and the Arctic Shift archive that serves them.

From the archive's source or docs: its parameters and OR, restored comments, and deletions flagged 36 hours
late. So the last 36 hours never count as collected.
From saved replies and dumps: the records, and the dumps' compression.
Reported or inferred: paging by time, `query` for submissions, and, from its maintainer, that 422 is a
time-out.

A query that times out is asked for in shorter stretches, then without the word search, and then for fewer
comments at a time. A search for a launch keeps its words: if it fails, `walk_search` reads the subreddit.
"""

from __future__ import annotations

import html
import re
import time
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from storage.errors import InputError
from storage.forums.dates import DAY, machine_time
from storage.forums.errors import QueryTooBroad, RequestRefused
from storage.forums.fetch import Fetcher, refused
from storage.forums.markup import one_line
from storage.forums.notices import page_of, why_unreadable
from storage.forums.posts import Document, Page, Post
from storage.forums.settings import ForumSource

SERVICE = "https://arctic-shift.photon-reddit.com"
FLAGS_AFTER = 36 * 3600  # the archive then looks at a comment again, and notes if it was deleted
_PAGE_SIZE, _SMALL_PAGE = 100, 25
_WORDS_PARAMETER = {"comments": "body", "posts": "query"}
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
    removed = (
        _PLACEHOLDER.fullmatch(body.strip())
        or _was_deleted(record.get("_meta"))
        or record.get("author") == "AutoModerator"
    )
    text = one_line(_QUOTE.sub("", body))
    if not is_comment:
        text = one_line(f"{html.unescape(str(record['title']))} {text}")
    # Comments and submissions are numbered apart.
    name = str(record["id"]) if is_comment else f"t3_{record['id']}"
    quoted, author = " ".join(_QUOTE.findall(body)), str(record.get("author") or "")
    return Post(name, posted_at, text, bool(removed), context=quoted, author=author)


def _was_deleted(meta: Any) -> bool:
    """A comment that was restored keeps its `removal_type`."""
    if not isinstance(meta, dict):
        return False
    is_restored = meta.get("was_initially_deleted")
    return bool(meta.get("was_deleted_later") or (meta.get("removal_type") and not is_restored))


def address(source: ForumSource, kind: str = "comments") -> str:
    parts = urlsplit(source.url or SERVICE)
    if f".{parts.hostname}".endswith(".reddit.com"):
        parts = urlsplit(SERVICE)
    prefix = re.sub(r"(/r/.*|(/api)?(/comments|/posts)?(/search)?/*)$", "", parts.path, count=1)
    return f"{parts.scheme}://{parts.netloc}{prefix}/api/{kind}/search"


def subreddits_of(source: ForumSource) -> list[str]:
    parts = urlsplit(source.url or "")
    in_path = re.search(r"/r/([^/]+)", parts.path)
    in_url = in_path[1] if in_path else dict(parse_qsl(parts.query)).get("subreddit", "")
    if names := source.subreddits or re.findall(r"[^+, ]+", in_url):
        return names
    raise InputError(f'{source.label}: no subreddit is named. Add one, such as subreddit = "apple".')


def thread_of(source: ForumSource) -> str | None:
    thread = re.search(r"/r/[^/]+/comments/(\w+)", urlsplit(source.url or "").path)
    return thread[1] if thread else None


def kinds_of(source: ForumSource) -> list[str]:
    """The archive calls submissions posts."""
    return ["comments"] if source.submissions is False or thread_of(source) else ["comments", "posts"]


def newest_item(source: ForumSource, fetcher: Fetcher) -> int:
    """When the newest comment in these subreddits was written, or 0 if the archive will not say."""
    newest, yesterday = 0, int(time.time()) - DAY
    for subreddit in subreddits_of(source):
        for bound in ({}, {"after": yesterday}):
            with suppress(RequestRefused):
                parameters = {"subreddit": subreddit, **bound, "sort": "desc", "limit": 1}
                records = _records(fetcher.get(address(source), parameters, counted=False))
                newest = max([newest, *(post.posted_at for post in filter(None, map(post_of, records)))])
                break
    return newest


class Search:
    """One subreddit's comments or posts. Unless it `needs_words`, it can do without the word search."""

    def __init__(
        self, source: ForumSource, fetcher: Fetcher, subreddit: str, kind: str, words: str, needs_words: bool
    ) -> None:
        self._fetcher, self._address, self._kind = fetcher, address(source, kind), kind
        self._words, self._needs_words, self._size = words, needs_words, _PAGE_SIZE
        self._filters = {"subreddit": subreddit}
        if thread := thread_of(source):
            self._filters["link_id"] = thread

    def newest(self, first: int, last: int | None, *, counted: bool) -> tuple[Page, bool | None]:
        page, size = self._ask(first, last, "desc", counted=counted)
        return page, True if size >= self._size else None if size else False

    def rest_of_second(self, second: int, known: Page) -> tuple[Page, bool]:
        page, size = self._ask(second, second, "asc", counted=False)
        return page, size < self._size or 0 < len(set(page.ids) & set(known.ids)) < size

    def simplify(self) -> bool:
        if self._drop_words():
            return True
        was_large, self._size = self._size > _SMALL_PAGE, _SMALL_PAGE
        return was_large

    def _drop_words(self) -> bool:
        """Busy subreddits cannot be searched by word. The query is checked on our side in any case."""
        if self._needs_words or not self._words:
            return False
        self._words = ""
        return True

    def _ask(self, first: int, last: int | None, order: str, *, counted: bool) -> tuple[Page, int]:
        bounds = ({"after": first - 1} if first > 1 else {}) | ({} if last is None else {"before": last + 1})
        words = {_WORDS_PARAMETER[self._kind]: self._words} if self._words else {}
        parameters = {**self._filters, **words, **bounds, "sort": order, "limit": self._size}
        try:
            document = self._fetcher.get(self._address, parameters, counted=counted)
            records = _records(document)
        except RequestRefused as refusal:
            if isinstance(refusal, QueryTooBroad) or not self._drop_words():
                raise
            return self._ask(first, last, order, counted=counted)
        page = page_of(document, [post_of(record) for record in records], _EXPECTED) if records else Page([])
        return page, len(records)


def _records(document: Document) -> list[Any]:
    records, error = document.at("data"), str(document.at("error") or "")
    if error and not records:
        raise refused(document.name, repr(error[:200]))
    if not isinstance(records, list):
        raise why_unreadable(document, _EXPECTED)
    return records
