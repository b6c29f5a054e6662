"""Prices and signals as regressors of the adoption rate (eq. 3) and of the hierarchy (eq. 4).

A pre-launch signal is used once it has differed between two launches with sales. Without any price history,
the extended model keeps the price term, whose effect is then its prior's.

To add a covariate, add an entry to `COVARIATES` and supply its rows in `History.signals` and
`History.prelaunch`. The priors, the PyMC model, the kernel, the effects and the sentences follow from it.
A user's own signals need no entry: their rows in `History.amounts` become `signal:NAME`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import product
from typing import Literal
from urllib.parse import quote

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.generations.data.amounts import Amounts
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.variants import Variant

PRELAUNCH_DAYS = 90
AMOUNT_PREFIX = "signal:"
_PSEUDO_COUNT = 10.0
_MIN_SHARE = 0.01
_MAX_LOG_CHANGE = 2.0
_MAX_Z = 3.0
_LARGE_SLOPE = (0.6, 0.4)  # mean and sd: more is better, and at most about in proportion


@dataclass(frozen=True)
class Covariate:
    """A kind of regressor, and the priors of its coefficients."""

    pattern: str  # its name, in which * stands for any ending
    label: str  # in a sentence, with {} for that ending
    # A count is summed and logged. A share of the comments is averaged, and shrunk when they are few.
    # An amount has a unit of the user's, which `amounts.py` takes out.
    kind: Literal["price", "count", "share", "amount"]
    used_by: Callable[[Variant], bool] = lambda variant: True
    # In the adoption rate: a scale mixture of normals in the extended model, and a normal in the paper's.
    rate_mean: float = 0.0
    rate_sds: tuple[float, ...] = (0.03, 0.06, 0.15)
    paper_rate_sd: float = 0.3
    # On log size, if it has any effect: per unit of a log, or per standard deviation of a share.
    size_mean: float = 0.0
    size_sd: float = 0.25
    large_size_probability: float = 0.0  # that the effect is of the order of `_LARGE_SLOPE` instead

    @property
    def size_slabs(self) -> list[tuple[float, float, float]]:
        """The prior of the effect on log size, as a mixture: each normal's weight, mean and sd."""
        large = self.large_size_probability
        return [(1 - large, self.size_mean, self.size_sd), *([(large, *_LARGE_SLOPE)] if large else [])]


COVARIATES = [
    Covariate("price", "price", "price", rate_mean=-0.5, rate_sds=(0.75,), paper_rate_sd=1.0),
    # From one film of a franchise to the next, the slope of log sales on log volume is 0.1 to 0.2.
    Covariate(
        "volume", "the number of comments", "count", size_mean=0.15, size_sd=0.12, large_size_probability=0.4
    ),
    # Pre-orders and wish-lists are nearer to a purchase than comments are, and advertising acts directly.
    Covariate(
        f"{AMOUNT_PREFIX}*",
        "the signal '{}'",
        "amount",
        rate_sds=(0.05, 0.15, 0.5),
        size_mean=0.15,
        size_sd=0.25,
        large_size_probability=0.6,
    ),
    Covariate("topic:*", "the share of comments on '{}'", "share"),
    Covariate("positive", "the share of positive comments", "share", lambda variant: variant.sentiment),
    Covariate("negative", "the share of negative comments", "share", lambda variant: variant.sentiment),
]


def covariate(name: str) -> Covariate:
    for declared in COVARIATES:
        if fnmatchcase(name, declared.pattern):
            return declared
    patterns = ", ".join(declared.pattern for declared in COVARIATES)
    raise ModelInputError(f"There is no signal {name!r}. The model knows: {patterns}.")


@dataclass(frozen=True)
class Term:
    """One regressor of the adoption rate: a covariate, `lag` periods ago."""

    covariate: str
    lag: int

    @property
    def name(self) -> str:
        return self.covariate if self.lag < 2 else f"{self.covariate} (lag {self.lag})"

    @property
    def block(self) -> str:
        """The name of its coefficients among the model's parameters."""
        return f"effect:{self.name}"

    @property
    def variable(self) -> str:
        """And in the PyMC model, where a name may not hold a slash or end in a colon."""
        if self.covariate == "price":
            return "price_elasticity"
        return "beta_" + re.sub("[%/]|:$", lambda match: quote(match[0], safe=""), self.name)


PRICE = Term("price", 0)


@dataclass(frozen=True)
class Covariates:
    """What the history says of prices and signals, by cohort. NaN is unknown."""

    log_prices: np.ndarray  # (cohorts, periods)
    log_signals: dict[str, np.ndarray]  # (cohorts, periods), from the level before launch on
    amounts: dict[str, Amounts]  # the user's signals that moved after a launch
    prelaunch_names: list[str]
    prelaunch: np.ndarray  # (cohorts, names): log counts, shares and run-ups
    seen: np.ndarray  # (cohorts, names): the share of the comments' window that has passed, or a reliability

    @classmethod
    def of(cls, history: History, timeline: Timeline, variant: Variant) -> Covariates:
        history = history.until(history.as_of)
        if not variant.uses_comments:
            history = replace(history.without_comments(), amounts=None)
        before, window = _prelaunch(history, timeline, variant)
        during = _log_signals(history, timeline, variant, before) if variant.postlaunch else {}
        amounts = _amounts(history, timeline)
        moving = {
            name: own
            for name, own in amounts.items()
            if variant.postlaunch and np.nan_to_num(own.anomalies[:, : timeline.length - 1]).any()
        }
        columns = {name: (np.log1p(x) if _is_count(name) else x, window) for name, x in before.items()}
        columns |= {name: (own.run_up, own.reliability) for name, own in amounts.items()}
        fitted = timeline.fitted_cohorts
        varying = {
            name: (values, seen)
            for name, (values, seen) in columns.items()
            if variant.prelaunch and len(set(values[:fitted][np.isfinite(values[:fitted])].round(9))) > 1
        }
        values, seen = np.reshape(list(varying.values()), (-1, 2, len(timeline.cohorts))).transpose(1, 2, 0)
        return cls(_log_prices(history, timeline), during, moving, list(varying), values, seen)

    @property
    def signal_names(self) -> list[str]:
        """All that the model can learn from, before or after launch, price aside."""
        return list(dict.fromkeys([*self.prelaunch_names, *self.log_signals, *self.amounts]))

    def rate_terms(
        self, timeline: Timeline, variant: Variant, cohorts: int, periods: int
    ) -> dict[Term, np.ndarray]:
        """Each regressor of the adoption rate as (cohorts, periods): a change in a log, as eq. 3 implies.

        The extended model imputes the future from earlier generations at the same age, and lets a price cut
        act for as long as it lasts. A user's signal acts for as long as it is unusual.
        """
        terms = {}
        if variant.extended or (variant.price and self.price_changes(timeline)):
            changes = _log_changes(self.log_prices, timeline, cohorts, periods, 0, variant.extended)
            terms[PRICE] = np.cumsum(changes, axis=1) if variant.extended else changes
        for name, levels in self.log_signals.items():
            for lag in range(1, variant.lags + 1):
                terms[Term(name, lag)] = _log_changes(
                    levels, timeline, cohorts, periods, lag, variant.extended
                )
        for (name, own), lag in product(self.amounts.items(), range(1, variant.lags + 1)):
            terms[Term(name, lag)] = own.regressor(cohorts, periods, lag)
        return terms

    def price_changes(self, timeline: Timeline) -> int:
        """How often a generation's price moved within the periods that have sales."""
        changes = _log_changes(self.log_prices, timeline, timeline.fitted_cohorts, timeline.length, 0, False)
        return int(np.sum(np.abs(changes) > 1e-3))

    def standardised(self, cohorts: int, fitted: int) -> PrelaunchScores:
        """The first cohorts' pre-launch signals, as z-scores among the `fitted` ones."""
        names, values = self.prelaunch_names, self.prelaunch[:cohorts]
        if not names:
            return PrelaunchScores([], values, values, values, np.zeros(0), 0)
        min_sd = np.array([_MIN_SHARE if covariate(name).kind == "share" else 0.1 for name in names])
        sd = np.maximum(np.nanstd(values[:fitted], axis=0, ddof=1), min_sd)
        # Where the launches so far hardly differed, an ordinary change is many standard deviations.
        limit = _MAX_Z / np.minimum(sd / min_sd / 3, 1)
        z = ((values - np.nanmean(values[:fitted], axis=0)) / sd).clip(-limit, limit)
        weight = np.isfinite(z) * np.sqrt(self.seen[:cohorts])
        carried, last = np.zeros_like(z), z[np.isfinite(z).argmax(axis=0), np.arange(len(names))]
        for cohort, row in enumerate(np.nan_to_num(z)):
            carried[cohort] = last = weight[cohort] * row + (1 - weight[cohort]) * last
        launches = int(np.isfinite(z[:fitted]).any(axis=1).sum())
        return PrelaunchScores(names, weight * np.nan_to_num(z), carried, 1 - weight**2, sd, launches)


@dataclass(frozen=True)
class PrelaunchScores:
    """The hierarchy's regressors as (cohorts, signals). A window that has partly passed counts in part."""

    names: list[str]
    z: np.ndarray  # what is missing is imputed as the mean
    z_carried_forward: np.ndarray  # or as the predecessor's
    missing_variance: np.ndarray  # of the imputed part, from 0 to 1
    sd: np.ndarray  # (signals,): what one unit of z stands for
    launches: int  # that have both signals and sales


def _is_count(name: str) -> bool:
    return covariate(name).kind == "count"


def _log_changes(
    levels: np.ndarray, timeline: Timeline, cohorts: int, periods: int, lag: int, impute_future: bool
) -> np.ndarray:
    """Differences from one known level to the next, `lag` periods later, and none before launch."""
    changes = np.zeros((cohorts, periods))
    sum_by_age, count_by_age = np.zeros(periods), np.zeros(periods)
    for cohort in range(cohorts):
        begin = int(timeline.launches[cohort])
        known = np.flatnonzero(np.isfinite(levels[cohort]))
        lagged = known[1:] + lag
        inside = (lagged >= begin) & (lagged < periods)
        differences = np.diff(levels[cohort, known]).clip(-_MAX_LOG_CHANGE, _MAX_LOG_CHANGE)
        changes[cohort, lagged[inside]] = differences[inside]
        end = int(np.clip(known[-1] + lag + 1, begin, periods)) if len(known) else begin
        if impute_future:
            mean_by_age = sum_by_age / np.maximum(count_by_age, 1)
            future = max(end, timeline.length)
            changes[cohort, future:] = mean_by_age[future - begin : periods - begin]
        sum_by_age[: end - begin] += changes[cohort, begin:end]
        count_by_age[: end - begin] += 1
    return changes


def _on_calendar(rows: pd.DataFrame, column: str, timeline: Timeline) -> np.ndarray:
    """(generations, periods through the running one)."""
    names = {name: index for index, name in enumerate(timeline.generations)}
    grid = np.full((len(names), timeline.now + 1), np.nan)
    rows = rows.assign(index=timeline.calendar.nearest(rows.period), row=rows.generation.map(names))
    rows = rows[rows["index"].between(0, timeline.now) & rows.row.notna()].sort_values(["period", column])
    grid[rows.row.to_numpy(int), rows["index"].to_numpy()] = rows[column]
    return grid


def _pool(values: np.ndarray, timeline: Timeline, weights: np.ndarray | None = None) -> np.ndarray:
    """Generations' values as their cohorts': summed, or averaged if `weights` are given."""
    members = np.array(
        [[name in cohort for name in timeline.generations] for cohort in timeline.cohorts], float
    )
    used = np.isfinite(values) * (1.0 if weights is None else np.nan_to_num(weights) + 1e-9)
    sums, counts = members @ (np.nan_to_num(values) * used), members @ used
    return np.where(counts > 0, sums if weights is None else sums / np.maximum(counts, 1e-300), np.nan)


def _log_prices(history: History, timeline: Timeline) -> np.ndarray:
    if history.prices is None:
        return np.full((len(timeline.cohorts), timeline.now + 1), np.nan)
    prices = pd.DataFrame(_on_calendar(history.prices[history.prices.price > 0], "price", timeline).T)
    # Carried forward, so that a cohort's average does not jump when one of its prices is missing.
    filled = prices.ffill().bfill().where(prices.ffill().notna().any(axis=1), axis=0).to_numpy().T
    levels = _pool(np.log(filled), timeline, np.ones_like(filled))
    on_sale = np.isfinite(_pool(prices.ffill().to_numpy().T, timeline))
    return np.where(on_sale, levels, np.nan)


def _amounts(history: History, timeline: Timeline) -> dict[str, Amounts]:
    if history.amounts is None:
        return {}
    rows = history.amounts[history.amounts.generation.isin(timeline.generations)].dropna()
    launch_days = history.launches.launch.drop_duplicates().sort_values()
    return {
        f"{AMOUNT_PREFIX}{name}": Amounts.of(own, timeline, launch_days)
        for name, own in rows.groupby("signal")
    }


def _signal_names(table: pd.DataFrame, variant: Variant) -> list[str]:
    names = [name for name in table.signal.unique() if covariate(name).used_by(variant)]
    return sorted(names, key=lambda name: (not _is_count(name), name))


def _prelaunch(
    history: History, timeline: Timeline, variant: Variant
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each signal before each cohort's launch, and the share of that window that has passed."""
    if history.prelaunch is None:
        return {}, np.zeros(len(timeline.cohorts))
    rows = history.prelaunch
    table = rows.groupby(["generation", "signal"]).value.mean().unstack().reindex(timeline.generations)
    seen = rows.groupby("generation").seen.max().reindex(timeline.generations).to_numpy()
    volume = table["volume"].to_numpy() if "volume" in table else np.ones(len(table))
    pooled = {
        name: _pool(table[name].to_numpy(), timeline, None if _is_count(name) else volume)
        for name in _signal_names(rows, variant)
    }
    seen = np.nan_to_num(_pool(seen, timeline, np.ones_like(seen))).clip(0, 1)
    if "volume" in pooled:
        comments = np.nan_to_num(pooled["volume"]) * seen
        pooled |= {name: _shrunk(values, comments) for name, values in pooled.items() if not _is_count(name)}
    return pooled, seen


def _shrunk(shares: np.ndarray, comments: np.ndarray) -> np.ndarray:
    """Shares shrunk towards their overall mean, the more so the fewer comments they rest on."""
    mean = np.nansum(shares * comments) / max(np.sum(np.isfinite(shares) * comments), 1.0)
    return (shares * comments + mean * _PSEUDO_COUNT) / (comments + _PSEUDO_COUNT)


def _log_signals(
    history: History, timeline: Timeline, variant: Variant, before: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The first known level of each cohort is its pre-launch one, placed in the period before launch."""
    if history.signals is None:
        return {}
    grids = {
        name: _on_calendar(history.signals[history.signals.signal == name], "value", timeline)
        for name in _signal_names(history.signals, variant)
    }
    volume = grids.get("volume", np.full((len(timeline.generations), timeline.now + 1), 100.0))
    comments = np.nan_to_num(_pool(volume, timeline))
    levels = {}
    for name, grid in grids.items():
        reference = before.get(name, np.full(len(timeline.cohorts), np.nan))
        if _is_count(name):
            level = np.log(_pool(grid, timeline) + _PSEUDO_COUNT)
            reference = np.log(reference * timeline.calendar.days / PRELAUNCH_DAYS + _PSEUDO_COUNT)
        else:
            shares = _shrunk(_pool(grid, timeline, volume), comments)
            level, reference = np.log(shares + _MIN_SHARE), np.log(reference + _MIN_SHARE)
        for cohort, begin in enumerate(timeline.launches.astype(int)):
            level[cohort, :begin] = np.nan
            if 0 < begin <= timeline.now:
                level[cohort, begin - 1] = reference[cohort]
        if _log_changes(level, timeline, timeline.fitted_cohorts, timeline.length, 1, False).round(9).any():
            levels[name] = level
    return levels
