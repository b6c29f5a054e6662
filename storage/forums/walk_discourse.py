"""Finds the topics behind a Discourse address: one topic, a category, a tag, a search or the whole site."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from storage.forums.dates import day_of, machine_time
from storage.forums.discourse import read_topic
from storage.forums.errors import PageMissing, SourceUnavailable
from storage.forums.fetch import Fetcher
from storage.forums.hosts import link_on_site
from storage.forums.posts import Document, State, Step
from storage.forums.settings import ForumSource
from storage.forums.spans import Window

_ROUTE = re.compile(r"(?P<prefix>.*?)(?P<route>/(t|c|tags?)/.+|/(latest|top|new|hot|categories|search))?")
_SEARCH_PAGES = 10
_MOST_LISTING_PAGES = 5_000
_FIRST_FORUM = date(2013, 1, 1)


def walk(source: ForumSource, fetcher: Fetcher, state: State, window: Window) -> Iterator[Step]:
    state.setdefault("spans", [])
    base, route = split_address(source.url or "")
    site = _Site(base, source, fetcher, state, window)
    if route.startswith("/t/"):
        yield from site.one_topic(_topic_of(route))
        return
    if (window.start or 0) < state.get("start", 0):  # the project now reaches further back
        state.pop("caught_up", None)
    state["start"] = window.start or 0
    query = query_of(source)
    if route.startswith(("/c/", "/tag")):
        yield from site.listing(base + re.sub(r"/l/\w+$", "", route) + ".json")
    elif query and fetcher.allows(f"{base}/search.json?q=a"):
        yield from site.search(query)
    else:
        if query and not state.get("topics"):
            yield Step(warnings=["robots.txt forbids the search, so every topic is read to find the query."])
        yield from site.everything()
    if site.is_whole:
        state["caught_up"] = max(site.newest, state.get("caught_up", 0))
        window.cover(state, state.get("began", window.now))
    yield Step()


def split_address(url: str) -> tuple[str, str]:
    """The forum's root, which may be a subfolder, and the route under it."""
    parts = urlsplit(url)
    match = _ROUTE.fullmatch(parts.path.rstrip("/").removesuffix(".json"))
    assert match  # every part is optional
    return f"{parts.scheme}://{parts.netloc}{match['prefix']}", match["route"] or ""


def query_of(source: ForumSource) -> str | None:
    return source.query or dict(parse_qsl(urlsplit(source.url or "").query)).get("q")


def words_of(source: ForumSource) -> str:
    """The query without the search's own filters, such as `in:title` and `#category`."""
    return re.sub(r"(?<!\S)([a-z_]+:|[#@])\S+", "", query_of(source) or "")


def _topic_of(route: str) -> str:
    """The id in /t/ID, /t/SLUG/ID and either with a post number. A slug alone works too."""
    words = route.split("/")[2:]
    return next((word for word in words[:2] if word.isdigit()), words[0])


@dataclass
class _Site:
    base: str
    source: ForumSource
    fetcher: Fetcher
    state: State
    window: Window
    newest: int = 0
    is_whole: bool = True

    def one_topic(self, topic: str) -> Iterator[Step]:
        is_first_read = not self.state.get("topics", {}).get(topic, {}).get("is_read")
        for step in read_topic(self.base, topic, self.source, self.fetcher, self.state):
            if step.posts and is_first_read:
                self.window.cover(self.state, self.state["began"], step.posts[-1].posted_at - 1)
            yield step
        self.state["topics"][topic]["is_read"] = True
        self.window.cover(self.state, self.state["began"])
        yield Step()

    def everything(self) -> Iterator[Step]:
        try:
            latest = self.fetcher.get(f"{self.base}/latest.json", counted=False)
        except PageMissing:
            document = self.fetcher.get(f"{self.base}/categories.json", counted=False)
            for category in _entries(document, "category_list", "categories"):
                address = f"{self.base}/c/{category.get('slug') or '-'}/{category['id']}.json"
                yield from self.listing(address, is_whole_source=False)
        else:
            yield from self.listing(latest.url, latest)

    def listing(
        self, url: str, first: Document | None = None, *, is_whole_source: bool = True
    ) -> Iterator[Step]:
        """Topics by latest activity, down to where an earlier run had caught up."""
        floor = max(self.state.get("caught_up", 0), self.window.start or 0)
        seen: set[int] = set()
        document = first or self.fetcher.get(url, counted=False)
        for _ in range(_MOST_LISTING_PAGES):
            topics = [
                topic for topic in _entries(document, "topic_list", "topics") if topic["id"] not in seen
            ]
            seen.update(topic["id"] for topic in topics)
            yield from self._changed(topics)
            times = [_activity(topic) for topic in topics if not topic.get("pinned")]
            more = document.at("topic_list", "more_topics_url")
            if not topics or not more or (times and all(times) and max(times[-2:]) < floor):
                return
            if is_whole_source and self.is_whole and times and all(times):
                self.window.cover(self.state, times[-1] + 1)
            following = link_on_site(document.url, re.sub(r"(\.json)?(\?|$)", r".json\2", str(more), count=1))
            if following is None:
                break
            document = self.fetcher.get(following, counted=False)
        self.is_whole = False
        yield Step(warnings=[f"{document.name} goes on at another host or without end, so paging stopped."])

    def search(self, query: str, days: tuple[date, date] | None = None) -> Iterator[Step]:
        """A search lists ten pages at most, so a longer one is split by date."""
        bounds = f" after:{days[0] - timedelta(1)} before:{days[1] + timedelta(1)}" if days else ""
        for number in range(1, _SEARCH_PAGES + 1):
            parameters = {"q": query + bounds, "page": number}
            document = self.fetcher.get(f"{self.base}/search.json", parameters, counted=False)
            if error := document.at("grouped_search_result", "error"):
                raise SourceUnavailable(f"{document.name} failed ({str(error)[:200]!r})")
            yield from self._changed(_search_topics(document))
            if not document.at("grouped_search_result", "more_full_page_results"):
                return
        floor = max(self.state.get("caught_up", 0), self.window.start or 0)
        first, last = days or (max(day_of(floor), _FIRST_FORUM), day_of(self.window.last))
        if days and first >= last:
            raise SourceUnavailable(f"the search lists too much for {first} alone. Narrow `query`")
        middle = first + (last - first) // 2
        if middle < last:
            yield from self.search(query, (middle + timedelta(1), last))
        yield from self.search(query, (first, middle))

    def _changed(self, topics: list[dict[str, Any]]) -> Iterator[Step]:
        for topic in topics:
            name, activity = str(topic["id"]), _activity(topic)
            self.newest = max(self.newest, min(activity, self.window.now))
            mark = [activity, topic.get("posts_count"), topic.get("highest_post_number")]
            is_unchanged = any(mark) and self.state.get("topics", {}).get(name, {}).get("mark") == mark
            is_early = 0 < activity < (self.window.start or 0)
            is_late = self.window.end and (machine_time(topic.get("created_at")) or 0) > self.window.end
            if is_unchanged or is_early or is_late:
                continue
            try:
                yield from read_topic(self.base, name, self.source, self.fetcher, self.state)
            except PageMissing as missing:
                yield Step(warnings=[f"a listed topic was skipped: {missing}."])
            else:
                self.state["topics"][name]["mark"] = mark


def _activity(topic: dict[str, Any]) -> int:
    return max(machine_time(topic.get(key)) or 0 for key in ("bumped_at", "last_posted_at"))


def _entries(document: Document, *keys: str) -> list[dict[str, Any]]:
    entries = document.at(*keys)
    if not isinstance(entries, list) or not all(_has_number(entry, "id") for entry in entries):
        raise document.unknown_layout(f"a Discourse list as JSON, with `{'.'.join(keys)}`")
    return entries


def _search_topics(document: Document) -> list[dict[str, Any]]:
    if document.at("topics"):
        return _entries(document, "topics")
    if document.at("posts") is None and document.at("grouped_search_result") is not None:
        return []
    posts = [post for post in _entries(document, "posts") if _has_number(post, "topic_id")]
    return [{"id": topic} for topic in dict.fromkeys(post["topic_id"] for post in posts)]


def _has_number(entry: Any, key: str) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get(key), int)
