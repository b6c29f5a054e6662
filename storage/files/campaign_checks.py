"""Rows of a campaign log that cannot be true."""

from __future__ import annotations

import numpy as np
import pandas as pd

from storage.files.campaign_times import has_time_of_day, is_dated, start_of_day
from storage.files.reading import rejections

_STRAY_GAP_DAYS = 5 * 365
_ODD_GAP_DAYS = 180
_MOST_LISTED = 20


def row_numbers(rows: pd.Index | pd.Series) -> str:
    """`row 4`, or `rows 4, 9, 12`, cut short if there are many."""
    numbers = pd.unique(np.asarray(rows))
    rest = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return ("row " if len(numbers) == 1 else "rows ") + ", ".join(map(str, numbers[:_MOST_LISTED])) + rest


def before_invitation(log: pd.DataFrame, column: str) -> pd.Series:
    """Which times lie before their invitation. A bare date may be any time of its day."""
    return log[column] < (
        log["invited_at"] if has_time_of_day(log[column]) else start_of_day(log["invited_at"])
    )


def without_repeated_joins(log: pd.DataFrame) -> pd.DataFrame:
    """An export that matches joins by address repeats a person's join on their later invitations."""
    early = before_invitation(log, "joined_at")
    if not early.any():
        return log
    suspects = log[log["recipient"].isin(log["recipient"][early].dropna()) & log["joined_at"].notna()]
    explained = (
        (~early[suspects.index]).groupby([suspects["recipient"], suspects["joined_at"]]).transform("any")
    )
    repeated = early & explained.reindex(log.index, fill_value=False)
    return log.assign(joined_at=log["joined_at"].mask(repeated))


def far_from_the_rest(log: pd.DataFrame, gap_days: float) -> pd.Index:
    """The few rows, if any, that a silence of `gap_days` parts from the bulk of the log."""
    times = pd.concat([log["invited_at"], log["joined_at"]]).dropna()
    day = pd.Timedelta(days=1) if is_dated(times) else 1
    if times.empty or (times.max() - times.min()) / day < gap_days:
        return log.index[:0]
    days = (times - times.min()) / day // 1 if is_dated(times) else times // 1
    active = np.sort(days.unique())
    spell = np.concatenate([[0], np.cumsum(np.diff(active) > gap_days)])[np.searchsorted(active, days)]
    apart = times.index[spell != np.bincount(spell).argmax()].unique()
    return apart if len(apart) <= max(0.02 * len(log), min(3, len(log) / 4)) else apart[:0]


def impossible_rows(log: pd.DataFrame) -> pd.DataFrame:
    """A table of row and reason."""
    invited, joined = log["invited_at"], log["joined_at"]
    faults = {
        "joined before being invited": before_invitation(log, "joined_at"),
        "has neither an invitation time nor a joining time": invited.isna() & joined.isna(),
        "has a time that is years away from the rest": log.index.isin(
            far_from_the_rest(log, _STRAY_GAP_DAYS)
        ),
    }
    if not is_dated(joined):
        faults["has a time before the campaign's start, which is 0"] = (invited < 0) | (joined < 0)
    if "sent" in log:
        counts = log.filter(["sent", "duplicates"])
        faults["has a count that is negative or not whole"] = ((counts < 0) | (counts % 1 > 0)).any(axis=1)
    if "duplicates" in log:
        faults["has more duplicates than invitations sent"] = log["duplicates"] > log["sent"].fillna(0)
    return pd.concat(rejections(log.index[rows], reason) for reason, rows in faults.items())


def doubts(name: str, log: pd.DataFrame) -> list[str]:
    """Warnings about rows that are kept."""
    warnings = []
    if is_dated(log["joined_at"]) and len(apart := far_from_the_rest(log, _ODD_GAP_DAYS)):
        warnings.append(
            f"{name}, {row_numbers(apart)}: the date is more than {_ODD_GAP_DAYS} days away from the rest "
            "of the log. It was kept; check its year."
        )
    joins = log.dropna(subset=["recipient", "joined_at"]).filter(["cascade", "recipient", "joined_at"])
    joins = joins[joins.drop(columns="joined_at").duplicated(keep=False)]
    again = joins.index[joins.drop(columns="joined_at").duplicated() & ~joins.duplicated()]
    if len(again):
        warnings.append(
            f"{name}, {row_numbers(again)}: someone joins who also joined at another time. Each person "
            "counts once, from their first join."
        )
    return warnings
