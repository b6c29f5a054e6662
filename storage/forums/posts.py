"""What the parsers read and what they return. Times are whole seconds since 1970, in UTC."""

from __future__ import annotations

import codecs
import contextlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from selectolax.lexbor import LexborHTMLParser

State = dict[str, Any]

_DECLARED_CHARSET = re.compile(rb"""charset\s*=\s*["']?([\w-]+)""", re.IGNORECASE)


@dataclass(frozen=True)
class Document:
    """A reply or a saved page. `name` is what messages call it."""

    content: bytes
    name: str
    fetched_at: int
    url: str = ""
    charset: str | None = None

    @cached_property
    def text(self) -> str:
        if self.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return self.content.decode("utf-16", "replace")
        # Editors save as UTF-8 and leave the old declaration, and little else is valid UTF-8 by chance.
        with contextlib.suppress(UnicodeDecodeError):
            return self.content.decode("utf-8-sig")
        declared = _DECLARED_CHARSET.search(self.content[:8192])
        charset = self.charset or (declared[1].decode() if declared else "cp1252")
        with contextlib.suppress(LookupError, ValueError):
            if codecs.lookup(charset).name not in ("iso8859-1", "ascii"):
                return self.content.decode(charset, "replace")
        return self.content.decode("cp1252", "replace")

    @cached_property
    def html(self) -> LexborHTMLParser:
        return LexborHTMLParser(self.text)

    @cached_property
    def json(self) -> Any:
        """The parsed reply, or None if it is not JSON."""
        try:
            return json.loads(self.text)
        except (ValueError, RecursionError):
            return None

    def at(self, *keys: str) -> Any:
        """The JSON value under these keys, or None."""
        value = self.json
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value


@dataclass(frozen=True)
class Post:
    id: str
    posted_at: int
    text: str
    removed: bool = False  # deleted, hidden or a system notice
    context: str = ""  # where else a query may match, such as the thread's title
    is_relative: bool = False  # dated as "19 hours ago"
    is_teaser: bool = False  # possibly shortened
    generation: str | None = None  # the launch that it was found for, where its own words do not say
    author: str = ""  # of which the store keeps only a keyed hash


@dataclass(frozen=True)
class Page:
    posts: list[Post]
    next_link: str | None = None
    warnings: list[str] = field(default_factory=list)
    is_last: bool = False  # its pager says so
    date_order: str | None = None  # if its dates reveal it

    @property
    def ids(self) -> list[str]:
        return [post.id for post in self.posts]


@dataclass(frozen=True)
class Thread:
    """A row of a list of threads. A time is 0 where the list does not give it."""

    id: str
    activity: int = 0  # of its last post
    rank: int = 0  # the time that the list is sorted by
    created: int = 0
    mark: list[Any] = field(default_factory=list)  # the activity, and all else that changes with its posts
    is_pinned: bool = False
    link: str = ""


@dataclass(frozen=True)
class ThreadList:
    threads: list[Thread]
    next_link: str | None = None
    boards: list[str] = field(default_factory=list)  # links to further lists
    date_order: str | None = None


@dataclass(frozen=True)
class Step:
    """What one request added. A walk brings the state up to date, then yields the step."""

    posts: Sequence[Post] = ()
    warnings: Sequence[str] = ()
    deleted_ids: Sequence[str] = ()
