"""Collects from Hacker News or Reddit. One entry makes several searches, each with its progress in `parts`.

On Reddit there is one for each subreddit's comments and one for its submissions. On Hacker News there is one
for each side of an OR and one for the stories that match it. They take turns, newest first, and a stretch is
collected when all of them have read it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from storage.forums import hackernews, reddit
from storage.forums.dates import DAY
from storage.forums.errors import PageMissing, RequestRefused
from storage.forums.fetch import Fetcher
from storage.forums.interleave import interleave
from storage.forums.launches import Launch, by_priority
from storage.forums.matching import Query, alternatives
from storage.forums.posts import Post, State, Step
from storage.forums.search_index import Index
from storage.forums.settings import ForumSource
from storage.forums.spans import Spans, Window, common, merged
from storage.forums.walk_by_time import SearchReader
from storage.forums.walk_stories import StoryReader

Reader = SearchReader | StoryReader


def walk(source: ForumSource, fetcher: Fetcher, state: State, window: Window) -> Iterator[Step]:
    searches = _Searches(source, fetcher, state, window.now)
    query = hackernews.query_of(source) if source.forum == "hackernews" else source.query
    yield from searches.read(query or "", state, window)
    yield Step(warnings=searches.index.warnings())


def walk_launches(
    source: ForumSource, fetcher: Fetcher, state: State, wanted: Window, launches: Sequence[Launch]
) -> Iterator[Step]:
    """Each launch in turn, by its names. The state holds each one's own under `launches`."""
    searches, each = _Searches(source, fetcher, state, wanted.now), state.setdefault("launches", {})
    any_name = Query(" OR ".join(launch.query for launch in launches))
    windows = [launch.window(wanted) for launch in launches]
    whole = replace(wanted, start=min(window.start or 0 for window in windows))
    try:
        for launch in by_priority(launches, wanted.now):
            query, progress = Query(launch.query), each.setdefault(launch.name, {})
            for step in searches.read(launch.query, progress, launch.window(wanted), needs_words=True):
                state["spans"] = merged([*state.get("spans", []), *progress["spans"]])
                posts = [post for post in step.posts if post.removed or query.finds(post)]
                yield replace(step, posts=[_assigned(post, launch, any_name) for post in posts])
    except RequestRefused:
        if source.forum != "reddit":
            raise
        yield Step(warnings=["the archive cannot search this subreddit by name, so all of it is read."])
        everything = state.setdefault("everything", {})
        for step in searches.read("", everything, whole):
            state["spans"] = merged([*state.get("spans", []), *everything["spans"]])
            yield step
    yield Step(warnings=searches.index.warnings())


def _assigned(post: Post, launch: Launch, any_name: Query) -> Post:
    """A comment that names no launch itself was found by its story's title, or by what it quotes."""
    return post if post.removed or any_name.matches(post.text) else replace(post, generation=launch.name)


class _Searches:
    def __init__(self, source: ForumSource, fetcher: Fetcher, state: State, now: int) -> None:
        self._source, self._fetcher = source, fetcher
        service = reddit if source.forum == "reddit" else hackernews
        self.index = Index(state, partial(service.newest_item, source, fetcher), now, service.FLAGS_AFTER)

    def read(self, query: str, state: State, window: Window, *, needs_words: bool = False) -> Iterator[Step]:
        parts = state.setdefault("parts", {})
        if self._source.forum == "reddit":
            readers = list(self._reddit(query, parts, window, needs_words))
        else:
            readers = list(self._hackernews(query, parts, window))

        def record() -> None:
            # With no start given, the record begins with the first comment and not in 1970.
            oldest = min((part.get("oldest", window.now) for part in parts.values()), default=window.now)
            state["origin"] = window.start or oldest // DAY * DAY
            state["spans"] = common([[[state["origin"], window.last]], *(each.spans for each in readers)])

        record()
        for step in interleave(readers):
            record()
            yield step

    def _hackernews(self, query: str, parts: State, window: Window) -> Iterator[Reader]:
        source, fetcher, story = self._source, self._fetcher, hackernews.story_of(self._source)
        # The search knows no OR. One story is read whole, as its title may match.
        for words in [""] if story else alternatives(query):
            search = hackernews.Search(
                source, fetcher, words, f"comment,story_{story}" if story else "comment"
            )
            yield SearchReader(search, parts.setdefault(f"comments {words}", {}), window, self.index)
            if words:
                progress = parts.setdefault(f"stories {words}", {})
                yield StoryReader(source, fetcher, words, progress, window, self.index)

    def _reddit(self, query: str, parts: State, window: Window, needs_words: bool) -> Iterator[Reader]:
        for subreddit in reddit.subreddits_of(self._source):
            for kind in reddit.kinds_of(self._source):
                search = reddit.Search(self._source, self._fetcher, subreddit, kind, query, needs_words)
                progress = parts.setdefault(f"{kind} {subreddit} {query}", {})
                reader = _Submissions if kind == "posts" else SearchReader
                yield reader(search, progress, window, self.index)


class _Submissions(SearchReader):
    """A server that has never had submissions does not hold up its comments."""

    _is_absent = False

    @property
    def spans(self) -> Spans:
        return [[0, self._window.last]] if self._is_absent else super().spans

    def steps(self) -> Iterator[Step]:
        try:
            yield from super().steps()
        except PageMissing as missing:
            if self._progress:
                raise
            self._is_absent = True
            yield Step(warnings=[f"only comments were collected, and no submissions: {missing}."])
