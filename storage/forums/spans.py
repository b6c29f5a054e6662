"""The stretches of time that were wholly collected, kept in the state as [first second, last second]."""

from collections.abc import Sequence
from dataclasses import dataclass

from storage.forums.posts import State

Spans = list[list[int]]


@dataclass(frozen=True)
class Window:
    """The time that is wanted, both ends included. None is no bound."""

    start: int | None
    end: int | None
    now: int

    @property
    def last(self) -> int:
        """The latest second that this run can vouch for."""
        return self.now if self.end is None else min(self.end, self.now)

    def holds(self, moment: int) -> bool:
        return (self.start is None or moment >= self.start) and (self.end is None or moment <= self.end)

    def cover(self, state: State, first: int, last: int | None = None) -> None:
        """Record as collected the part of this stretch that is wanted. It runs to the present by default."""
        last = self.last if last is None else min(last, self.last)
        state["spans"] = merged([*state.get("spans", []), [max(first, self.start or 0), last]])


def merged(spans: Spans) -> Spans:
    result: Spans = []
    for first, last in sorted(span for span in spans if span[0] <= span[1]):
        if result and first <= result[-1][1] + 1:
            result[-1][1] = max(result[-1][1], last)
        else:
            result.append([first, last])
    return result


def gaps(spans: Spans, first: int, last: int) -> list[tuple[int, int]]:
    """The parts of [first, last] that no span holds, oldest first."""
    missing = []
    for start, end in merged(spans):
        missing.append((first, min(start - 1, last)))
        first = max(first, end + 1)
    return [(start, end) for start, end in [*missing, (first, last)] if start <= end]


def without(spans: Spans, holes: Spans) -> Spans:
    return [list(gap) for first, last in merged(spans) for gap in gaps(holes, first, last)]


def common(sets: Sequence[Spans]) -> Spans:
    """What every one of the sets holds."""
    shared = merged(sets[0])
    for spans in sets[1:]:
        shared = without(shared, without(shared, spans))
    return shared


def holds(spans: Spans, moment: int) -> bool:
    return any(first <= moment <= last for first, last in spans)
