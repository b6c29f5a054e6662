"""An adoption curve made ready to fit: on evenly spaced periods, trimmed, binned, and scaled to counts."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diffusion.calendar import PERIODS_PER_YEAR, Calendar, Label
from diffusion.errors import ModelInputError
from diffusion.formatting import counted

_SHORT_PERIODS: dict[float, str] = {1: "second", 60: "minute", 3600: "hour"}
_MAX_YEARS = 200
_MAX_PERIODS = 500_000
_JITTER = 0.2  # of a step: months differ in length, and clocks are read late
_QUIET_COUNT = 3
_MIN_POINTS = 6
_MAX_BINS = 400
_MIN_FRACTIONAL_TOTAL = 2000
# An index says nothing of the number of people, so it is scaled to a crowd with no demographic noise.
_INDEX_TOTAL = 1e7


@dataclass(frozen=True)
class Timeline:
    """A file's own `labels`, which are evenly spaced up to some jitter, and the calendar that continues them.

    `period` names their step if it is a calendar period.
    """

    labels: pd.Index
    period: str | None = None

    @classmethod
    def from_launch(cls, launch: date, period: str, count: int) -> "Timeline":
        """`period` is a calendar period, "hour" or "minute"."""
        if count / PERIODS_PER_YEAR.get(period, count) > _MAX_YEARS:
            raise ModelInputError(
                f"its {count:,} rows, a {period} apart, would span over {_MAX_YEARS} years. "
                "Set a shorter period."
            )
        labels = Calendar(pd.Timestamp(launch), period).starts(0, count)
        return cls(labels, period if period in PERIODS_PER_YEAR else None)

    @property
    def dated(self) -> bool:
        return isinstance(self.labels, pd.DatetimeIndex)

    @property
    def calendar(self) -> Calendar:
        """Its period 0 is the last row."""
        last = self.labels[-1]
        if len(self.labels) < 2:
            return _calendar(last, pd.Timedelta(days=1) if self.dated else 1, self.period)
        return _calendar(last, last - self.labels[-2], self.period)

    @property
    def unit(self) -> str:
        calendar = self.calendar
        seconds = calendar.length if calendar.period == "second" else 0
        return self.period or _SHORT_PERIODS.get(seconds, "period")

    def at(self, rows: ArrayLike) -> pd.Index:
        """The labels of these rows, which may lie past the last."""
        rows = np.asarray(rows, int)
        beyond = rows.max(initial=-1) + 1 - len(self.labels)
        if beyond <= 0:
            return self.labels[rows]
        return self.labels.append(self.calendar.starts(1, beyond + 1).astype(self.labels.dtype))[rows]

    def periods_through(self, last: date | float) -> int:
        """How many periods have ended by the close of that day, or bear that number or a lower one."""
        if isinstance(last, date):
            ends = self.at(np.arange(len(self.labels)) + 1)
            return int((ends <= Calendar(pd.Timestamp(last), "day").start(1)).sum())
        return int((self.labels <= last).sum())


def _calendar(origin: Label, step: pd.Timedelta | float, period: str | None = None) -> Calendar:
    if not isinstance(step, pd.Timedelta):
        return Calendar(origin, length=step)
    return Calendar(origin, period) if period else Calendar(origin, "second", step.total_seconds())


class RegularSeries(NamedTuple):
    """A value for every period of `timeline`, NaN where it is unknown.

    `imputed_zeros` missing rows were read as zero. Uneven rows were regrouped in steps of `regrouped_step`.
    """

    timeline: Timeline
    values: np.ndarray
    imputed_zeros: int = 0
    regrouped_step: pd.Timedelta | float | None = None


def evenly_spaced(labels: pd.Index, values: np.ndarray, period: str | None) -> RegularSeries:
    """`labels` are ascending dates or numbers. `period` names their step if it is a calendar period."""
    if len(labels) < 3:
        return RegularSeries(Timeline(labels, period), values)
    gaps = labels[1:] - labels[:-1]
    step = gaps.sort_values()[(len(gaps) - 1) // 2]
    lengths = np.asarray(gaps / step, float)
    if lengths.sum() > _MAX_PERIODS or lengths.max() > max(50 * len(labels), 5000):
        after = int(lengths.argmax())
        raise ModelInputError(
            f"the curve spans {lengths.sum():,.0f} periods, with its longest gap from {labels[after]} to "
            f"{labels[after + 1]}. Correct that time if it is wrong, or use longer periods."
        )
    steps = lengths / lengths[np.abs(lengths - 1) < _JITTER].mean()
    whole = np.maximum(steps.round(), 1)
    if np.any(np.abs(steps - whole) > _JITTER * np.sqrt(whole)):
        regrouped = _regroup(values, lengths)
        grid = _calendar(labels[0], step).starts(0, len(regrouped))
        return RegularSeries(Timeline(grid), regrouped, regrouped_step=step)

    rows = np.concatenate([[0], np.cumsum(whole)]).astype(int)
    if rows[-1] + 1 == len(labels):
        return RegularSeries(Timeline(labels, period), values)
    spaced = np.full(rows[-1] + 1, np.nan)
    spaced[rows] = values
    starts = pd.Series(_calendar(labels[0], step, period).starts(0, len(spaced)))
    starts.iloc[rows] = labels
    # A file tallied from single adoptions has no row for a period without any.
    nearby = np.interp(np.arange(len(spaced)), rows, values)
    zeros = np.isnan(spaced) & (nearby <= _QUIET_COUNT) & ~(values == 0).any()
    return RegularSeries(Timeline(pd.Index(starts), period), np.where(zeros, 0, spaced), int(zeros.sum()))


def _regroup(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Values per step, from values that each last `lengths` steps."""
    starts = np.concatenate([[0], np.cumsum(lengths), [lengths.sum() + 1]])
    totals = np.concatenate([[0], np.cumsum(np.maximum(values, 0))])
    cumulative = np.interp(np.arange(int(starts[-1] + 1e-9) + 1), starts, totals)
    return np.diff(cumulative.round() if np.all(values == np.round(values)) else cumulative)


def has_fractions(values: np.ndarray) -> bool:
    return bool(np.any(np.abs(values - np.round(values)) > 1e-6))


def looks_like_index(values: np.ndarray) -> bool:
    """Small fractions are shares, or thousands or millions of people, and cannot be read as counts."""
    return has_fractions(values) and np.nansum(values) < _MIN_FRACTIONAL_TOTAL


@dataclass(frozen=True)
class Curve:
    """`filled` has a count per period from the first adopter, who is in row `first` of the input.

    Periods that are not `observed` are imputed. The input's values are these counts times `unit`.
    A fit sees bins: single periods or, in a very long curve, runs of quiet ones.
    """

    filled: np.ndarray
    observed: np.ndarray
    bin_edges: np.ndarray
    first: int = 0
    unit: float = 1.0
    is_index: bool = False

    @classmethod
    def from_values(cls, values: np.ndarray, is_index: bool = False) -> "Curve":
        """From one value per period, with NaN where it is unknown. A negative value counts as unknown."""
        values = np.asarray(values, float)
        observed = np.isfinite(values) & (values >= 0)
        positive = np.flatnonzero(observed & (values > 0))
        if not len(positive):
            raise ModelInputError(
                "the curve has no adopters: no value is above zero. Give the number of new adopters in each "
                "period."
            )
        span = slice(positive[0], np.flatnonzero(observed)[-1] + 1)
        values, observed = values[span], observed[span]
        if observed.sum() < _MIN_POINTS or len(positive) < 3:
            raise ModelInputError(
                f"the curve has {counted(int(observed.sum()), 'value')} from its first adopter on, "
                f"{len(positive)} of them above zero. A fit needs {_MIN_POINTS}, 3 of them above zero, and "
                "about 50 to tell networks apart. Use shorter periods, or wait for more."
            )
        periods = np.arange(len(values))
        filled = np.interp(periods, periods[observed], values[observed])
        unit = filled.sum() / _INDEX_TOTAL if is_index else 1.0
        return cls(filled / unit, observed, _bin_edges(filled), int(positive[0]), float(unit), is_index)

    def __len__(self) -> int:
        return len(self.filled)

    @cached_property
    def total(self) -> float:
        return float(self.filled.sum())

    @property
    def values(self) -> np.ndarray:
        """The input's values from the first adopter on, with NaN in the gaps."""
        return np.where(self.observed, self.filled * self.unit, np.nan)

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.bin_edges)

    @cached_property
    def counts(self) -> np.ndarray:
        """Adopters in each bin."""
        return np.add.reduceat(self.filled, self.bin_edges[:-1])

    @cached_property
    def observed_bins(self) -> np.ndarray:
        """The bins in which most periods are observed."""
        return 2 * np.add.reduceat(self.observed.astype(int), self.bin_edges[:-1]) >= self.widths

    @cached_property
    def initial_adopters(self) -> float:
        """Those who adopted at the very start, such as pre-orders.

        Constant outside influence cannot make a curve fall and then take off, so such a fall is put down
        to them.
        """
        opening, second, third = self.filled[:3]
        falls = opening > 1.25 * second + 4 * np.sqrt(opening)
        takes_off = self.filled[2:].max() > 1.2 * second
        if not (falls and takes_off and self.observed[1]):
            return 0.0
        return float(opening - max(second * second / max(second, third, 1), 1))

    @cached_property
    def after_launch(self) -> np.ndarray:
        """Adopters per period without the initial adopters."""
        return np.concatenate([[self.filled[0] - self.initial_adopters], self.filled[1:]])

    def quantile_periods(self, *shares: float) -> np.ndarray:
        """The periods in which these shares of the adopters so far were reached."""
        return np.searchsorted(np.cumsum(self.after_launch), self.after_launch.sum() * np.array(shares))


def _bin_edges(counts: np.ndarray) -> np.ndarray:
    """Narrow bins at the start and wherever many adopt, so that a long quiet tail cannot blur the peak."""
    periods = len(counts)
    if periods <= _MAX_BINS:
        return np.arange(periods + 1)
    activity = np.concatenate([[0], np.cumsum(np.sqrt(counts))])
    age = np.log1p(np.arange(periods + 1))
    progress = 0.75 * activity / activity[-1] + 0.25 * age / age[-1]
    inner = np.searchsorted(progress, np.linspace(0, 1, _MAX_BINS // 2)[1:-1])
    return np.unique([0, *inner, periods])
