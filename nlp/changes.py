"""Where a topic's share moved by more than noise, and the words and comments behind the move."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse, stats

from nlp.slices import last_day
from nlp.topics import TopicFit

COLUMNS = ["topic", "slice", "before", "after", "start", "end", "strength", "words"]

_FALSE_ALARMS = 0.05
_SLICES_FOR_WOBBLE = 8
_LEAST_WOBBLE = 0.015  # on the arcsine scale: about half a point of share
_LEAST_COMMENTS = 30
_LEAST_POINTS, _LEAST_RATIO = 0.01, 1.15
_WORDS = 6
_LEAST_USES = 3


def find_changes(fit: TopicFit, prevalence: pd.DataFrame, counts: sparse.csr_array) -> pd.DataFrame:
    """A row per change, the clearest first. The share was `before` from `start`, and `after` from `slice`
    through `end`. The `words` are the topic's that account for most of the difference."""
    # The background only mirrors the seeded topics, where there are any.
    topics = [k for k, columns in enumerate(fit.model.seeds) if len(columns)] or range(len(fit.names))
    rows, steady = [], cache(lambda: fit.model.without_drift().transform(counts))
    for topic in topics:
        course = prevalence[prevalence["topic"] == fit.names[topic]].dropna()
        shares, sizes = course["share"].to_numpy(), (course["comments"] - course["unknown"]).to_numpy()
        for first, turn, end, before, after, strength in level_shifts(shares, sizes, len(topics)):
            start, day, last = course["slice"].iloc[[first, turn, end - 1]]
            sides = _between(fit, start, day - pd.Timedelta(days=1)), _between(fit, day, last)
            low, high = sides if after > before else sides[::-1]
            # Drift can move a slice's share by chance, so the change must also show without it.
            if _welch(steady()[low, topic], steady()[high, topic]) ** 2 > _penalty(len(shares), len(topics)):
                words, through = _words_behind(fit, topic, counts, low, high), last_day(last, fit.slice)
                rows.append((fit.names[topic], day, before, after, start, through, strength, words))
    table = pd.DataFrame(rows, columns=COLUMNS).astype(
        dict.fromkeys(("slice", "start", "end"), "datetime64[us]")
    )
    return table.sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def level_shifts(
    shares: np.ndarray, sizes: np.ndarray, series: int = 1
) -> list[tuple[int, int, int, float, float, float]]:
    """(first, turn, end, before, after, z) for each pair of neighbouring stretches whose levels differ.

    Noise is a slice's sampling error plus the usual wobble from one slice to the next, as threads come and
    go.
    """
    if len(shares) < 2:
        return []
    level = 2 * np.arcsin(np.sqrt(shares.clip(0, 1)))  # whose sampling variance is 1 / size
    wobble = _LEAST_WOBBLE**2
    if len(shares) >= _SLICES_FOR_WOBBLE:
        seen = stats.median_abs_deviation(np.diff(level), scale="normal") ** 2 / 2
        wobble = max(wobble, seen - np.median(1 / sizes))
    weights = 1 / (1 / sizes + wobble)
    penalty = _penalty(len(shares), series)
    shifts = []
    for (first, turn), (_, end) in pairwise(pairwise(_partition(level, weights, penalty))):
        sides = slice(first, turn), slice(turn, end)
        before, after = (float(np.average(shares[side], weights=sizes[side])) for side in sides)
        step = np.diff([np.average(level[side], weights=weights[side]) for side in sides])[0]
        low, high = sorted((before, after))
        is_large = high >= max(low + _LEAST_POINTS, low * _LEAST_RATIO) and step * (after - before) > 0
        if is_large and min(sizes[side].sum() for side in sides) >= _LEAST_COMMENTS:
            error = np.sqrt(sum(1 / weights[side].sum() for side in sides))
            shifts.append((first, turn, end, before, after, float(abs(step) / error)))
    return shifts


def _penalty(slices: int, series: int) -> float:
    """The squared z that a change needs, allowing for a look at every slice of every series."""
    return float(stats.chi2.isf(_FALSE_ALARMS / (slices * series), 1))


def _welch(low: np.ndarray, high: np.ndarray) -> float:
    """The z by which the mean of `high` is the larger, or 0."""
    error = np.sqrt(low.var() / len(low) + high.var() / len(high) + 1e-12)
    return max(float((high.mean() - low.mean()) / error), 0)


def _partition(values: np.ndarray, weights: np.ndarray, penalty: float) -> list[int]:
    """The edges of the level stretches with the least squared error plus `penalty` for each."""
    mass, total = (np.append(0, np.cumsum(terms)) for terms in (weights, weights * values))
    best, start = np.zeros(len(mass)), np.zeros(len(mass), int)
    for end in range(1, len(mass)):
        costs = best[:end] + penalty - (total[end] - total[:end]) ** 2 / (mass[end] - mass[:end])
        start[end], best[end] = costs.argmin(), costs.min()
    edges = [len(values)]
    while edges[-1]:
        edges.append(int(start[edges[-1]]))
    return edges[::-1]


def _between(fit: TopicFit, first: pd.Timestamp, last: pd.Timestamp) -> np.ndarray:
    days = fit.slice_starts
    return np.flatnonzero((days >= first.to_datetime64()) & (days <= last.to_datetime64()) & ~fit.empty)


def _words_behind(
    fit: TopicFit, topic: int, counts: sparse.csr_array, low: np.ndarray, high: np.ndarray
) -> str:
    rates = []
    for rows in (low, high):
        rows_once, _ = fit.evidence.fold(rows)  # or one pasted message would supply all the words
        present = counts[rows_once].sign()
        rates.append(fit.shares[rows_once, topic] @ present / len(rows_once))
    uses = present.sum(axis=0)
    # Weighted by how much of the word the topic has, so that a word of every topic does not lead.
    own = rates[1] * len(rows_once) / np.maximum(uses, 1)
    floor = 1 / len(low) + 1 / len(high)
    gain = np.maximum(rates[1] - rates[0], 0) * np.log((rates[1] + floor) / (rates[0] + floor)) * own**2
    gain[uses < _LEAST_USES] = 0
    words = fit.vocabulary.words
    return ", ".join(words[at] for at in np.argsort(-gain, kind="stable")[:_WORDS] if gain[at] > 0)
