"""Follows a site's lists of threads, by latest activity, down to where an earlier run had caught up.

For each list the state holds the activity that it has `caught_up` to, and when it was last `swept` whole.

A sweep goes back to the start of the time that is wanted. A late post in a thread that has been quiet for
longer than `_LOOK_BACK` may have to wait for one. The lists of sub-boards take turns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol
from urllib.parse import urlsplit

from storage.errors import InputError
from storage.forums.dates import DAY
from storage.forums.errors import Blocked, LoginPage, MovedAway, SourceUnavailable
from storage.forums.hosts import link_on_site
from storage.forums.interleave import interleave
from storage.forums.posts import Document, State, Step, Thread, ThreadList
from storage.forums.settings import public_address
from storage.forums.spans import Window
from storage.forums.threads import PATIENCE, Threads

# A thread that is approved late or moved here does not rise to the top. So the last days are always looked
# through, and the whole list now and then.
_LOOK_BACK = 3 * DAY
_SWEEP_EVERY = 14 * DAY
_MOST_PAGES = 5_000
_MOST_LISTS = 2_000
_REPEATS_THAT_END_PAGING = 3


class Site(Protocol):
    def list_page(self, url: str) -> tuple[Document, ThreadList]: ...

    def read(self, thread: Thread) -> Iterator[Step]: ...


def walk(site: Site, urls: Sequence[str], state: State, window: Window) -> Iterator[Step]:
    """The first of `urls` is the one that was asked for: its failure is the source's."""
    lists = _Lists(site, state, window)
    lists.add(urls)
    state.setdefault("origin", state["spans"][0][0] if state["spans"] else 0)
    for step in interleave(lists.readers):
        lists.record()
        yield step
    yield from lists.threads.retry()
    lists.record()
    yield Step()


class _Lists:
    def __init__(self, site: Site, state: State, window: Window) -> None:
        self.site, self.window, self.threads = site, window, Threads(site.read, state, window)
        self.readers: list[_ListReader] = []
        self._progress: State = state.setdefault("lists", {})
        self._added: set[str] = set()

    def add(self, urls: Sequence[str]) -> None:
        for url in urls:
            name = urlsplit(public_address(url))._replace(scheme="", netloc="").geturl()
            if name not in self._added and len(self._added) < _MOST_LISTS:
                self._added.add(name)
                self.readers.append(_ListReader(self, url, self._progress.setdefault(name, {})))

    def record(self) -> None:
        position = max(reader.position for reader in self.readers)
        if position < 0:
            self.threads.cover_all()
        else:
            self.threads.cover(position + 1)


class _ListReader:
    def __init__(self, lists: _Lists, url: str, progress: State) -> None:
        self._lists, self._url, self._progress, self._window = lists, url, progress, lists.window
        self.position = self._window.now
        self._seen: set[str] = set()
        self._newest = 0
        start = self._window.start or 0
        self._is_sweep = start < progress.get("start", 0) or (
            self._window.now - progress.get("swept", 0) > _SWEEP_EVERY
        )
        caught_up = 0 if self._is_sweep else min(progress["caught_up"], self._window.now - _LOOK_BACK)
        self._floor = max(caught_up, start)
        # A list that would not be sorted for us can look sorted on its first pages.
        self._is_in_order = self._is_sweep or progress["is_in_order"]

    def steps(self) -> Iterator[Step]:
        url, repeats = self._url, 0
        for number in range(_MOST_PAGES):
            try:
                document, page = self._lists.site.list_page(url)
                risen = self._risen() if self._has_slipped(page) else []
            except (SourceUnavailable, InputError) as error:
                if isinstance(error, Blocked) or self is self._lists.readers[0]:
                    raise
                yield self._skip(error)
                return
            self._lists.add(page.boards)
            unseen = [thread for thread in page.threads if thread.id not in self._seen]
            is_quiet = not any(map(self._lists.threads.has_changed, page.threads))
            yield from self._read(risen, unseen)
            repeats = 0 if unseen else repeats + 1
            if not page.next_link or not page.threads or self._is_far_enough(page, number > 0 and is_quiet):
                self._finish()
                yield Step()
                return
            following = link_on_site(document.url, page.next_link)
            if following is None or repeats == _REPEATS_THAT_END_PAGING:
                break
            url = following
        name = public_address(url)
        yield Step(warnings=[f"{name} goes on at another host or without end, so paging stopped."])

    def _read(self, risen: list[Thread], threads: list[Thread]) -> Iterator[Step]:
        ranks = [self.position, *(thread.rank for thread in threads if not thread.is_pinned)]
        ranks[0] = max(ranks[:2]) if not self._seen else ranks[0]  # our clock may be behind the site's
        self._is_in_order &= all(ranks) and ranks == sorted(ranks, reverse=True)
        pinned = [thread for thread in threads if thread.is_pinned]
        for thread in (*risen, *pinned, *(thread for thread in threads if not thread.is_pinned)):
            self._seen.add(thread.id)
            self._newest = max(self._newest, min(thread.rank, self._window.now))
            if self._is_in_order and not thread.is_pinned and thread not in risen:
                self.position = thread.rank
            yield from self._lists.threads.read(thread)

    def _has_slipped(self, page: ThreadList) -> bool:
        """A thread from the page before shows that another, perhaps unread, has just risen to the top."""
        return any(thread.id in self._seen and not thread.is_pinned for thread in page.threads)

    def _risen(self) -> list[Thread]:
        risen: dict[str, Thread] = {}
        url: str | None = self._url
        while url:
            document, page = self._lists.site.list_page(url)
            threads = [thread for thread in page.threads if not thread.is_pinned]
            is_all_new = any(thread.id not in risen for thread in threads) and not any(
                thread.id in self._seen and not self._lists.threads.has_changed(thread) for thread in threads
            )
            risen |= {thread.id: thread for thread in threads}
            url = link_on_site(document.url, page.next_link) if is_all_new and page.next_link else None
        return list(risen.values())

    def _is_far_enough(self, page: ThreadList, is_quiet: bool) -> bool:
        if self._is_in_order:
            return self.position < self._floor
        # Without dates, a page on which nothing has changed is the best sign that there is.
        return is_quiet and not self._is_sweep and not any(thread.rank for thread in page.threads)

    def _finish(self) -> None:
        progress, self.position = self._progress, -1
        progress.pop("failing_since", None)
        progress["is_in_order"] = self._is_in_order
        progress["caught_up"] = max(self._newest, progress.get("caught_up", 0))
        if self._is_sweep:
            progress |= {"swept": self._window.now, "start": self._window.start or 0}

    def _skip(self, error: Exception) -> Step:
        since = self._progress.setdefault("failing_since", self._window.now)
        is_not_for_guests = isinstance(error, LoginPage | MovedAway) and "swept" not in self._progress
        if is_not_for_guests or self._window.now - since > PATIENCE:
            self.position = -1
        return Step(warnings=[f"a list of threads was skipped: {str(error).rstrip('.')}."])
