"""Takes turns among readers that go back in time, so that a run cut short has read the newest of each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

from storage.forums.posts import Step


class Backwards(Protocol):
    @property
    def position(self) -> int:
        """Everything later than this second has been read."""

    def steps(self) -> Iterator[Step]: ...


def interleave(readers: Sequence[Backwards]) -> Iterator[Step]:
    """A step of whichever is furthest behind, the first of equals. `readers` may grow meanwhile."""
    running: dict[int, Iterator[Step]] = {}
    finished: set[int] = set()
    while waiting := [number for number in range(len(readers)) if number not in finished]:
        number = max(waiting, key=lambda number: readers[number].position)
        if number not in running:
            running[number] = readers[number].steps()
        if (step := next(running[number], None)) is None:
            finished.add(number)
        else:
            yield step
