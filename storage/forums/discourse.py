"""Discourse topics. For each, the state holds the ids of the posts that were read.

Unread posts are asked for by id, so one that appears late is found whenever its topic is read. A topic of
over 10,000 posts lists no ids: it is read on from its last page, and changes between that and the first go
unseen.

From its source or docs: a category's own order and default view, muted categories, the search's limits, and
robots.txt.
From saved pages: topics and posts.
Reported or inferred: the list of categories, links to the next page, and rate limits.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from storage.forums.dates import machine_time
from storage.forums.errors import PageMissing
from storage.forums.fetch import Fetcher
from storage.forums.markup import fragment_words
from storage.forums.notices import page_of
from storage.forums.posts import Document, Page, Post, State, Step
from storage.forums.settings import ForumSource

_EXPECTED = "a Discourse topic as JSON (/t/123.json), with `post_stream`"
_NOT_OWN_WORDS = "aside.quote, aside.onebox, blockquote, a.mention, .lightbox-wrapper, .poll, a.attachment"
_PLACEHOLDERS = ("(post deleted by author)", "(post withdrawn by author", "(topic deleted by author)")
_REGULAR_POST = 1
_POSTS_PER_REQUEST = 20


def parse(document: Document, source: ForumSource, title: str = "") -> Page:
    if document.json is None:
        document = _preloaded_topic(document)
    records = document.at("post_stream", "posts")
    if records == []:
        return Page([])
    title = str(document.at("title") or title)
    posts = [_post(record, title) for record in records] if isinstance(records, list) else []
    return page_of(document, posts, _EXPECTED)


def read_topic(base: str, topic: str, source: ForumSource, fetcher: Fetcher, state: State) -> Iterator[Step]:
    """The posts not yet read. The first request also shows which earlier ones were deleted."""
    topics = state.setdefault("topics", {})
    document = fetcher.get(f"{base}/t/{topic}.json", counted=topic not in topics)
    page = parse(document, source)
    title, stream = str(document.at("title") or ""), document.at("post_stream", "stream")
    if not page.posts and not stream:
        raise PageMissing(f"{document.name} is an empty topic, with no posts")
    address = f"{base}/t/{document.at('id') if isinstance(document.at('id'), int) else topic}"
    progress = topics.setdefault(topic, {})
    read = set(progress.get("read", "").split())

    def step(page: Page, deleted: list[str] | None = None) -> Step:
        read.update(page.ids)
        progress["read"] = " ".join(sorted(read))
        if page.posts:
            state["began"] = min(state.get("began", document.fetched_at), *(p.posted_at for p in page.posts))
        return Step(page.posts, page.warnings, deleted or ())

    if not isinstance(stream, list):  # topics of over 10,000 posts list no ids
        yield step(page)
        resumed = progress.get("page", 1)
        for number in count(max(resumed, 2)):
            reply = fetcher.get(f"{address}.json", {"page": number}, counted=number != resumed)
            page = parse(reply, source, title)
            # Past the end, it redirects to the last page.
            if not page.posts or (number != resumed and read.issuperset(page.ids)):
                return
            progress["page"] = number
            yield step(page)
    listed = [str(name) for name in stream if str(name).isdigit()]
    gone = read - {*listed, *page.ids}
    read -= gone
    yield step(page, _not_moved(gone, topic, topics))
    while wanted := [name for name in listed if name not in read][:_POSTS_PER_REQUEST]:
        reply = fetcher.get(f"{address}/posts.json", {"post_ids[]": wanted})
        page = parse(reply, source, title)
        if set(wanted).isdisjoint(page.ids):
            # They were deleted since they were listed, or the reply is at fault. A second run tells which.
            absent = progress.get("absent", "").split()
            if not set(wanted) <= set(absent):
                progress["absent"] = " ".join(sorted({*absent, *wanted}))
                yield Step()
                raise PageMissing(f"{document.name} lists posts that it did not send")
            listed = [name for name in listed if name not in wanted]
        yield step(page)


def _preloaded_topic(page: Document) -> Document:
    """A topic's HTML page carries its first posts as JSON."""
    holder = page.html.css_first("#data-preloaded")
    if holder:
        preloaded = replace(
            page, content=(holder.attributes.get("data-preloaded") or holder.text()).encode()
        ).json
        for key, value in preloaded.items() if isinstance(preloaded, dict) else ():
            if re.fullmatch(r"topic_\d+", key):
                return replace(page, content=str(value).encode(errors="replace"))
    return page


def _not_moved(gone: set[str], topic: str, topics: State) -> list[str]:
    for other, progress in topics.items() if gone else ():
        if other != topic:
            gone = gone.difference(progress.get("read", "").split())
    return sorted(gone)


def _post(record: Any, title: str) -> Post | None:
    if not isinstance(record, dict) or not record.get("id"):
        return None
    posted_at = machine_time(record.get("created_at"))
    is_removed = (
        record.get("post_type", _REGULAR_POST) != _REGULAR_POST
        or any(record.get(flag) for flag in ("hidden", "cooked_hidden", "user_deleted", "deleted_at"))
        or record.get("username") in ("system", "discobot")
    )
    if posted_at is None or not (is_removed or isinstance(record.get("cooked"), str)):
        return None
    text = fragment_words(str(record.get("cooked") or ""), _NOT_OWN_WORDS)
    is_removed = is_removed or text.startswith(_PLACEHOLDERS)
    return Post(
        str(record["id"]), posted_at, text, is_removed, title, author=str(record.get("username") or "")
    )
