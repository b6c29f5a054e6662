"""A history's launches and sales as arrays on one calendar."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.generations.data.history import History
from diffusion.generations.data.screening import ends_incomplete

_MIN_PERIODS, _MAX_PERIODS = 2, 15_000
_OFFSET_SHARE = 0.05


class Adjustment(NamedTuple):
    """A change to, or a doubt about, a generation's figures; under None, the line's total."""

    kind: Literal[
        "dropped_before_launch", "interpolated", "clipped_at_zero", "net_returns", "incomplete", "low_opening"
    ]
    generation: str | None
    period: pd.Timestamp | None = None  # the first that it concerns


@dataclass(frozen=True)
class Timeline:
    """Generations launched on one day form a launch cohort, which the model treats as one generation.

    Arrays run from the first launch's period to the last with sales; NaN is unknown. Cumulative sales
    have been turned into sales per period.
    """

    calendar: Calendar
    is_stock: bool  # the figures are units in use, and not sales
    cohorts: list[list[str]]
    launches: np.ndarray  # each cohort's position on the calendar, planned ones included
    by_generation: dict[str, np.ndarray]
    total: np.ndarray
    now: int  # the first period that has not ended
    adjustments: list[Adjustment]
    limited: np.ndarray  # the periods in which supply held sales back, so that demand was at least the figure

    @classmethod
    def of(cls, history: History) -> Timeline:
        launches = history.launches.sort_values("launch", kind="stable")
        sales = history.until(history.as_of).sales.dropna(subset="units")
        _check(history, launches, sales)
        anchor = Calendar(sales.period.min(), history.period)
        calendar = Calendar(anchor.start(anchor.index(launches.launch.iloc[0])), history.period)
        dated = [(date, list(group.generation)) for date, group in launches.groupby("launch")]
        positions = np.array([calendar.position(pd.Timestamp(str(date))) for date, _ in dated])
        cohorts = [names for _, names in dated]
        begins = {name: int(at) for names, at in zip(cohorts, positions, strict=True) for name in names}

        adjustments: list[Adjustment] = []
        series = _series(sales, calendar, begins, history.measure == "cumulative", adjustments)
        net = _total(series, begins)
        if (returns := (net < 0) & (history.measure != "in_use")).any():
            adjustments.append(Adjustment("net_returns", None, calendar.start(int(returns.argmax()))))
        for name, values in series.items():
            values[returns] = np.nan
            if (values < 0).any():
                adjustments.append(Adjustment("clipped_at_zero", name))
                values.clip(0, out=values)
        total = _total(series, begins)
        del series[None]
        if np.isfinite(total).sum() < _MIN_PERIODS or not np.nansum(total) > 0:
            raise ModelInputError(_too_little(history, launches))
        length = int(np.flatnonzero(np.isfinite([total, *series.values()]).any(axis=0))[-1]) + 1
        now = max(length, calendar.index(history.as_of + pd.Timedelta(days=1)))
        named = {str(name): values[:length] for name, values in series.items()}
        limited = np.zeros(length, bool)
        for first, last in history.limited:
            limited[max(calendar.index(first), 0) : max(calendar.index(last) + 1, 0)] = True
        is_stock = history.measure == "in_use"
        read = cls(calendar, is_stock, cohorts, positions, named, total[:length], now, adjustments, limited)
        return read._without_incomplete_end()

    def _without_incomplete_end(self) -> Timeline:
        lag = self.calendar.season_length
        sources = self.same_age_last_launch(self.length)
        if self.is_stock or not ends_incomplete(self.demand, self.launches, sources, lag):
            return self
        last = self.length - 1
        if last in self.launches.astype(int):  # may be a weak launch, which must not be hidden
            return replace(
                self,
                adjustments=[*self.adjustments, Adjustment("low_opening", None, self.calendar.start(last))],
            )
        return replace(
            self,
            by_generation={name: values[:-1] for name, values in self.by_generation.items()},
            total=self.total[:-1],
            limited=self.limited[:-1],
            adjustments=[*self.adjustments, Adjustment("incomplete", None, self.calendar.start(last))],
        )

    @property
    def length(self) -> int:
        return len(self.total)

    @property
    def generations(self) -> list[str]:
        return [name for cohort in self.cohorts for name in cohort]

    @property
    def labels(self) -> list[str]:
        """A name for each cohort."""
        return [" + ".join(names) for names in self.cohorts]

    def cohort_of(self, generation: str) -> int:
        for index, names in enumerate(self.cohorts):
            if generation in names:
                return index
        raise ModelInputError(
            f"There is no generation {generation!r}. Choose one of: {', '.join(self.generations)}."
        )

    def launched_before(self, period: int) -> int:
        """How many cohorts launch before this period begins."""
        return int(np.sum(self.launches < period))

    def same_age_last_launch(self, stop: int) -> np.ndarray:
        """For each period, the one as long after the launch before; -1 if there was no launch before.

        A cycle that outlasts its predecessor stays on that one's last period.
        """
        begins = np.unique(self.launches.astype(int))
        periods = np.arange(stop)
        current = np.searchsorted(begins, periods, side="right") - 1
        source = np.minimum(begins[current - 1] + periods - begins[current], begins[current] - 1)
        return np.where(current > 0, source, -1)

    @property
    def fitted_cohorts(self) -> int:
        """How many cohorts had launched within the periods that have sales."""
        return self.launched_before(self.length)

    @cached_property
    def cycle(self) -> float:
        """The usual number of periods between launches, from those that have happened."""
        launched = self.launches[: self.fitted_cohorts]
        if len(launched) == 1:
            return float(max(self.length, self.calendar.per_year, 2))
        return float(max(np.median(np.diff(launched)), (self.length - launched[0]) / (len(launched) + 1), 1))

    @property
    def cycle_years(self) -> float:
        """From 1 to 8. The longer the wait between launches, the more the next one may differ."""
        return float(np.clip(self.cycle / self.calendar.per_year, 1, 8))

    @cached_property
    def scale(self) -> float:
        """The line's peak, by which sales are normalised."""
        return float(np.nanmax(self.total))

    def normalised(self, units: np.ndarray) -> np.ndarray:
        """Rounded, so that the sampler sees the very same numbers whatever the unit of sales."""
        return (units / self.scale).astype(np.float32).astype(float)

    @cached_property
    def observed(self) -> np.ndarray:
        """Normalised: a row per fitted cohort, then the total wherever no cohort has a figure of its own."""
        rows = np.full((self.fitted_cohorts + 1, self.length), np.nan)
        for row, names in zip(rows[:-1], self.cohorts, strict=False):
            if reported := {name: self.by_generation[name] for name in names if name in self.by_generation}:
                row[:] = _add_up(reported, dict.fromkeys(reported, 0), self.length, any_may_stop=True)
        rows[-1] = np.where(np.isnan(rows[:-1]).all(axis=0), self.total, np.nan)
        return self.normalised(rows)

    @cached_property
    def demand(self) -> np.ndarray:
        """The total, unknown where supply held it back."""
        return np.where(self.limited, np.nan, self.total)

    @cached_property
    def interpolated_total(self) -> np.ndarray:
        """The total with its gaps bridged by straight lines."""
        known = np.flatnonzero(np.isfinite(self.total))
        return np.interp(np.arange(self.length), known, self.total[known])

    @cached_property
    def log_offset(self) -> np.ndarray:
        """What is added to normalised sales before logs, in each period and the next, to allow zeros."""
        total = pd.Series(self.normalised(self.interpolated_total))
        level = total.rolling(max(self.calendar.per_year, 2), min_periods=1).mean().to_numpy()
        return _OFFSET_SHARE * np.concatenate([level[:1], level]) + max(self.resolution, 1e-4)

    @cached_property
    def resolution(self) -> float:
        """One unit, normalised, if the line sells so few that periods with none and with one both recur."""
        total = self.normalised(self.total)
        least = total[total > 0].min()
        return float(least) if min(np.sum(total == 0), np.sum(total == least)) > 1 and least < 1 else 0.0


def _check(history: History, launches: pd.DataFrame, sales: pd.DataFrame) -> None:
    if launches.empty or launches.launch.isna().any():
        raise ModelInputError("A forecast needs at least one generation, and a launch date for each.")
    if launches.generation.duplicated().any():
        raise ModelInputError("Two generations have the same name. Give each its own.")
    if unknown := sorted(set(sales.generation.dropna()) - set(launches.generation)):
        raise ModelInputError(
            f"There are sales for {', '.join(unknown)}, but no launch date. Add each as a generation."
        )
    if np.isinf(sales.units).any():
        raise ModelInputError("A sales figure is infinite. Correct it or leave it blank.")
    if sales.empty:
        raise ModelInputError(_too_little(history, launches))
    first = launches.iloc[0]
    if (history.as_of - first.launch).days / Calendar(history.as_of, history.period).days > _MAX_PERIODS:
        raise ModelInputError(
            f"Over {_MAX_PERIODS:,} {history.period}s lie between the launch of {first.generation} "
            f"({first.launch.date()}) and {history.as_of.date()}. Check its launch date, or use longer "
            "periods."
        )


def _too_little(history: History, launches: pd.DataFrame) -> str:
    return (
        f"There is too little to forecast from: it takes sales for {counted(_MIN_PERIODS, history.period)} "
        f"between the first launch ({launches.launch.iloc[0].date()}) and {history.as_of.date()}. Choose a "
        "later date, or add an earlier or similar product as a generation, with its launch date and sales."
    )


def _series(
    sales: pd.DataFrame,
    calendar: Calendar,
    begins: dict[str, int],
    cumulative: bool,
    adjustments: list[Adjustment],
) -> dict[str | None, np.ndarray]:
    """Each reported generation's figures, and under None the stated total."""
    sales = sales.assign(index=calendar.nearest(sales.period))
    length = max(int(sales["index"].max()) + 1, 1)
    series: dict[str | None, np.ndarray] = {None: np.full(length, np.nan)}
    for key, rows in sales.groupby("generation", dropna=False):
        name = key if isinstance(key, str) else None
        begin = begins[name] if name else 0
        units = rows.groupby("index").units.sum()
        early, units = units[units.index < begin], units[units.index >= begin]
        values = np.full(length, np.nan)
        values[units.index] = units
        if (early > 0).any():
            adjustments.append(Adjustment("dropped_before_launch", name))
        if cumulative and begin < length:
            values[begin:], interpolated = _increments(values[begin:], early.iloc[-1] if len(early) else 0)
            if interpolated:
                adjustments.append(Adjustment("interpolated", name))
        if name is None or len(units):
            series[name] = values
    return series


def _total(series: dict[str | None, np.ndarray], begins: dict[str, int]) -> np.ndarray:
    """As stated, or else added up."""
    stated, parts = series[None], {name: values for name, values in series.items() if name is not None}
    return np.where(np.isnan(stated), _add_up(parts, begins, len(stated)), stated)


def _increments(running: np.ndarray, opening: float) -> tuple[np.ndarray, bool]:
    """Sales from a running total, and whether it had so many gaps that they were interpolated."""
    running = np.concatenate([[opening], running])
    steps, known = np.diff(running), np.flatnonzero(np.isfinite(running))
    if 2 * np.isfinite(steps).sum() >= len(known) - 2:
        return steps, False
    return np.diff(np.interp(np.arange(len(running)), known, running[known], right=np.nan)), True


def _add_up(series: dict, begins: dict[str, int], length: int, *, any_may_stop: bool = False) -> np.ndarray:
    """The sum of what was reported. A hole makes it unknown; an old generation that stops does not."""
    if not series:
        return np.full(length, np.nan)
    values = np.array(list(series.values()))
    known = np.isfinite(values)
    started = np.logical_or.accumulate(known, axis=1)
    continues = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    if not any_may_stop:
        launches = np.array([begins[name] for name in series])
        continues[launches == launches.max()] = True
    unknown = (started & continues & ~known).any(axis=0) | ~known.any(axis=0)
    return np.where(unknown, np.nan, np.nansum(values, axis=0))
