"""Which days a set of comments can speak for, and whether its sources are alike across generations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

Span = tuple[pd.Timestamp, pd.Timestamp]

_DAY = pd.Timedelta(days=1)
_NEIGHBOURS = 10
_SHORTEST_GAP_DAYS = 14
# A silence that should have held this many comments did not happen by chance.
_MISSED_COMMENTS = 30
_PACE_DAYS = 28
_SHORTEST_SILENCE_DAYS = 4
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


def united(spans: Sequence[Span]) -> list[Span]:
    result: list[Span] = []
    for first, last in sorted(spans):
        if result and first <= result[-1][1] + _DAY:
            result[-1] = result[-1][0], max(result[-1][1], last)
        else:
            result.append((first, last))
    return result


def without_days(spans: Sequence[Span], holes: Sequence[Span]) -> list[Span]:
    left, holes = [], united(holes)
    for first, last in united(spans):
        for start, end in holes:
            left.append((first, min(start - _DAY, last)))
            first = max(first, end + _DAY)
        left.append((first, last))
    return [(first, last) for first, last in left if first <= last]


def missed_share(gap: Span, counts: pd.Series, others: Sequence[pd.Series]) -> float:
    """The share of all comments that a source would have given in its `gap`, judged by the weeks beside it.

    Its pace is held against the others' in those weeks, or in the gap itself where that is the higher.
    """
    weeks, shares = pd.Timedelta(days=_PACE_DAYS), [0.0]
    inside = (each.loc[gap[0] : gap[1]] for each in others)
    pace_inside = sum(
        each.sum() / ((each.index[-1] - each.index[0]).days + 7) for each in inside if len(each)
    )
    before, after = counts.index[counts.index < gap[0]], counts.index[counts.index > gap[1]]
    sides = [(max(before[0], gap[0] - weeks), gap[0] - _DAY)] if len(before) else []
    sides += [(gap[1] + _DAY, min(after[-1], gap[1] + weeks))] if len(after) else []
    for first, last in sides or [gap]:
        own, *rest = (each.loc[first:last].sum() for each in (counts, *others))
        shares.append(own / max(own + max(sum(rest), pace_inside * ((last - first).days + 1)), 1))
    return max(shares)


def silence_warnings(name: str, counts: pd.Series, covered: Sequence[Span]) -> list[str]:
    """A warning if a source was collected for days on end and gave nothing, far short of its pace."""
    if counts.empty or not covered:
        return []
    last, (start, end) = counts.index[-1], max(covered)
    silence = (end - max(last, start)).days
    earlier = counts.loc[last - pd.Timedelta(days=_PACE_DAYS - 1) :]
    pace = earlier.sum() / max((last - earlier.index[0]).days + 1, 7)
    if silence < _SHORTEST_SILENCE_DAYS or pace * min(silence, _PACE_DAYS) < _MISSED_COMMENTS:
        return []
    return [
        f"{name} has had no comments since {last.date()}, after about {pace * 7:,.0f} a week. That counts as "
        "silence. If people have moved elsewhere, add that place as a source."
    ]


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
        f"The mix of sources shifts between generations: {'; '.join(shifts[-2:])}{more}. More or fewer "
        "comments may then reflect where they came from, so collect the same sources for every generation."
    ]
