"""The hierarchy's groups of regressors: attributes, the season, the line, comments and signals.

    attributes   a group each, and one for their combinations
    line         a level for each line, the predecessor's size, and what its earlier launches have yet to sell
    time         the season of the launch, and a level for the whole market
    volume       the log count of comments, and the last fortnight's share of it: before launch, and since
    topics       the mean share of each topic
    intent       the shares of comments with intent to buy, and with scorn
    words        log counts of the words that several launches share, less what volume explains
    signals      as volume, for each signal

Comments and signals are read the same number of days before, or after, every launch.

Each is built for some `rows` of the catalogue, the first `pool` of which are the launches to learn from.
Those alone set the centres, the scales and the vocabulary, so that a later launch cannot shape them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.catalogue import priors
from diffusion.catalogue.curves import Population
from diffusion.catalogue.data import Catalogue, Comments
from diffusion.catalogue.model import adopted

_MAX_Z = 3.5
_HARMONICS = 4
_DAYS_A_YEAR = 365.25
_FEWEST_KNOWN = 4
_FEWEST_PEERS = 20
_PSEUDO_COMMENTS = 20
_SIGNAL_OFFSET = 0.02  # of a typical total, so that zero has a logarithm
_LAUNCHES_PER_WORD = 3
_MOST_WORDS = 8000


@dataclass(frozen=True)
class Effect:
    """A group of regressors whose coefficients share one variance."""

    name: str
    source: str  # attributes, line, season, market, volume, topics, intent, words or signals
    features: np.ndarray  # (rows, columns), centred on the pool
    share: float = priors.VARIANCE_SHARES["effect"]  # the prior median of its variance
    scale: float = 1.0  # a feature is its raw regressor over this
    # If set, the covariance of two launches is this function of their features' squared distance.
    covariance: Callable[[np.ndarray], np.ndarray] | None = None
    size_slope: float = 0.0  # the prior mean of the coefficients on log size, for the raw regressors
    labels: tuple[str, ...] = ()  # of the columns, where they are worth naming

    @property
    def size_offset(self) -> np.ndarray:
        """What the coefficients' prior mean adds to each row's log size."""
        return self.size_slope * self.scale * self.features.sum(axis=1)

    def kernel(self, columns: int, pool: int) -> tuple[np.ndarray, np.ndarray]:
        """Each row's covariance with the first `columns` rows, and its own variance."""
        gram, squares = self.features @ self.features[:columns].T, np.sum(self.features**2, axis=1)
        if self.covariance is None:
            return gram, squares
        gram = self.covariance((squares[:, None] + squares[:columns] - 2 * gram).clip(0))
        means = gram[:, :pool].mean(axis=1)
        centre = means[:pool].mean()
        return gram - means[:, None] - means[:columns] + centre, 1 - 2 * means + centre


def all_effects(
    catalogue: Catalogue,
    rows: np.ndarray,
    pool: int,
    lead: int,
    population: Population,
    comments: Comments | None,
    *,
    signals: bool,
) -> list[Effect]:
    return [
        *_attribute_effects(catalogue, rows, pool),
        *_line_effects(catalogue, rows, pool, lead, population),
        *_time_effects(catalogue, rows, pool),
        *(_comment_effects(catalogue, comments, rows, pool) if comments else []),
        *(_signal_effects(catalogue, rows, pool, lead) if signals else []),
    ]


def _attribute_effects(catalogue: Catalogue, rows: np.ndarray, pool: int) -> list[Effect]:
    """One for each attribute that varies, and one for how they act together."""
    coded = {}
    for name, values in catalogue.attributes.iloc[rows].items():
        is_number = pd.api.types.is_numeric_dtype(values)
        coded[str(name)] = _numbers(values.to_numpy(float), pool) if is_number else _levels(values, pool)
    share = priors.VARIANCE_SHARES["attributes"] / max(len(coded), 6)
    effects = _varying(_linear(name, "attributes", raw, pool, share=share) for name, raw in coded.items())
    if len(effects) > 1:
        together = np.hstack([effect.features for effect in effects]) / np.sqrt(len(effects))
        effects.append(Effect("combination", "attributes", together, covariance=lambda d: np.exp(-d / 2)))
    return effects


def _time_effects(catalogue: Catalogue, rows: np.ndarray, pool: int) -> list[Effect]:
    """The season of the launch, and a level for the whole market that wanders."""
    days = catalogue.days[rows]
    years = (days[:, None] - days[0]) / _DAYS_A_YEAR / priors.DRIFT_YEARS
    market = Effect("market", "market", years, covariance=lambda d: np.exp(-np.sqrt(d)))
    return _varying([_linear("season", "season", season_regressors(days), pool), market])


def season_regressors(days: np.ndarray) -> np.ndarray:
    orders = np.arange(1, _HARMONICS + 1)
    angles = 2 * np.pi * np.outer(days / _DAYS_A_YEAR, orders)
    return np.hstack([np.sin(angles), np.cos(angles)]) / np.sqrt(np.tile(orders, 2))


def _line_effects(
    catalogue: Catalogue, rows: np.ndarray, pool: int, lead: int, population: Population
) -> list[Effect]:
    """A level for each line, the predecessor's size as it was known at the time, and any still selling.

    Merely having a line is no regressor: a first launch is often given one only once it has succeeded.
    """
    lines = pd.factorize(catalogue.launches["line"].iloc[rows])[0]
    codes = np.where(lines < 0, -1 - np.arange(len(rows)), lines)[:, None].astype(float)
    level = Effect("line", "line", codes, covariance=lambda d: (d < 0.5).astype(float))
    sizes = np.array([_predecessor_log_size(catalogue, row, lead, population) for row in rows])
    previous = np.column_stack([np.nan_to_num(_standardised(sizes, pool)), np.isfinite(sizes)])
    overlaps = np.array([[overlap(catalogue, row, population)] for row in rows])
    centred = overlaps - overlaps[:pool].mean()
    return [
        level,
        *_varying([_linear("predecessor", "line", previous, pool)]),
        Effect("overlap", "line", centred, share=0.1, size_slope=priors.OVERLAP_SLOPE),
    ]


def overlap(catalogue: Catalogue, row: int, population: Population) -> float:
    """What the line's earlier launches have yet to sell at this one, by a typical curve. 1 is all of one."""
    positions, others = catalogue.first_periods + catalogue.offsets, catalogue.siblings[row]
    ages = positions[row] - positions[others]
    return float(np.log2(1 + np.sum(1 - adopted(population.mean[1:], ages[ages >= 0], population.window))))


def _predecessor_log_size(catalogue: Catalogue, row: int, lead: int, population: Population) -> float:
    if not len(catalogue.siblings[row]):
        return np.nan
    now = catalogue.now(catalogue.dates[row] - pd.Timedelta(days=max(lead, 1)))
    if (earlier := catalogue.predecessor(row, now)) is None:
        return np.nan
    sales = catalogue.sales(earlier, population.window, now)
    edges = np.arange(population.window + 1) - catalogue.offsets[earlier]
    share = np.diff(adopted(population.mean[1:], edges, population.window))[np.isfinite(sales)].sum()
    return float(np.log(np.nansum(sales) / share)) if np.nansum(sales) > 0 and share > 0 else np.nan


def _signal_effects(catalogue: Catalogue, rows: np.ndarray, pool: int, lead: int) -> list[Effect]:
    effects: list[Effect | None] = []
    for name, totals in catalogue.signal_totals(lead).items():
        seen = totals[rows[:pool]][:, ::2]
        if (seen > 0).any():
            offset = _SIGNAL_OFFSET * float(np.median(seen[seen > 0]))
            for raw in _amounts(catalogue, totals, offset, rows, pool):
                effects.append(_linear(name, "signals", raw, pool, share=priors.VARIANCE_SHARES["signal"]))
    return _varying(effects)


def _comment_effects(catalogue: Catalogue, comments: Comments, rows: np.ndarray, pool: int) -> list[Effect]:
    """A launch without any comment counts as unknown: more often none was collected than none was written."""
    counts = comments.counts.copy()
    for whole in (0, 2):
        counts[~(counts[:, whole] > 0), whole : whole + 2] = np.nan
    total = np.nansum(counts[rows][:, ::2], axis=1)
    if np.count_nonzero(total[:pool]) < _FEWEST_KNOWN:
        return []
    names = ("volume", "momentum", "volume since launch", "momentum since launch")
    amounts = _amounts(catalogue, counts, 1.0, rows, pool)
    effects = [_linear(name, "volume", raw, pool) for name, raw in zip(names, amounts, strict=True)]
    for source, table in (("topics", comments.topics), ("intent", comments.intent)):
        shares = _shrunk(table.to_numpy(float)[rows], total, pool)
        raw = np.nan_to_num(_standardised(np.log(shares + 0.005), pool))
        effects.append(_linear(source, source, raw, pool, labels=tuple(table.columns)))
    return _varying([*effects, _words(comments, rows, pool, total)])


def _words(comments: Comments, rows: np.ndarray, pool: int, total: np.ndarray) -> Effect | None:
    """Log counts of the words that several launches share, at unit length, less what volume explains."""
    counts = comments.words[rows]
    launches = np.bincount(counts[:pool].indices, minlength=counts.shape[1])
    kept = np.argsort(-launches, kind="stable")[:_MOST_WORDS]
    kept = np.sort(kept[launches[kept] >= _LAUNCHES_PER_WORD])
    vectors = np.log1p(counts[:, kept].toarray().astype(float))
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    present = (lengths[:, 0] > 0) & (total > 0)
    fitted = np.flatnonzero(present[:pool])
    if len(fitted) < _FEWEST_KNOWN:
        return None
    vectors /= np.maximum(lengths, 1e-12)
    volume = np.column_stack([np.ones(len(rows)), np.log1p(total)])
    vectors -= volume @ (np.linalg.pinv(volume[fitted]) @ vectors[fitted])
    labels = tuple(np.where(comments.is_stop_word[kept], "", comments.vocabulary[kept]))
    share = priors.VARIANCE_SHARES["words"]
    return _linear("words", "words", vectors * present[:, None], pool, share=share, labels=labels)


def _amounts(
    catalogue: Catalogue, totals: np.ndarray, offset: float, rows: np.ndarray, pool: int
) -> Iterator[np.ndarray]:
    """For the run-up and then for the time on sale: the log total, and the share of it that is recent.

    The total also enters against that of the launches of the year before, since forums and shops grow.
    """
    for whole, recent in (totals[:, :2].T, totals[:, 2:].T):
        level = np.log(whole + offset)
        known = level[rows[:pool]][np.isfinite(level[rows[:pool]])]
        if len(known) < _FEWEST_KNOWN or known.std() < 1e-9:
            yield from [np.zeros((len(rows), 0))] * 2
            continue
        relative = level[rows] - _peer_means(catalogue.days, level, rows, known[:_FEWEST_PEERS].mean())
        levels = np.column_stack([level[rows] - known.mean(), relative])
        yield np.column_stack([np.nan_to_num(levels), known.std() * np.isnan(level[rows])])
        momentum = np.log((recent + offset) / (whole + 10 * offset))
        yield np.nan_to_num(_standardised(momentum[rows, None], pool))


def _peer_means(days: np.ndarray, values: np.ndarray, rows: np.ndarray, earliest: float) -> np.ndarray:
    """The mean over the year up to each of the `rows`, or longer where that has few launches."""
    known = np.isfinite(values)
    running = np.concatenate([[0.0], np.cumsum(values[known])])
    last = np.searchsorted(days[known], days[rows])
    first = np.minimum(np.searchsorted(days[known], days[rows] - _DAYS_A_YEAR), last - _FEWEST_PEERS)
    return np.where(first < 0, earliest, (running[last] - running[first.clip(0)]) / (last - first))


def _shrunk(shares: np.ndarray, counts: np.ndarray, pool: int) -> np.ndarray:
    """Towards the pool's mean, the more so the fewer comments they rest on."""
    weights = np.isfinite(shares) * counts[:, None]
    sums = np.nan_to_num(shares) * weights
    mean = sums[:pool].sum(axis=0) / np.maximum(weights[:pool].sum(axis=0), 1)
    return (sums + _PSEUDO_COMMENTS * mean) / (weights + _PSEUDO_COMMENTS)


def _numbers(values: np.ndarray, pool: int) -> np.ndarray:
    """As z-scores, of the logs if those are less skewed, and whether each is missing."""
    known = values[:pool][np.isfinite(values[:pool])]
    if len(known) >= _FEWEST_KNOWN and known.min() >= 0 and known.std() > 0:
        offset = 0.0 if known.min() > 0 else known[known > 0].min()
        if _skewness(np.log(known + offset)) < _skewness(known) - 1e-6:
            values = np.log(np.maximum(values + offset, 1e-300))
    return np.column_stack([np.nan_to_num(_standardised(values, pool)), np.isnan(values)])


def _skewness(values: np.ndarray) -> float:
    return float(abs(np.mean((values - values.mean()) ** 3)) / values.std() ** 3)


def _levels(values: pd.Series, pool: int) -> np.ndarray:
    """A column for each category. One that the pool lacks has a coefficient that keeps its prior."""
    items = values.reset_index(drop=True).fillna("").str.casefold().str.split(",").explode().str.strip()
    codes, levels = pd.factorize(items)
    indicators = np.zeros((len(values), len(levels)))
    indicators[items.index, codes] = 1
    is_an_identifier = not (indicators[:pool, levels != ""].sum(axis=0) > 1).any()
    return indicators[:, :0] if is_an_identifier else indicators


def _standardised(values: np.ndarray, pool: int) -> np.ndarray:
    """z-scores among the pool, which stay NaN where unknown. A column that does not vary becomes zero."""
    known = np.ma.masked_invalid(values[:pool])
    mean, sd = (np.ma.filled(moment, 0.0) for moment in (known.mean(axis=0), known.std(axis=0)))
    return ((values - mean) / np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)).clip(-_MAX_Z, _MAX_Z)


def _linear(
    name: str,
    source: str,
    raw: np.ndarray,
    pool: int,
    *,
    share: float = priors.VARIANCE_SHARES["effect"],
    labels: tuple[str, ...] = (),
) -> Effect | None:
    """Scaled so that its variance over the pool is that of its coefficients. None if it does not vary."""
    centred = raw - raw[:pool].mean(axis=0)
    scale = float(np.sqrt(np.sum(centred[:pool] ** 2) / pool))
    return Effect(name, source, centred / scale, share, scale, labels=labels) if scale > 1e-9 else None


def _varying(effects: Iterator[Effect | None] | list[Effect | None]) -> list[Effect]:
    return [effect for effect in effects if effect is not None]
