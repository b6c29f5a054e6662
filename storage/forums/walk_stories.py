"""The comments under Hacker News stories whose title matches. The search looks at a comment's own text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from storage.forums import hackernews
from storage.forums.dates import DAY
from storage.forums.fetch import Fetcher
from storage.forums.matching import Query
from storage.forums.posts import Post, State, Step
from storage.forums.search_index import Index
from storage.forums.settings import ForumSource
from storage.forums.spans import Spans, Window, holds, merged, without
from storage.forums.walk_by_time import SearchReader

_OPEN_FOR = 14 * DAY  # a story takes comments for two weeks
_STORIES_A_REQUEST = 20


class StoryReader:
    """Its progress holds that of the search for `stories`, and the `groups` of them still to be read."""

    def __init__(
        self, source: ForumSource, fetcher: Fetcher, query: str, progress: State, window: Window, index: Index
    ) -> None:
        self._source, self._fetcher, self._query = source, fetcher, Query(query)
        self._progress, self._window, self._index = progress, window, index
        self._groups: list[State] = progress.setdefault("groups", [])
        self._stories = SearchReader(
            hackernews.Search(source, fetcher, query, "story"),
            progress.setdefault("stories", {}),
            replace(window, start=window.start and max(window.start - _OPEN_FOR, 0)),
            index,
            _OPEN_FOR,
        )

    @property
    def position(self) -> int:
        unread = max([self._stories.position, *(group["last"] for group in self._groups)])
        return min(unread + _OPEN_FOR, self._window.last)

    @property
    def spans(self) -> Spans:
        return self._progress.get("spans", [])

    def steps(self) -> Iterator[Step]:
        yield from self._read_groups()
        for step in self._stories.steps():
            self._add_groups([story for story in step.posts if self._query.matches(story.text)])
            self._record()
            yield Step(warnings=step.warnings)
            yield from self._read_groups()

    def _add_groups(self, stories: list[Post]) -> None:
        waiting = {name for group in self._groups for name in group["ids"]}
        stories = [story for story in stories if story.id not in waiting and not story.removed]
        for start in range(0, len(stories), _STORIES_A_REQUEST):
            group = stories[start : start + _STORIES_A_REQUEST]
            first, last = min(story.posted_at for story in group), max(story.posted_at for story in group)
            is_again = holds(self._stories.read_before, first)
            progress = {"read": [[first, self._window.last]]} if is_again else {}
            self._groups.append(
                {"ids": [story.id for story in group], "first": first, "last": last} | progress
            )

    def _read_groups(self) -> Iterator[Step]:
        while self._groups:
            group = self._groups[0]
            tags = f"comment,({','.join(f'story_{name}' for name in group['ids'])})"
            search = hackernews.Search(self._source, self._fetcher, "", tags)
            window = replace(self._window, start=max(group["first"], self._window.start or 0))
            yield from SearchReader(search, group, window, self._index).steps()
            del self._groups[0]
            self._record()
            yield Step()

    def _record(self) -> None:
        listed = [[first + _OPEN_FOR, last] for first, last in self._stories.spans]
        unread = [[group["first"], group["last"] + _OPEN_FOR] for group in self._groups]
        self._progress["spans"] = merged([*self.spans, *without(listed, unread)])
