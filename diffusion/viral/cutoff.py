"""Whether the silence at the end of a log was observed, or the log just stops."""

import numpy as np

from diffusion.viral.data.events import Events

_RECENT_JOINS = 60
LONGEST_BRIDGE_DAYS = 30


def stops_in_full_flow(events: Events, end: float) -> float | None:
    """When the log breaks off, if it does so before `end` while people were still joining steadily.

    An export made at noon, or a week ago, must not be read as a campaign that suddenly died. One that does
    die tails off, so few of its last joins fall in the last quarter of the time that they span.
    """
    joined = np.sort(events.joined[events.joined < end])
    if len(joined) < _RECENT_JOINS:
        return None
    moments = np.concatenate([joined, events.invited[events.invited < end]])
    last = float(moments.max()) + 1e-6
    if not (joined % 1).any():
        last = np.floor(last) + 1
        _, first, same_day = np.unique(joined, return_index=True, return_counts=True)
        joined = joined + (np.arange(len(joined)) - np.repeat(first, same_day) + 0.5) / np.repeat(
            same_day, same_day
        )
    window = last - joined[-_RECENT_JOINS]
    steady = (joined > last - window / 4).sum() >= _RECENT_JOINS / 8
    # Nights and weekends are silent too.
    usual_silence = np.diff(joined[joined >= min(last - 7, last - window)]).max()
    return last if steady and end - last > max(window / 2, 1.5 * usual_silence) else None
