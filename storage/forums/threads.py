"""Reads the listed threads that have changed. One that fails is set aside, and tried again on later runs.

The state holds each thread's progress under `topics`, with the `mark` that its list showed when it was last
read whole, and the threads that failed under `failing`.

A failing thread's time counts as not collected for a week at most, and a missing thread is then given up.
Three new failures in a row stop the source; a missing thread and ambiguous dates are not counted among them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict

from storage.errors import InputError
from storage.forums.dates import DAY
from storage.forums.errors import AmbiguousDates, Blocked, PageMissing, SourceUnavailable
from storage.forums.posts import State, Step, Thread
from storage.forums.spans import Window, merged, without

PATIENCE = 7 * DAY  # for which something that fails keeps its time from counting as collected
_FAILURES_IN_A_ROW = 3  # then the trouble is the site's
_NAMED_FAILURES = 3


class Threads:
    def __init__(self, read: Callable[[Thread], Iterator[Step]], state: State, window: Window) -> None:
        self._read, self._state, self._window = read, state, window
        self._topics: State = state.setdefault("topics", {})
        self._failing: State = state.setdefault("failing", {})
        self._tried: set[str] = set()
        self._in_a_row = 0

    def has_changed(self, thread: Thread) -> bool:
        """And is wanted."""
        is_unchanged = any(thread.mark) and self._topics.get(thread.id, {}).get("mark") == thread.mark
        is_early = 0 < thread.activity < (self._window.start or 0)
        is_late = self._window.end and thread.created > self._window.end
        return not (is_unchanged or is_early or is_late)

    def read(self, thread: Thread) -> Iterator[Step]:
        if thread.id in self._tried or not self.has_changed(thread):
            return
        self._tried.add(thread.id)
        try:
            yield from self._read(thread)
        except Blocked:
            raise
        except (SourceUnavailable, InputError) as error:
            is_news = thread.id not in self._failing
            self._set_aside(thread, error)
            self._in_a_row += is_news and not isinstance(error, PageMissing | AmbiguousDates)
            yield Step()
            if self._in_a_row == _FAILURES_IN_A_ROW:
                raise
        else:
            self._topics[thread.id]["mark"] = thread.mark
            self._failing.pop(thread.id, None)
            self._in_a_row = 0

    def retry(self) -> Iterator[Step]:
        """Those that this run has not tried, and then a warning of all that still fail."""
        for name, failure in list(self._failing.items()):
            thread = Thread(**failure["thread"])
            if not self.has_changed(thread) or (failure["is_missing"] and self._is_given_up(failure)):
                del self._failing[name]
            else:
                yield from self.read(thread)
        errors = [failure["error"] for failure in self._failing.values()]
        warnings = [f"a thread was skipped, and will be tried again: {error}." for error in errors]
        if len(errors) > _NAMED_FAILURES:
            warnings[_NAMED_FAILURES:] = [f"so were {len(errors) - _NAMED_FAILURES:,} more threads."]
        yield Step(warnings=warnings)

    def cover(self, first: int) -> None:
        """Record as collected from `first` on, but for where the failing threads' posts may lie."""
        window, unread = self._window, []
        for name, failure in self._failing.items():
            if not self._is_given_up(failure):
                thread, mark = failure["thread"], self._topics[name].get("mark") or [0]
                unread.append([mark[0] or thread["created"], thread["activity"] or window.last])
        whole = without([[max(first, window.start or 0), window.last]], unread)
        self._state["spans"] = merged([*self._state["spans"], *whole])

    def cover_all(self) -> None:
        self._state["origin"] = self._state.get("began", self._window.now) // DAY * DAY
        if self._failing:  # one of them may be older than any that was read
            self._state["origin"] = min(self._state["origin"], self._window.start or 0)
        self.cover(self._state["origin"])

    def _set_aside(self, thread: Thread, error: Exception) -> None:
        self._topics.setdefault(thread.id, {})
        self._failing[thread.id] = {
            "thread": asdict(thread),
            "since": self._failing.get(thread.id, {}).get("since", self._window.now),
            "is_missing": isinstance(error, PageMissing),
            "error": str(error).rstrip("."),
        }
        if isinstance(error, AmbiguousDates):  # another thread may yet show the order
            self._tried.discard(thread.id)

    def _is_given_up(self, failure: State) -> bool:
        return self._window.now - failure["since"] > PATIENCE
