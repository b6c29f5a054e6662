"""Which days a set of comments can speak for, and whether its sources are alike across generations."""

import numpy as np
import pandas as pd

Span = tuple[pd.Timestamp, pd.Timestamp]

_NEIGHBOURS = 10
_SHORTEST_GAP_DAYS = 14
# A silence that should have held this many comments did not happen by chance.
_MISSED_COMMENTS = 30
_LARGE_SHIFT = 0.3
_FEWEST_COMMENTS = 20


def collected_spans(counts: pd.Series, as_of: pd.Timestamp) -> list[Span]:
    """(first day, last day) spans from one source's comments per day, in date order.

    A file does not say when it was collected. So a silence is taken as not collected if it is far too long
    for the pace of the comments on both sides of it, or before it if it runs up to `as_of`.
    """
    if counts.empty:
        return []
    days = counts.index.to_numpy().astype("datetime64[D]").astype(np.int64)
    running = np.concatenate([[0], np.cumsum(counts.to_numpy())])
    at = np.arange(len(days))

    def pace(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        length = np.maximum(days[last] - days[first] + 1, _SHORTEST_GAP_DAYS)
        return (running[last + 1] - running[first]) / length

    before = pace(np.maximum(at - _NEIGHBOURS, 0), at)
    after = np.append(pace(at, np.minimum(at + _NEIGHBOURS, len(days) - 1))[1:], np.inf)
    silences = np.diff(days, append=as_of.to_datetime64().astype("datetime64[D]").astype(np.int64) + 1) - 1
    gaps = (silences >= _SHORTEST_GAP_DAYS) & (silences * np.minimum(before, after) >= _MISSED_COMMENTS)
    firsts = [counts.index[0], *counts.index[1:][gaps[:-1]]]
    lasts = [*counts.index[gaps], as_of]
    return list(zip(firsts, lasts, strict=False))


def source_mix_warnings(generations: pd.Series, sources: pd.Series) -> list[str]:
    """A warning for each generation whose comments come from other places than its predecessor's.

    `generations` is categorical, oldest first.
    """
    table = pd.crosstab(generations, sources)
    table = table[table.sum(axis=1) >= _FEWEST_COMMENTS]
    shares = table.div(table.sum(axis=1), axis=0)
    shifts = []
    for earlier, later in zip(shares.index, shares.index[1:], strict=False):
        change = shares.loc[later] - shares.loc[earlier]
        if change.abs().sum() / 2 >= _LARGE_SHIFT:
            source = change.idxmax()
            shifts.append(
                f"{source} gave {shares.at[earlier, source]:.0%} of the comments on {earlier} but "
                f"{shares.at[later, source]:.0%} of those on {later}"
            )
    if not shifts:
        return []
    more = f" (and {len(shifts) - 2} more such shifts)" if len(shifts) > 2 else ""
    return [
        f"The mix of sources shifts between generations: {'; '.join(shifts[-2:])}{more}. A change in buzz "
        "may reflect where the comments came from, so collect the same sources for every generation."
    ]
