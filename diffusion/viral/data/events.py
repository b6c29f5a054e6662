"""A campaign's whole log as arrays, with people as serial numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.viral.data.days import Clock

VIRAL, SEED, OUTSIDE, UNKNOWN = range(4)
FIXED_SOURCES = ["viral", "seed", "outside", "unknown"]
# So many invitations that all joined are taken to mean that the others were not recorded.
_ALL_JOINED_ROWS = 8


@dataclass(frozen=True)
class Events:
    """A value per row: times are NaN where absent, and `sender` is -1. `source` indexes `sources`.

    `sent` and `duplicates` are given where the log has a row per participant. `counts` then holds the
    mails and clicks as columns day, source, count and joined.
    """

    clock: Clock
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


def _clock(log: pd.DataFrame, counts: pd.DataFrame | None) -> Clock:
    times = pd.concat([log["invited_at"], log["joined_at"]]).dropna()
    dated = pd.api.types.is_datetime64_any_dtype(times)
    first = times.min()
    if counts is not None and len(counts) and pd.api.types.is_datetime64_any_dtype(counts["date"]) == dated:
        first = min(first, counts["date"].min())
    if dated:
        return Clock(first.normalize())
    # Whole numbers name days. Fractions measure the time from 0, where day 1 begins.
    return Clock(None) if (times % 1).any() else Clock(None, int(first), int(first))


def from_table(log: pd.DataFrame, counts: pd.DataFrame | None = None) -> Events:
    """Take columns recipient, sender, source, invited_at and joined_at; times are timestamps or days.

    Optional columns: opened_at, clicked_at, sent, duplicates. `counts` has date, source, count and joined.
    """
    if log.empty:
        raise ModelInputError("the log has no rows. It needs at least one invitation or participant.")
    clock = _clock(log, counts)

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
                "day": [clock.index(day) for day in counts["date"]],
                "source": [place[name] for name in counted],
                "count": counts["count"].to_numpy(float),
                "joined": counts["joined"].fillna(0).to_numpy(float) if "joined" in counts else 0.0,
            }
        )
        if (tallies["day"] < 0).any():
            raise ModelInputError(
                f"the counts begin before {clock.name(0)}, the log's first day. Correct their days."
            )

    sent = duplicates = None
    if "sent" in log:
        sent = log["sent"].fillna(0).to_numpy(float)
        duplicates = (
            log["duplicates"].fillna(0).to_numpy(float) if "duplicates" in log else np.zeros(len(log))
        )
    stages = {
        stage: clock.times(log[f"{stage}_at"]) for stage in ("opened", "clicked") if f"{stage}_at" in log
    }
    invited, joined = clock.times(log["invited_at"]), clock.times(log["joined_at"])
    if (~np.isnan(joined)).sum() >= _ALL_JOINED_ROWS and not np.nansum(joined % 1):
        invited = np.floor(invited)  # a wait is known no better than its end
    return Events(clock, sources, person, sender, source, invited, joined, stages, sent, duplicates, tallies)
