"""Prices and talk as the numbers that enter the adoption rate (eq. 3) and the hierarchy (eq. 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.variants import Settings

PRELAUNCH_DAYS = 90
_PSEUDO_COMMENTS = 10.0
_SMALLEST_SHARE = 0.01
_LARGEST_LOG_STEP = 2.0


@dataclass(frozen=True)
class Covariates:
    """What the history says of prices and talk, by wave. NaN is unknown."""

    log_prices: np.ndarray  # (waves, periods)
    log_signals: dict[str, np.ndarray]  # (waves, periods), relative to before the launch
    prelaunch_names: list[str]
    prelaunch: np.ndarray  # (waves, names): log volume, and shares
    seen: np.ndarray  # (waves,)

    @classmethod
    def of(cls, history: History, timeline: Timeline, settings: Settings) -> Covariates:
        history = history.until(history.as_of)
        if not settings.uses_text:
            history = history.without_text()
        before, seen = _prelaunch(history, timeline, settings)
        during = _log_signals(history, timeline, settings, before) if settings.signals else {}
        fitted = timeline.fitted_waves
        usable = {
            name: np.log1p(values) if name == "volume" else values
            for name, values in before.items()
            if settings.prelaunch and len(set(values[:fitted][np.isfinite(values[:fitted])].round(9))) > 1
        }
        matrix = np.array(list(usable.values())).reshape(len(usable), len(timeline.waves)).T
        return cls(_log_prices(history, timeline), during, list(usable), matrix, seen)

    def rate_terms(
        self, timeline: Timeline, settings: Settings, waves: int, periods: int
    ) -> dict[str, np.ndarray]:
        """Each term of the adoption rate as (waves, periods): a step in a logarithm, as eq. 3 implies.

        The extended model expects unknown futures to resemble earlier generations at the same age, and
        lets a price cut act for as long as it lasts.
        """
        terms = {}
        if settings.extended or (settings.price and self.price_changes(timeline)):
            steps = _steps(self.log_prices, timeline, waves, periods, 0, settings.extended)
            terms["price"] = np.cumsum(steps, axis=1) if settings.extended else steps
        for name, levels in self.log_signals.items():
            for lag in range(1, settings.lags + 1):
                label = name if lag == 1 else f"{name} (lag {lag})"
                terms[label] = _steps(levels, timeline, waves, periods, lag, settings.extended)
        return terms

    def price_changes(self, timeline: Timeline) -> int:
        """How often a generation's price moved within the periods that have sales."""
        steps = _steps(self.log_prices, timeline, timeline.fitted_waves, timeline.length, 0, False)
        return int(np.sum(np.abs(steps) > 1e-3))


def _steps(
    levels: np.ndarray, timeline: Timeline, waves: int, periods: int, lag: int, expect_typical: bool
) -> np.ndarray:
    """Changes from one known level to the next, felt `lag` periods later, and none before launch."""
    steps = np.zeros((waves, periods))
    sums, counts = np.zeros(periods), np.zeros(periods)
    for wave in range(waves):
        begin = int(timeline.launches[wave])
        known = np.flatnonzero(np.isfinite(levels[wave]))
        felt = known[1:] + lag
        inside = (felt >= begin) & (felt < periods)
        steps[wave, felt[inside]] = np.diff(levels[wave, known])[inside]
        steps[wave] = steps[wave].clip(-_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)
        end = int(np.clip(known[-1] + lag + 1, begin, periods)) if len(known) else begin
        if expect_typical:
            typical = sums / np.maximum(counts, 1)
            future = max(end, timeline.length)
            steps[wave, future:] = typical[future - begin : periods - begin]
        sums[: end - begin] += steps[wave, begin:end]
        counts[: end - begin] += 1
    return steps


def _on_calendar(rows: pd.DataFrame, column: str, timeline: Timeline) -> np.ndarray:
    """(generations, periods through the running one)."""
    names = {name: index for index, name in enumerate(timeline.generations)}
    grid = np.full((len(names), timeline.now + 1), np.nan)
    rows = rows.assign(index=timeline.calendar.nearest(rows.period), row=rows.generation.map(names))
    rows = rows[rows["index"].between(0, timeline.now) & rows.row.notna()].sort_values(["period", column])
    grid[rows.row.to_numpy(int), rows["index"].to_numpy()] = rows[column]
    return grid


def _pool(values: np.ndarray, timeline: Timeline, weights: np.ndarray | None = None) -> np.ndarray:
    """Generations' values as their waves': summed, or averaged if `weights` are given."""
    members = np.array([[name in wave for name in timeline.generations] for wave in timeline.waves], float)
    known = np.isfinite(values)
    used = known * (1.0 if weights is None else np.nan_to_num(weights) + 1e-9)
    sums, counts = members @ (np.nan_to_num(values) * used), members @ used
    return np.where(counts > 0, sums if weights is None else sums / np.maximum(counts, 1e-300), np.nan)


def _log_prices(history: History, timeline: Timeline) -> np.ndarray:
    if history.prices is None:
        return np.full((len(timeline.waves), timeline.now + 1), np.nan)
    prices = pd.DataFrame(_on_calendar(history.prices[history.prices.price > 0], "price", timeline).T)
    # Held at their last value, so that a wave's average does not jump when one of its prices is missing.
    held = prices.ffill().bfill().where(prices.ffill().notna().any(axis=1), axis=0).to_numpy().T
    levels = _pool(np.log(held), timeline, np.ones_like(held))
    on_sale = np.isfinite(_pool(prices.ffill().to_numpy().T, timeline))
    return np.where(on_sale, levels, np.nan)


def _wanted(table: pd.DataFrame, settings: Settings) -> list[str]:
    names = sorted(set(table.signal), key=lambda name: (name != "volume", name))
    return [name for name in names if settings.sentiment or name not in ("positive", "negative")]


def _prelaunch(
    history: History, timeline: Timeline, settings: Settings
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    if history.prelaunch is None:
        return {}, np.zeros(len(timeline.waves))
    rows = history.prelaunch
    table = rows.groupby(["generation", "signal"]).value.mean().unstack().reindex(timeline.generations)
    seen = rows.groupby("generation").seen.max().reindex(timeline.generations).to_numpy()
    volume = table["volume"].to_numpy() if "volume" in table else np.ones(len(table))
    pooled = {
        name: _pool(table[name].to_numpy(), timeline, None if name == "volume" else volume)
        for name in _wanted(rows, settings)
    }
    seen = np.nan_to_num(_pool(seen, timeline, np.ones_like(seen))).clip(0, 1)
    if "volume" in pooled:
        comments = np.nan_to_num(pooled["volume"]) * seen
        for name in set(pooled) - {"volume"}:
            pooled[name] = _steadied(pooled[name], comments)
    return pooled, seen


def _steadied(shares: np.ndarray, comments: np.ndarray) -> np.ndarray:
    """Shares pulled towards the usual one, the more so the fewer comments they rest on."""
    usual = np.nansum(shares * comments) / max(np.sum(np.isfinite(shares) * comments), 1.0)
    return (shares * comments + usual * _PSEUDO_COMMENTS) / (comments + _PSEUDO_COMMENTS)


def _log_signals(
    history: History, timeline: Timeline, settings: Settings, before: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The first known level of each wave is its pre-launch one, placed in the period before launch."""
    if history.signals is None:
        return {}
    grids = {
        name: _on_calendar(history.signals[history.signals.signal == name], "value", timeline)
        for name in _wanted(history.signals, settings)
    }
    volume = grids.get("volume", np.full((len(timeline.generations), timeline.now + 1), 100.0))
    comments = np.nan_to_num(_pool(volume, timeline))
    levels = {}
    for name, grid in grids.items():
        reference = before.get(name, np.full(len(timeline.waves), np.nan))
        if name == "volume":
            level = np.log(_pool(grid, timeline) + _PSEUDO_COMMENTS)
            reference = np.log(reference * timeline.calendar.days / PRELAUNCH_DAYS + _PSEUDO_COMMENTS)
        else:
            smoothed = _steadied(_pool(grid, timeline, volume), comments)
            level, reference = np.log(smoothed + _SMALLEST_SHARE), np.log(reference + _SMALLEST_SHARE)
        for wave, begin in enumerate(timeline.launches.astype(int)):
            level[wave, :begin] = np.nan
            if 0 < begin <= timeline.now:
                level[wave, begin - 1] = reference[wave]
        if _steps(level, timeline, timeline.fitted_waves, timeline.length, 1, False).round(9).any():
            levels[name] = level
    return levels
