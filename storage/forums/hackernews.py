"""Hacker News, through Algolia's search.

From its source or docs: the search's filters and tags, its loose matching, and that a comment is not found
by its story's title.
From saved replies: the fields of a hit.
Reported or inferred: the cap of 1,000 hits, late indexing after an outage, and that a story closes after two
weeks.
"""

from __future__ import annotations

import html
import re
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from storage.forums.dates import machine_time
from storage.forums.errors import RequestRefused
from storage.forums.fetch import Fetcher
from storage.forums.markup import fragment_words, one_line
from storage.forums.notices import page_of
from storage.forums.posts import Document, Page, Post
from storage.forums.settings import ForumSource

SERVICE = "https://hn.algolia.com"
FLAGS_AFTER = 0
_MOST_HITS = 1000  # of one query, over all its pages
_EXPECTED = "a JSON reply of the Hacker News search, with `hits`"
_PLACEHOLDERS = ("[deleted]", "[dead]", "[flagged]", "[delayed]")


def parse(document: Document, source: ForumSource) -> Page:
    """A reply of the search, or the tree of one item."""
    hits = document.at("hits")
    if hits == []:
        return Page([])
    if not isinstance(hits, list):
        hits = _comments_of_tree(document.json)
    return page_of(document, [_post(hit) for hit in hits], _EXPECTED)


def address(source: ForumSource) -> str:
    parts = urlsplit(source.url or SERVICE)
    if parts.hostname == "news.ycombinator.com":
        parts = urlsplit(SERVICE)
    prefix = re.sub(r"(/api)?(/v1)?(/search|/search_by_date|/item|/items/\d+)?/*$", "", parts.path, count=1)
    return f"{parts.scheme}://{parts.netloc}{prefix}/api/v1/search_by_date"


def query_of(source: ForumSource) -> str | None:
    given = dict(parse_qsl(urlsplit(source.url or "").query))
    return source.query or given.get("query") or given.get("q")


def story_of(source: ForumSource) -> str | None:
    story = re.search(r"(?:/item\?id=|/items/|story_)(\d+)", source.url or "")
    return story[1] if story else None


def newest_item(source: ForumSource, fetcher: Fetcher) -> int:
    """When the newest comment in the index was written, or 0."""
    document = fetcher.get(address(source), {"tags": "comment", "hitsPerPage": 1}, counted=False)
    return max((post.posted_at for post in parse(document, source).posts), default=0)


class Search:
    """With the tag `story` it finds stories, each as a post that holds its title."""

    def __init__(self, source: ForumSource, fetcher: Fetcher, words: str, tags: str) -> None:
        self._source, self._fetcher, self._words, self._tags = source, fetcher, words, tags

    def newest(self, first: int, last: int | None, *, counted: bool) -> tuple[Page, bool | None]:
        document = self._ask(first, last, 0, counted=counted)
        page = self._parse(document)
        if not page.posts:
            if message := document.at("message"):
                raise RequestRefused(f"{document.name} was refused ({str(message)[:200]!r})")
            return page, False
        total, pages, size = (
            len(document.at("hits") or ()),
            document.at("nbPages"),
            document.at("hitsPerPage"),
        )
        if total >= _MOST_HITS or (isinstance(pages, int) and pages > 1):
            return page, True
        is_short = isinstance(size, int) and total < size
        return page, False if is_short and document.at("nbHits") == total else None

    def rest_of_second(self, second: int, known: Page) -> tuple[Page, bool]:
        posts: dict[str, Post] = {post.id: post for post in known.posts}
        for number in range(1, _MOST_HITS // len(posts)):
            page = self._parse(self._ask(second, second, number, counted=False))
            if posts.keys() >= set(page.ids):
                break
            posts |= {post.id: post for post in page.posts}
        return Page(list(posts.values())), len(posts) < _MOST_HITS

    def simplify(self) -> bool:
        return False

    def _parse(self, document: Document) -> Page:
        hits = document.at("hits")
        if self._tags != "story" or not isinstance(hits, list):
            return parse(document, self._source)
        return Page(list(filter(None, map(_story, hits))))

    def _ask(self, first: int, last: int | None, page: int, *, counted: bool) -> Document:
        bounds = f"created_at_i>{max(first - 1, 0)}" + ("" if last is None else f",created_at_i<{last + 1}")
        parameters = {
            "query": self._words,
            "tags": self._tags,
            "numericFilters": bounds,
            "hitsPerPage": _MOST_HITS,
            "page": page,
        }
        return self._fetcher.get(address(self._source), parameters, counted=counted)


def _comments_of_tree(item: Any) -> list[dict[str, Any]]:
    comments, waiting = [], [item]
    story = {"story_title": item.get("title")} if isinstance(item, dict) else {}
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            if item.get("type") == "comment":
                comments.append(item | story | {"objectID": item.get("id"), "comment_text": item.get("text")})
            if isinstance(item.get("children"), list):
                waiting += reversed(item["children"])
    return comments


def _post(hit: Any) -> Post | None:
    if not isinstance(hit, dict):
        return None
    posted_at = machine_time(hit.get("created_at_i")) or machine_time(hit.get("created_at"))
    if not hit.get("objectID") or posted_at is None:
        return None
    paragraphs = [_words(part) for part in re.split(r"<p\b[^>]*>", str(hit.get("comment_text") or ""))]
    text = " ".join(words for words in paragraphs if words and not words.startswith(">"))
    quoted = " ".join(words for words in paragraphs if words.startswith(">"))
    context = f"{hit.get('story_title') or ''} |||| {quoted}"
    author = str(hit.get("author") or "")
    return Post(str(hit["objectID"]), posted_at, text, text in _PLACEHOLDERS, context, author=author)


def _story(hit: Any) -> Post | None:
    """One without comments counts as removed, since there is nothing under it to read."""
    post = _post(hit)
    if post is None or not post.id.isdigit() or not hit.get("title"):
        return None
    return Post(post.id, post.posted_at, str(hit["title"]), removed=hit.get("num_comments") == 0)


def _words(paragraph: str) -> str:
    return fragment_words(paragraph) if "<" in paragraph else one_line(html.unescape(paragraph))
