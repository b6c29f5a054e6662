"""Collects one source, a batch at a time."""

from __future__ import annotations

import json
import logging
import re
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from storage.forums import (
    discourse,
    dumps,
    gsmarena,
    hackernews,
    phpbb,
    reddit,
    saved,
    walk_board,
    walk_discourse,
    walk_newest_first,
    walk_search,
    xenforo,
)
from storage.forums.dates import start_of
from storage.forums.errors import Blocked, PageLimitReached
from storage.forums.fetch import LONGEST_WAIT, MAX_PAGES, Fetcher
from storage.forums.hosts import site_of
from storage.forums.launches import Launch
from storage.forums.matching import Query
from storage.forums.posts import Post, State, Step
from storage.forums.progress import wanted_by
from storage.forums.settings import ForumSource
from storage.forums.spans import Window
from storage.forums.upgrade import upgraded

PARSERS: dict[str, saved.Parser] = {
    "discourse": discourse.parse,
    "gsmarena": gsmarena.parse,
    "hackernews": hackernews.parse,
    "phpbb": phpbb.parse,
    "xenforo": xenforo.parse,
}
_SEARCH_SERVICES = {"hackernews": hackernews, "reddit": reddit}
MAX_COMMENT_LENGTH = 100_000
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class Batch:
    """`comments` has id, posted_at (UTC), text, generation and author. Save it and `state` together."""

    comments: pd.DataFrame
    state: State
    warnings: list[str] = field(default_factory=list)
    deleted_ids: list[str] = field(default_factory=list)
    read: int = 0  # posts, kept or not
    is_at_limit: bool = False  # of pages, which its warning says


def collect(
    source: ForumSource,
    state: State,
    *,
    base_dir: Path,
    since: date | None = None,
    launches: Sequence[Launch] = (),
) -> Generator[Batch, None, None]:
    """What `state` does not yet hold.

    `since` bounds searches and lists when the source sets no start. Threads and files are read whole.
    A search without a query looks for each of a catalogue's `launches`.
    """
    state = _copy(state)
    _respect_block(source, state.pop("blocked_until", 0))
    is_new, state = not state, upgraded(source, state)
    wanted = wanted_by(source)
    post_filter = _PostFilter(source, wanted)
    saved_state = _copy(state)
    try:
        with closing(_steps(source, state, base_dir, wanted, since, launches)) as steps:
            for step in steps:
                saved_state = _copy(state)
                yield post_filter.batch(step, saved_state)
    except PageLimitReached:
        limit = source.max_pages or MAX_PAGES
        warning = (
            f"stopped at this run's limit of {limit:,} pages (`max_pages`). The next run goes on from there."
        )
        yield replace(post_filter.batch(Step(warnings=[warning]), state), is_at_limit=True)
    except Blocked as block:
        if block.until:
            yield post_filter.batch(Step(), {**saved_state, "blocked_until": block.until})
        raise
    else:
        if is_new and not post_filter.accepted and not post_filter.warned:
            yield post_filter.batch(Step(warnings=[post_filter.why_empty()]), state)


def searches_launches(source: ForumSource) -> bool:
    """Whether, in a catalogue, it names nothing else to look for."""
    if source.is_local or source.query or source.generation:
        return False
    if source.forum == "hackernews":
        return not hackernews.query_of(source) and not hackernews.story_of(source)
    return source.forum == "reddit" and not reddit.thread_of(source)


def site(source: ForumSource) -> object:
    """Equal for sources that fetch from one site."""
    return site_of(_address(source))


def _address(source: ForumSource) -> str:
    service = _SEARCH_SERVICES.get(source.forum)
    return service.address(source) if service else source.url or ""


def _copy(state: State) -> State:
    return json.loads(json.dumps(state))  # several times as fast as deepcopy, on a board's large state


def _respect_block(source: ForumSource, until: float) -> None:
    wait = until - time.time()
    if wait > LONGEST_WAIT:
        moment = datetime.fromtimestamp(until, UTC)
        raise Blocked(
            f"the site blocks us, and asked for no requests until {moment:%Y-%m-%d %H:%M} UTC", until
        )
    if wait > 0:
        log.info("%s: waiting %.0f s, as the site asked", source.label, wait)
        time.sleep(wait)


def _steps(
    source: ForumSource,
    state: State,
    base_dir: Path,
    wanted: Window,
    since: date | None,
    launches: Sequence[Launch],
) -> Generator[Step, None, None]:
    if source.is_local:
        if source.forum == "reddit":
            yield from dumps.walk(source, base_dir)
        else:
            yield from saved.walk(source, PARSERS[source.forum], base_dir)
        return
    bounded = wanted
    if since and not source.since and start_of(since) <= wanted.last:
        bounded = Window(max(start_of(since), 0), wanted.end, wanted.now)
    with closing(Fetcher(source, _address(source))) as fetcher:
        if launches and searches_launches(source):
            yield from walk_search.walk_launches(source, fetcher, state, wanted, launches)
        elif source.forum in _SEARCH_SERVICES:
            yield from walk_search.walk(source, fetcher, state, bounded)
        elif source.forum == "discourse":
            yield from walk_discourse.walk(source, fetcher, state, bounded)
        elif source.forum == "gsmarena":
            yield from walk_newest_first.walk(source, fetcher, state, wanted)
        elif source.forum == "xenforo":
            yield from walk_board.walk(xenforo, source, fetcher, state, wanted, bounded)
        else:
            yield from walk_board.walk(phpbb, source, fetcher, state, wanted, bounded)


class _PostFilter:
    """Keeps the posts that the source asks for."""

    def __init__(self, source: ForumSource, wanted: Window) -> None:
        self._label, self._wanted = source.label, wanted
        query = source.query
        if source.forum == "hackernews":
            query = hackernews.query_of(source)
        elif source.forum == "discourse":
            query = walk_discourse.words_of(source)
        self._query, self._drops_submissions = Query(query), source.submissions is False
        self.warned: set[str] = set()
        self._read = self.accepted = 0

    def batch(self, step: Step, state: State) -> Batch:
        posts = list({post.id: post for post in step.posts if self._accepts(post)}.values())
        self._read += len(step.posts)
        self.accepted += len(posts)
        comments = pd.DataFrame(
            {
                "id": pd.array([_storable(post.id) for post in posts], dtype="str"),
                "posted_at": np.array([post.posted_at for post in posts], "datetime64[s]").astype(
                    "datetime64[us]"
                ),
                "text": pd.array([_storable(post.text) for post in posts], dtype="str"),
                "generation": pd.array([post.generation for post in posts], dtype="str"),
                "author": pd.array([_storable(post.author) for post in posts], dtype="str"),
            }
        )
        warnings = [warning for warning in dict.fromkeys(step.warnings) if warning not in self.warned]
        self.warned.update(warnings)
        deleted = [*step.deleted_ids, *(_storable(post.id) for post in step.posts if post.removed)]
        return Batch(
            comments, state, [f"{self._label}: {warning}" for warning in warnings], deleted, len(step.posts)
        )

    def why_empty(self) -> str:
        if not self._read:
            return "no comments were found. Check `query`, `subreddit`, `since` and `until`."
        return f"none of the {self._read:,} posts that were read fits `query`, `since` and `until`."

    def _accepts(self, post: Post) -> bool:
        if post.removed or not post.text or not self._wanted.holds(post.posted_at):
            return False
        is_unwanted = self._drops_submissions and post.id.startswith("t3_")
        return not is_unwanted and self._query.finds(post)


def _storable(text: str) -> str:
    return _UNSTORABLE.sub("", text[:MAX_COMMENT_LENGTH])
