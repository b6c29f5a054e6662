"""A campaign's whole log as arrays, with people as serial numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.errors import ModelInputError
from diffusion.viral.data.days import day_index, day_name

VIRAL, SEED, OUTSIDE, UNKNOWN = range(4)
FIXED_SOURCES = ["viral", "seed", "outside", "unknown"]
# So many invitations that all joined are taken to mean that the others were not recorded.
_ALL_JOINED_ROWS = 8
_RECENT_JOINS = 60


@dataclass(frozen=True)
class Events:
    """A value per row: times are NaN where absent, and `sender` is -1. `source` indexes `sources`.

    `sent` and `duplicates` are given where the log has a row per participant. `counts` then holds the
    mails and clicks as columns day, source, count and joined.
    """

    calendar: Calendar
    sources: list[str]
    person: np.ndarray
    sender: np.ndarray
    source: np.ndarray
    invited: np.ndarray
    joined: np.ndarray
    stages: dict[str, np.ndarray]
    sent: np.ndarray | None
    duplicates: np.ndarray | None
    counts: pd.DataFrame

    @property
    def first_time(self) -> float:
        return float(np.nanmin(np.fmin(self.invited, self.joined)))

    @property
    def last_time(self) -> float:
        return float(np.nanmax(np.fmax(self.invited, self.joined)))

    def records_only_joiners(self, source: int, now: float) -> bool:
        """Whether the log leaves out those whom `source` reached in vain."""
        if source == VIRAL and self.sent is not None:
            return False
        if (self.counts["source"][self.counts["day"] < now] == source).any():
            return False
        rows = self.source == source
        so_far = rows & (np.fmin(self.invited, self.joined) < now)
        if so_far.any() and (self.sent is not None or np.isnan(self.invited[so_far]).all()):
            return True
        everyone_so_far = so_far.sum() >= _ALL_JOINED_ROWS and (self.joined[so_far] < now).all()
        everyone = rows.sum() >= _ALL_JOINED_ROWS and not np.isnan(self.joined[rows]).any()
        return bool(so_far.any() and (everyone_so_far or everyone))


def _calendars(log: pd.DataFrame, counts: pd.DataFrame | None) -> tuple[Calendar, Calendar]:
    """The calendar that names the log's days, and the one on which its times are measured."""
    times = pd.concat([log["invited_at"], log["joined_at"]]).dropna()
    dated = pd.api.types.is_datetime64_any_dtype(times)
    first = times.min()
    if counts is not None and len(counts) and pd.api.types.is_datetime64_any_dtype(counts["date"]) == dated:
        first = min(first, counts["date"].min())
    if dated:
        calendar = Calendar(first.normalize(), "day")
    elif (times % 1).any():
        # Whole numbers name days, but fractions measure the time from 0, where day 1 begins.
        return Calendar(1, "day"), Calendar(0, "day")
    else:
        calendar = Calendar(int(first), "day")
    return calendar, calendar


def from_table(log: pd.DataFrame, counts: pd.DataFrame | None = None) -> Events:
    """Take columns recipient, sender, source, invited_at and joined_at; times are timestamps or days.

    Optional columns: opened_at, clicked_at, sent, duplicates. `counts` has date, source, count and joined.
    """
    if log.empty:
        raise ModelInputError("the log has no rows. It needs at least one invitation or participant.")
    calendar, time_scale = _calendars(log, counts)

    def times(column: str) -> np.ndarray:
        return pd.Series(time_scale.elapsed(log[column])).to_numpy(float, na_value=np.nan)

    people, _ = pd.factorize(pd.concat([log["recipient"], log["sender"]], ignore_index=True))
    person, sender = people[: len(log)].copy(), people[len(log) :]
    nameless = person < 0
    person[nameless] = people.max() + 1 + np.arange(nameless.sum())

    codes, names = pd.factorize(log["source"])
    counted = [] if counts is None else counts["source"].tolist()
    sources = FIXED_SOURCES + sorted({*names, *counted} - set(FIXED_SOURCES))
    place = {name: position for position, name in enumerate(sources)}
    source = np.array([place[name] for name in names])[codes]

    tallies = pd.DataFrame({"day": [], "source": [], "count": [], "joined": []})
    if counts is not None:
        tallies = pd.DataFrame(
            {
                "day": [day_index(calendar, day) for day in counts["date"]],
                "source": [place[name] for name in counted],
                "count": counts["count"].to_numpy(float),
                "joined": counts["joined"].fillna(0).to_numpy(float) if "joined" in counts else 0.0,
            }
        )
        if (tallies["day"] < 0).any():
            raise ModelInputError(
                f"the counts begin before {day_name(calendar, 0)}, the log's first day. Correct their days."
            )

    sent = duplicates = None
    if "sent" in log:
        sent = log["sent"].fillna(0).to_numpy(float)
        duplicates = (
            log["duplicates"].fillna(0).to_numpy(float) if "duplicates" in log else np.zeros(len(log))
        )
    stages = {stage: times(f"{stage}_at") for stage in ("opened", "clicked") if f"{stage}_at" in log}
    invited, joined = times("invited_at"), times("joined_at")
    if (~np.isnan(joined)).sum() >= _ALL_JOINED_ROWS and not np.nansum(joined % 1):
        invited = np.floor(invited)  # a wait is known no better than its end
    return Events(
        calendar, sources, person, sender, source, invited, joined, stages, sent, duplicates, tallies
    )


def truncation_time(events: Events, end: float) -> float | None:
    """When the log breaks off, if it does so before `end` while people were still joining steadily.

    An export made at noon, or a week ago, must not be read as a campaign that suddenly died. One that does
    die tails off, so few of its last joins fall in the last quarter of the time that they span.
    """
    joined = np.sort(events.joined[events.joined < end])
    if len(joined) < _RECENT_JOINS:
        return None
    times = np.concatenate([joined, events.invited[events.invited < end]])
    last = float(times.max()) + 1e-6
    if not (joined % 1).any():
        last = np.floor(last) + 1
        _, first, same_day = np.unique(joined, return_index=True, return_counts=True)
        joined = joined + (np.arange(len(joined)) - np.repeat(first, same_day) + 0.5) / np.repeat(
            same_day, same_day
        )
    window = last - joined[-_RECENT_JOINS]
    steady = (joined > last - window / 4).sum() >= _RECENT_JOINS / 8
    # Nights and weekends are silent too.
    longest_gap = np.diff(joined[joined >= min(last - 7, last - window)]).max()
    return last if steady and end - last > max(window / 2, 1.5 * longest_gap) else None
