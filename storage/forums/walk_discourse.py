"""Finds the topics behind a Discourse address: one topic, a category, a tag, a search or the whole site."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any
from urllib.parse import parse_qsl, quote, urlsplit

from storage.forums import walk_lists
from storage.forums.dates import DAY, day_of, machine_time
from storage.forums.discourse import read_topic
from storage.forums.errors import PageMissing, SourceUnavailable
from storage.forums.fetch import Fetcher
from storage.forums.matching import alternatives
from storage.forums.notices import why_unreadable
from storage.forums.posts import Document, State, Step, Thread, ThreadList
from storage.forums.settings import ForumSource
from storage.forums.spans import Window
from storage.forums.threads import Threads

_ROUTE = re.compile(r"(?P<prefix>.*?)(?P<route>/(t|c|tags?)/.+|/(latest|top|new|hot|categories|search))?")
_SEARCH_PAGES = 10
_FIRST_FORUM = date(2013, 1, 1)


def walk(source: ForumSource, fetcher: Fetcher, state: State, window: Window) -> Iterator[Step]:
    state.setdefault("spans", [])
    base, route = split_address(source.url or "")
    site, query = _Site(base, source, fetcher, state, window), query_of(source)
    route = re.sub(r"/l/\w+(/\w+)?$", "", route)
    if route.startswith("/t/"):
        yield from site.one_topic(_topic_of(route))
    elif route.startswith("/tag"):
        yield from walk_lists.walk(site, [f"{base}{route}.json"], state, window)
    elif route.startswith("/c/"):
        yield from walk_lists.walk(site, site.category_lists(route), state, window)
    elif query and fetcher.allows(f"{base}/search.json?q=a"):
        yield from site.search_for(query)
    else:
        if query and not state.get("topics"):
            yield Step(warnings=["robots.txt forbids the search, so every topic is read to find the query."])
        yield from walk_lists.walk(site, site.all_lists(), state, window)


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
    fetched: dict[str, Document] = field(default_factory=dict)

    def one_topic(self, topic: str) -> Iterator[Step]:
        state = self.state
        is_first_read = not state.get("topics", {}).get(topic, {}).get("is_read")
        for step in self.read(Thread(topic)):
            state["origin"] = state.get("began", self.window.now) // DAY * DAY
            if step.posts and is_first_read and not state["topics"][topic].get("absent"):
                self.window.cover(state, state["origin"], step.posts[-1].posted_at - 1)
            yield step
        state["topics"][topic]["is_read"] = True
        self.window.cover(state, state["origin"])
        yield Step()

    def read(self, thread: Thread) -> Iterator[Step]:
        return read_topic(self.base, thread.id, self.source, self.fetcher, self.state)

    def list_page(self, url: str) -> tuple[Document, ThreadList]:
        document = self.fetched.pop(url, None) or self._by_activity(url)
        threads = [_thread(topic) for topic in _entries(document, "topic_list", "topics")]
        more = document.at("topic_list", "more_topics_url")
        following = re.sub(r"(\.json)?(\?|$)", r".json\2", str(more), count=1) if more else None
        return document, ThreadList(threads, following)

    def all_lists(self) -> list[str]:
        """/latest leaves out the muted categories, so each that it does not show has its own list read."""
        latest = f"{self.base}/latest.json"
        with suppress(PageMissing):
            self.fetched[latest] = self._by_activity(latest)
        topics = _entries(self.fetched[latest], "topic_list", "topics") if self.fetched else []
        shown = {str(topic.get("category_id")) for topic in topics if not topic.get("pinned")}
        routes = [route for route in self._categories() if route.rpartition("/")[2] not in shown]
        return [*self.fetched, *map(self._list_of, routes)] or [latest]

    def category_lists(self, route: str) -> list[str]:
        """Its own list leaves out its muted subcategories."""
        name = route.rpartition("/")[2]
        below = [other for other, parents in self._categories().items() if name in parents]
        return [self._list_of(each) for each in (route, *below)]

    def search_for(self, query: str) -> Iterator[Step]:
        state, threads = self.state, Threads(self.read, self.state, self.window)
        if (self.window.start or 0) < state.get("start", 0):  # the project now reaches further back
            state.pop("caught_up", None)
        state["start"] = self.window.start or 0
        newest = state.get("caught_up", 0)
        for words in alternatives(query):
            for thread in self._search(words):
                newest = max(newest, min(thread.activity, self.window.now))
                yield from threads.read(thread)
        yield from threads.retry()
        state["caught_up"] = newest
        threads.cover_all()
        yield Step()

    def _search(self, query: str, days: tuple[date, date] | None = None) -> Iterator[Thread]:
        """A search lists ten pages at most, so a longer one is split by date."""
        bounds = f" after:{days[0] - timedelta(1)} before:{days[1] + timedelta(1)}" if days else ""
        for number in range(1, _SEARCH_PAGES + 1):
            parameters = {"q": query + bounds, "page": number}
            document = self.fetcher.get(f"{self.base}/search.json", parameters, counted=False)
            if error := document.at("grouped_search_result", "error"):
                raise SourceUnavailable(f"{document.name} failed ({str(error)[:200]!r})")
            yield from map(_thread, _search_topics(document))
            if not document.at("grouped_search_result", "more_full_page_results"):
                return
        floor = max(self.state.get("caught_up", 0), self.window.start or 0)
        first, last = days or (max(day_of(floor), _FIRST_FORUM), day_of(self.window.last))
        if days and first >= last:
            raise SourceUnavailable(f"the search lists too much for {first} alone. Narrow `query`")
        middle = first + (last - first) // 2
        if middle < last:
            yield from self._search(query, (middle + timedelta(1), last))
        yield from self._search(query, (first, middle))

    def _by_activity(self, url: str) -> Document:
        """A category has a sort order of its own unless one is asked for."""
        address, _, query = url.partition("?")
        return self.fetcher.get(address, dict(parse_qsl(query)) | {"order": "activity"}, counted=False)

    def _list_of(self, route: str) -> str:
        """The bare address serves the category's default view, which may be Top."""
        return f"{self.base}{route}/l/latest.json"

    def _categories(self) -> dict[str, set[str]]:
        """Each one's route, with the ids and slugs of those above it. Without the page, as last seen."""
        with suppress(PageMissing):
            address, parameters = f"{self.base}/categories.json", {"include_subcategories": "true"}
            document = self.fetcher.get(address, parameters, counted=False)
            self.state["categories"] = dict(_routes(_entries(document, "category_list", "categories")))
        return {route: set(above) for route, above in self.state.get("categories", {}).items()}


def _routes(
    categories: list[Any], slugs: str = "", above: Sequence[str] = ()
) -> Iterator[tuple[str, list[str]]]:
    for category in (entry for entry in categories if _has_number(entry, "id")):
        slug = quote(str(category.get("slug") or f"{category['id']}-category"), safe="%")
        yield f"/c{slugs}/{slug}/{category['id']}", list(above)
        children, ids = category.get("subcategory_list"), category.get("subcategory_ids")
        if not isinstance(children, list):
            children = [{"id": child} for child in ids] if isinstance(ids, list) else []
        yield from _routes(children, f"{slugs}/{slug}", [*above, slug, str(category["id"])])


def _thread(topic: dict[str, Any]) -> Thread:
    bumped, posted, created = (
        machine_time(topic.get(key)) or 0 for key in ("bumped_at", "last_posted_at", "created_at")
    )
    activity = max(bumped, posted)
    mark = [activity, topic.get("posts_count"), topic.get("highest_post_number")]
    return Thread(str(topic["id"]), activity, bumped or posted, created, mark, bool(topic.get("pinned")))


def _entries(document: Document, *keys: str) -> list[dict[str, Any]]:
    entries = document.at(*keys)
    if not isinstance(entries, list) or not all(_has_number(entry, "id") for entry in entries):
        raise why_unreadable(document, f"a Discourse list as JSON, with `{'.'.join(keys)}`")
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
