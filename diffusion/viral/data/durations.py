"""Waits for an answer, split into weekday and weekend time and pooled into groups."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from diffusion.viral.data.days import Clock

_SECOND = 1 / 86400
_BINS_PER_E_FOLD = 5


@dataclass(frozen=True)
class Spans:
    """Groups of like waits. A wait is `fixed` plus `first_day` x the part of its first day that was left,
    both as (weekday, weekend) columns. That part is a parameter where the log has dates only.
    """

    fixed: np.ndarray
    first_day: np.ndarray

    def all_on(self, weekend: np.ndarray) -> Spans:
        """The same waits, each counted wholly as weekday or as weekend time."""
        kind = np.column_stack([~weekend, weekend])
        return Spans(*(kind * part.sum(axis=1, keepdims=True) for part in (self.fixed, self.first_day)))


@dataclass(frozen=True)
class Answers:
    """Each group waited through `before`, then joined within `during`."""

    before: Spans
    during: Spans
    weight: np.ndarray
    sent_at_weekend: np.ndarray

    def by_day_sent(self) -> Answers:
        weekend = self.sent_at_weekend
        return Answers(self.before.all_on(weekend), self.during.all_on(weekend), self.weight, weekend)


def spans_between(clock: Clock, start: np.ndarray, end: np.ndarray | float, dates_only: bool) -> Spans:
    if not dates_only:
        return Spans(clock.exposure(start, end), np.zeros((len(start), 2)))
    day = np.floor(start)
    return Spans(clock.exposure(day + 1, end), clock.exposure(day, np.minimum(day + 1, end)))


def pool(
    spans: list[Spans], weight: np.ndarray, *keys: np.ndarray
) -> tuple[list[Spans], np.ndarray, np.ndarray]:
    """Average together rows of nearly equal spans and equal keys. Also returns group weights and memberships.

    A million rows become a few hundred groups, and the likelihood is all but linear inside each.
    """
    weekdays, weekends = spans[0].fixed.T
    length = np.log((weekdays + weekends) / _SECOND + 1) * _BINS_PER_E_FOLD
    weekend_share = weekends / (weekdays + weekends + _SECOND)
    code = length.astype(int) * 8 + np.where(weekends > _SECOND / 2, 1 + weekend_share * 6, 0).astype(int)
    for key in (*(flag for part in spans for flag in (part.first_day > 0).T), *keys):
        code = code * (int(key.max(initial=0)) + 1) + key
    group = (np.cumsum(np.bincount(code) > 0) - 1)[code]
    size = np.bincount(group, np.abs(weight))

    def mean(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(group, column * np.abs(weight)) / size for column in columns.T])

    return (
        [Spans(mean(part.fixed), mean(part.first_day)) for part in spans],
        np.bincount(group, weight),
        group,
    )


def flag_of_groups(group: np.ndarray, flag: np.ndarray) -> np.ndarray:
    return np.bincount(group, flag) > 0


def pool_answers(
    clock: Clock, invited: np.ndarray, joined: np.ndarray, weight: np.ndarray, dates_only: bool, now: float
) -> Answers:
    if dates_only:
        day = np.floor(joined)
        before = spans_between(clock, invited, day, True)
        whole_day, same_day = clock.exposure(day, np.minimum(day + 1, now)), (day <= invited)[:, None]
        during = Spans(whole_day * ~same_day, whole_day * same_day)
    else:
        before = spans_between(clock, invited, joined, False)
        weekend = clock.is_weekend(joined)
        during = Spans(np.column_stack([~weekend, weekend]) * _SECOND, before.first_day)
    sent_at_weekend = clock.is_weekend(invited)
    (before, during), weight, group = pool(
        [before, during], weight, clock.is_weekend(joined), sent_at_weekend
    )
    return Answers(before, during, weight, flag_of_groups(group, sent_at_weekend))
