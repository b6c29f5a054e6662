"""Finds the comments, signals, prices and launches that shrank or stopped since the last published run."""

from collections.abc import Iterator, Mapping

import pandas as pd

from flows.checks.snapshot import Finding, Snapshot

_MOST_LOST, _FEW_ROWS = 0.2, 5
# An export may lag behind the sales by a period and this much more.
_LAG = pd.Timedelta(days=14)
_MISSED_COMMENTS = 30


def source_findings(old: Snapshot, new: Snapshot, names: Mapping[str, tuple[str, str]]) -> Iterator[Finding]:
    """`names` has each input's name, and that of its rows. One that is no longer listed went on purpose."""
    for key, (name, rows) in names.items():
        was, now = old.sizes.get(key, 0), new.sizes[key]
        if now < was:
            is_damage = not now or was - now > max(_MOST_LOST * was, _FEW_ROWS)
            text = f"{name} has shrunk from {was:,} {rows} to {now:,}."
            yield Finding("damage" if is_damage else "note", f"shrank {key}", text)
        elif was and key in new.silent and key not in old.silent:
            text = f"{name} has stopped: it has no recent {rows}, where it used to have many."
            yield Finding("unusual", f"stopped {key}", text)


def is_silent(counts: pd.Series, day: pd.Timestamp, period_days: float) -> bool:
    """Whether comments, counted by day, have been missing for too long before `day` for it to be chance."""
    counts = counts[counts.index <= day]
    if counts.empty:
        return False
    last = counts.index.max()
    silence = day - last
    return bool(
        silence > pd.Timedelta(days=period_days) + _LAG
        and counts[counts.index > last - silence].sum() >= _MISSED_COMMENTS
    )
