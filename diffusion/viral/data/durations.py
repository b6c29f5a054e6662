"""Waiting times, split into weekday and weekend exposure and binned for the likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from diffusion.calendar import Calendar
from diffusion.viral.data.days import exposure, is_weekend
from diffusion.viral.data.snapshot import Mails

_SECOND = 1 / 86400
_BINS_PER_E_FOLD = 5


@dataclass(frozen=True)
class Durations:
    """Each is `known` + `first_day` x the share left of its first day, as (weekday, weekend) columns.

    Where the log has dates only, that share is a parameter. Otherwise `first_day` is zero.
    """

    known: np.ndarray
    first_day: np.ndarray

    def all_on(self, weekend: np.ndarray) -> Durations:
        """The same durations, each counted wholly as weekday or as weekend time."""
        kind = np.column_stack([~weekend, weekend])
        return Durations(*(kind * part.sum(axis=1, keepdims=True) for part in (self.known, self.first_day)))


@dataclass(frozen=True)
class Waits:
    """Interval-censored waits from mail to join: each bin waited for `before`, then joined in `during`."""

    before: Durations
    during: Durations
    weight: np.ndarray
    sent_at_weekend: np.ndarray

    def by_day_sent(self) -> Waits:
        weekend = self.sent_at_weekend
        return Waits(self.before.all_on(weekend), self.during.all_on(weekend), self.weight, weekend)


def durations_between(
    calendar: Calendar, start: np.ndarray, end: np.ndarray | float, dates_only: bool
) -> Durations:
    if not dates_only:
        return Durations(exposure(calendar, start, end), np.zeros((len(start), 2)))
    day = np.floor(start)
    return Durations(exposure(calendar, day + 1, end), exposure(calendar, day, np.minimum(day + 1, end)))


def observed_waits(calendar: Calendar, mails: Mails, now: float) -> Waits:
    """A join is known to the day, or else to the second."""
    invited, joined = mails.invited, mails.joined
    sent_at_weekend, joined_at_weekend = is_weekend(calendar, invited), is_weekend(calendar, joined)
    if mails.dates_only:
        day = np.floor(joined)
        before = durations_between(calendar, invited, day, True)
        whole_day, same_day = exposure(calendar, day, np.minimum(day + 1, now)), (day <= invited)[:, None]
        during = Durations(whole_day * ~same_day, whole_day * same_day)
    else:
        before = durations_between(calendar, invited, joined, False)
        during = Durations(
            np.column_stack([~joined_at_weekend, joined_at_weekend]) * _SECOND, before.first_day
        )
    (before, during), weight, bins = bin_durations(
        [before, during], mails.weight, joined_at_weekend, sent_at_weekend
    )
    return Waits(before, during, weight, any_in_bin(bins, sent_at_weekend))


def bin_durations(
    parts: list[Durations], weight: np.ndarray, *keys: np.ndarray
) -> tuple[list[Durations], np.ndarray, np.ndarray]:
    """Averages rows of nearly equal durations and equal keys. Also returns bin weights, and each row's bin.

    A million rows become a few hundred bins, and the log likelihood is all but linear inside each.
    """
    weekdays, weekends = parts[0].known.T
    length = np.log((weekdays + weekends) / _SECOND + 1) * _BINS_PER_E_FOLD
    weekend_share = weekends / (weekdays + weekends + _SECOND)
    code = length.astype(int) * 8 + np.where(weekends > _SECOND / 2, 1 + weekend_share * 6, 0).astype(int)
    for key in (*(flag for part in parts for flag in (part.first_day > 0).T), *keys):
        code = code * (int(key.max(initial=0)) + 1) + key
    bins = (np.cumsum(np.bincount(code) > 0) - 1)[code]
    size = np.bincount(bins, np.abs(weight))

    def mean(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(bins, column * np.abs(weight)) / size for column in columns.T])

    binned = [Durations(mean(part.known), mean(part.first_day)) for part in parts]
    return binned, np.bincount(bins, weight), bins


def any_in_bin(bins: np.ndarray, flag: np.ndarray) -> np.ndarray:
    return np.bincount(bins, flag) > 0
