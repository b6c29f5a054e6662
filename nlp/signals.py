"""Comments summed up per generation: by sales period, and over the 90 days before launch."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from nlp.errors import TextInputError
from nlp.mentions import PRELAUNCH_DAYS
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from nlp.slices import as_datetimes

TOPIC_PREFIX = "topic:"

_LEAST_COLLECTED = 0.5
# An earlier launch's ramp counts fully once it rests on many more comments than this.
_RAMP_PRIOR_COMMENTS = 20
_EVEN_RAMP_WEIGHT = 0.1


def aggregate_signals(
    comments: pd.DataFrame,
    shares: pd.DataFrame,
    *,
    edges: Iterable[object],
    launches: pd.DataFrame,
    as_of: object,
    covered: Sequence[tuple[object, object]],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `signals` (generation, period, signal, value) and `prelaunch` (generation, signal, value, seen).

    `comments` has posted_at, generation and sentiment, and `shares` a column per topic, row for row.
    Period i runs from `edges[i]` up to `edges[i + 1]` and is known by the former. `covered` lists the
    (first day, last day) spans that were collected. Comments outside them, undated, or after the day `as_of`
    are ignored.

    A signal is `volume` (comments), `positive` or `negative` (their share of those with a sentiment), or
    `topic:<name>` (the mean share). Every generation has a volume in every period that has ended and was at
    least half collected, scaled up to the whole period. Shares have rows only where there are comments.

    The pre-launch volume is that of the whole window. Where only part was `seen`, it is projected from how
    the comments of earlier, fully seen windows fell across their days.
    """
    if len(comments) != len(shares):
        raise TextInputError(
            f"there are {len(comments):,} comments but {len(shares):,} rows of topic shares."
        )
    end = int(_days([as_of])[0]) + 1
    dates = as_datetimes(comments["posted_at"])
    days = np.where(np.isnat(dates), end, dates.astype("datetime64[D]").astype(np.int64))
    spans = _spans(covered, end)
    names = list(launches["generation"])
    generations = pd.Index(names).get_indexer(comments["generation"])
    usable = _collected(days, spans) & (generations >= 0)
    measures = _measures(comments, shares)
    signals = _by_period(days, generations, usable, measures, _days(edges), spans, end, names)
    launch_days = _days(launches["launch"])
    return signals, _before_launch(days, generations, usable, measures, launch_days, spans, names)


def _days(values: Iterable[object]) -> np.ndarray:
    dates = as_datetimes(values)
    if np.isnat(dates).any():
        raise TextInputError("launches, periods, collected spans and the as-of date all need dates.")
    return dates.astype("datetime64[D]").astype(np.int64)


def _spans(covered: Sequence[tuple[object, object]], end: int) -> np.ndarray:
    """Rows of (first day, day after the last), cut off at `end`."""
    spans = _days(day for span in covered for day in span).reshape(-1, 2) + [0, 1]
    spans[:, 1] = np.minimum(spans[:, 1], end)
    return spans[spans[:, 0] < spans[:, 1]]


def _collected(days: np.ndarray, spans: np.ndarray) -> np.ndarray:
    begun, ended = (np.searchsorted(np.sort(bounds), days, side="right") for bounds in spans.T)
    return begun > ended


def _measures(comments: pd.DataFrame, shares: pd.DataFrame) -> dict[str, np.ndarray]:
    """The per-comment values whose means are signals; NaN where unknown."""
    sentiment = comments["sentiment"].to_numpy(dtype=float, na_value=np.nan)
    unknown = np.where(np.isnan(sentiment), np.float32("nan"), np.float32(0))
    return {
        "positive": unknown + (sentiment >= POSITIVE_FROM),
        "negative": unknown + (sentiment <= NEGATIVE_FROM),
        **{f"{TOPIC_PREFIX}{name}": shares[name].to_numpy() for name in shares.columns},
    }


def _group_means(
    groups: np.ndarray, inside: np.ndarray, size: int, measures: dict[str, np.ndarray]
) -> pd.DataFrame:
    """A row per group and a column per signal, with the plain count as volume."""
    table = {"volume": np.bincount(groups[inside], minlength=size).astype(float)}
    for signal, values in measures.items():
        known = inside & ~np.isnan(values)
        counts = np.bincount(groups[known], minlength=size)
        table[signal] = np.bincount(groups[known], values[known], size) / np.where(counts, counts, np.nan)
    return pd.DataFrame(table)


def _long(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    long = table.melt(keys, var_name="signal", value_name="value", ignore_index=False)
    return long.dropna(subset="value").sort_index(kind="stable").reset_index(drop=True)


def _by_period(
    days: np.ndarray,
    generations: np.ndarray,
    usable: np.ndarray,
    measures: dict[str, np.ndarray],
    edges: np.ndarray,
    spans: np.ndarray,
    end: int,
    names: list[str],
) -> pd.DataFrame:
    if (np.diff(edges) <= 0).any():
        raise TextInputError("the periods' edges must be different days, in order.")
    edges = edges[edges <= end]
    count = max(len(edges) - 1, 0)
    collected = np.array([_collected(np.arange(*edges[at : at + 2]), spans).mean() for at in range(count)])
    periods = np.searchsorted(edges, days, side="right") - 1
    inside = usable & (periods >= 0) & (periods < count)
    table = _group_means(generations * count + periods, inside, len(names) * count, measures)
    table["generation"] = pd.Series(np.repeat(names, count), dtype="str")
    table["period"] = np.tile(edges[:count], len(names)).astype("datetime64[D]").astype("datetime64[us]")
    collected = np.tile(collected, len(names))
    table["volume"] /= np.maximum(collected, _LEAST_COLLECTED)
    return _long(table[collected >= _LEAST_COLLECTED], ["generation", "period"])


def _before_launch(
    days: np.ndarray,
    generations: np.ndarray,
    usable: np.ndarray,
    measures: dict[str, np.ndarray],
    launch_days: np.ndarray,
    spans: np.ndarray,
    names: list[str],
) -> pd.DataFrame:
    opens = launch_days - PRELAUNCH_DAYS
    seen = _collected(opens[:, None] + np.arange(PRELAUNCH_DAYS), spans)
    offsets = days - np.append(opens, 0)[generations]
    inside = usable & (offsets >= 0) & (offsets < PRELAUNCH_DAYS)
    daily = np.bincount((generations * PRELAUNCH_DAYS + offsets)[inside], minlength=seen.size)
    daily = daily.reshape(seen.shape)
    table = _group_means(generations, inside, len(names), measures)
    for at in np.flatnonzero(seen.any(axis=1) & ~seen.all(axis=1)):
        ramp = _ramp(daily[seen.all(axis=1) & (launch_days < launch_days[at])])
        table.loc[at, "volume"] /= ramp[seen[at]].sum()
    table["generation"] = pd.Series(names, dtype="str")
    table["seen"] = seen.mean(axis=1)
    return _long(table[table["seen"] > 0], ["generation", "seen"])[["generation", "signal", "value", "seen"]]


def _ramp(earlier: np.ndarray) -> np.ndarray:
    """The share of a window's comments expected on each day. A little of an even ramp keeps each above 0."""
    weighted = earlier / (earlier.sum(axis=1, keepdims=True) + _RAMP_PRIOR_COMMENTS)
    ramp = weighted.sum(axis=0) + _EVEN_RAMP_WEIGHT / PRELAUNCH_DAYS
    return ramp / ramp.sum()
