"""A user's signal, such as wish-lists or advertising, from daily amounts to regressors that have no unit.

    level       = asinh(amount / (0.1 x the usual amount)): a log that allows zero and negative amounts
    run-up_g    = the level of the sum over the year before launch
    anomaly_g,t = the level of period t's daily mean - run-up_g - what is usual at that age

The run-up enters the hierarchy (eq. 4), and last period's anomaly the adoption rate (eq. 3).

A run-up is seen up to the signal's latest row, and one seen in part counts in part. Past the last known
period an anomaly reverts to its mean, so a signal foretells later periods only if it is persistent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.generations.data.timeline import Timeline

RUN_UP_DAYS = 365
_LINEAR_BELOW = 0.1  # of the usual amount
_MAX_SPACING = 31
_MIN_SHARE_SEEN = 0.005
_MAX_ANOMALY = 2.0
_DECIMALS = 6  # so that the sampler sees the very same numbers whatever the unit


@dataclass(frozen=True)
class Amounts:
    """One signal, by cohort. NaN is unknown."""

    run_up: np.ndarray  # (cohorts,), projected where only a part was recorded
    reliability: np.ndarray  # (cohorts,): of that projection, from 0 to 1
    anomalies: np.ndarray  # (cohorts, the periods that have ended)

    @classmethod
    def of(cls, rows: pd.DataFrame, timeline: Timeline, launch_days: pd.Series) -> Amounts:
        """`rows` has date, generation and value, through the as-of date. `launch_days` is by cohort."""
        edges = _day_numbers(timeline.calendar.starts(0, timeline.now + 1))
        launches = _day_numbers(launch_days)
        cohorts = rows.generation.map({name: timeline.cohort_of(name) for name in timeline.generations})
        days, cohorts = _day_numbers(rows.date), cohorts.to_numpy()
        series = _daily_series(days, cohorts, rows.value.to_numpy())
        run_up, reliability = _run_ups(series, launches, set(cohorts[days < launches[cohorts]]))
        anomalies = _anomalies(series, launches, edges, run_up)
        return cls(*(values.round(_DECIMALS) for values in (run_up, reliability, anomalies)))

    def regressor(self, cohorts: int, periods: int, lag: int) -> np.ndarray:
        """The anomaly `lag` periods before. An unknown one reverts to its cohort's mean, as an AR(1)."""
        known = np.isfinite(self.anomalies)
        means = np.nansum(self.anomalies, axis=1) / (known.sum(axis=1) + 1)
        centred = np.nan_to_num(self.anomalies - means[:, None])
        rho = np.clip(np.sum(centred[:, 1:] * centred[:, :-1]) / (np.sum(centred**2) + 1e-12), 0, 1)
        lagged, last, mean = np.zeros((len(means), periods)), np.zeros(len(means)), np.zeros(len(means))
        for t in range(periods - lag):
            last = mean + rho * (last - mean)
            if t < known.shape[1]:
                last = np.where(known[:, t], self.anomalies[:, t], last)
                mean = np.where(known[:, t], means, mean)
            lagged[:, t + lag] = last
        return lagged[:cohorts]


def _day_numbers(dates: pd.Series | pd.Index) -> np.ndarray:
    return dates.to_numpy("datetime64[D]").astype(int)


def _daily_series(days: np.ndarray, cohorts: np.ndarray, values: np.ndarray) -> dict[int, pd.Series]:
    """Each cohort's amount on every day that its rows span. A weekly row covers the week that it ends."""
    by_cohort = {
        int(cohort): pd.Series(values[cohorts == cohort]).groupby(days[cohorts == cohort]).sum()
        for cohort in np.unique(cohorts)
    }
    gaps = np.concatenate([np.diff(rows.index) for rows in by_cohort.values()])
    spacing = int(min(np.median(gaps), _MAX_SPACING)) if len(gaps) else 1
    series = {}
    for cohort, rows in by_cohort.items():
        first, stop = rows.index[0], rows.index[-1] + 1
        spread = np.convolve(rows.reindex(range(first, stop), fill_value=0.0), np.full(spacing, 1 / spacing))
        series[cohort] = pd.Series(spread, range(stop - len(spread), stop))
    return series


def _level(amounts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    sizes = np.abs(usual[np.isfinite(usual) & (usual != 0)])
    return np.arcsinh(amounts / (_LINEAR_BELOW * np.median(sizes))) if len(sizes) else amounts * np.nan


def _run_ups(
    series: dict[int, pd.Series], launches: np.ndarray, with_rows: set[int]
) -> tuple[np.ndarray, np.ndarray]:
    """A run-up that the record covers in part is scaled up by the share that those days had in the others.

    Its reliability is how well that projection would have told the others apart, shrunk towards the share.
    Only the cohorts `with_rows` before their launch have one.
    """
    days = launches[:, None] + np.arange(-RUN_UP_DAYS, 0)
    daily = np.full(days.shape, np.nan)
    for cohort in with_rows:
        daily[cohort] = series[cohort].reindex(days[cohort])
    has_rows, daily = np.isfinite(daily).any(axis=1), np.nan_to_num(daily)
    first, last = min(own.index[0] for own in series.values()), max(own.index[-1] for own in series.values())
    recorded = (days >= first) & (days <= last)
    totals = np.where(has_rows, daily.sum(axis=1), np.nan)
    complete = recorded[:, -1] & daily.any(axis=1)

    projected, reliability = totals.copy(), has_rows.astype(float)
    for cohort in np.flatnonzero(has_rows & ~recorded.all(axis=1)).tolist():
        others = daily[complete & (np.arange(len(launches)) != cohort)]
        parts = others[:, recorded[cohort]]
        share = np.mean(np.abs(parts).sum(axis=1) / np.abs(others).sum(axis=1)) if len(others) else 0.0
        if share >= _MIN_SHARE_SEEN:
            whole, guessed = _level(
                np.array([others.sum(axis=1), parts.sum(axis=1) / share]), totals[complete]
            )
            explained = (np.var(whole) + 1e-9) / (np.var(whole) + np.var(whole - guessed) + 1e-9)
            projected[cohort] /= share
            reliability[cohort] = (share + (len(others) - 1) * np.nan_to_num(explained)) / len(others)
        elif not recorded[cohort, -1]:
            projected[cohort], reliability[cohort] = np.nan, 0.0
    return _level(projected, totals[complete]), reliability


def _anomalies(
    series: dict[int, pd.Series], launches: np.ndarray, edges: np.ndarray, run_up: np.ndarray
) -> np.ndarray:
    """A period counts if the rows span half of its days on sale: pre-orders that end are no slump."""
    begins = np.maximum(edges[:-1], launches[:, None])
    rates = np.full(begins.shape, np.nan)
    for cohort, own in series.items():
        low, high = (np.clip(days - own.index[0], 0, len(own)) for days in (begins[cohort], edges[1:]))
        running = np.concatenate([[0.0], np.cumsum(own)])
        covered = (high > low) & (2 * (high - low) >= edges[1:] - begins[cohort])
        rates[cohort, covered] = (running[high] - running[low])[covered] / (high - low)[covered]
    levels = _level(rates, rates) - np.nan_to_num(run_up)[:, None]
    known = np.isfinite(levels)
    if known.any():
        cohorts, years = np.nonzero(known)[0], ((begins + edges[1:]) / 2 - launches[:, None])[known] / 365
        # A cohort without a run-up is measured against its own mean.
        groups = np.where(np.isfinite(run_up[cohorts]), -1, cohorts)
        basis = np.column_stack([groups[:, None] == np.unique(groups), years, np.log(years)])
        levels[known] -= basis @ np.linalg.lstsq(basis, levels[known])[0]
    return levels.clip(-_MAX_ANOMALY, _MAX_ANOMALY)
