"""How far a search service's index has come. It can stall, and fill in late after an outage.

The service is asked for its newest comment on any subject, and later time does not count as collected. What
the index reached within the last `LAG` is read again, so a comment is found if it is indexed no later than
that after those around it.
"""

from __future__ import annotations

from collections.abc import Callable

from storage.forums.dates import DAY, day_of
from storage.forums.posts import State

LAG = 3 * DAY  # for which a stretch is read again once the index has reached it
_STALLED_AFTER = 2 * DAY


class Index:
    """`probe` gives the time of the newest item on any subject. Items are not final until `flags_after`.

    The state holds the recent runs' `frontiers`, each as [when the run began, the newest item it saw].
    """

    def __init__(self, state: State, probe: Callable[[], int], now: int, flags_after: int = 0) -> None:
        self._state, self._probe, self._now, self._flags_after = state, probe, now, flags_after
        earlier = state.get("frontiers", [])
        aged = sum(run <= now - LAG for run, _ in earlier)
        self._earlier = earlier[max(aged - 1, 0) :]
        self.frontier = earlier[-1][1] if earlier else 0
        self._wanted_to: int | None = None

    def look(self, last: int) -> None:
        """Ask once a run, and only if a stretch that ends at `last` depends on the answer."""
        if last > self.settled_to:
            if self._wanted_to is None:
                self.note(self._probe())
            self._wanted_to = max(last, self._wanted_to or 0)

    def note(self, moment: int) -> None:
        if min(moment, self._now) > self.frontier:
            self.frontier = min(moment, self._now)
            self._state["frontiers"] = [*self._earlier, [self._now, self.frontier]]

    @property
    def whole_to(self) -> int:
        """Up to here, finding nothing means that nothing was written."""
        return min(self.frontier, self._now - self._flags_after)

    @property
    def settled_to(self) -> int:
        """What the index has only just caught up on may have holes, however old it is."""
        run, reached = self._earlier[0] if self._earlier else (self._now, self.frontier)
        return min(self.frontier - LAG, reached if run <= self._now - LAG else reached - LAG)

    def warnings(self) -> list[str]:
        if not self.frontier or (self._wanted_to or 0) - self.frontier < _STALLED_AFTER:
            return []
        return [
            f"the service has nothing newer than {day_of(self.frontier)}. Its index may be behind, so the "
            "time since counts as not collected, rather than as silence."
        ]
