"""Naive forecasts of the line's total, with log-normal intervals from each one's past errors on this line.

Each method gives a point forecast for every period, and its `steps`: how many times over it repeats a figure,
by which its error variance grows.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.generations.data.timeline import Timeline

_PRIOR_SD = 0.3  # over a year, on the log scale; worth a quarter of a cycle of evidence
_HALF_LIFE = 1.0  # of past errors, in cycles
_MAX_SD = 1.0
_CORRELATION = 0.6  # of the errors between periods


def baseline(name: str, timeline: Timeline, stop: int, draws: int, seed: int) -> np.ndarray:
    """(draws, periods) from the end of the sales to period `stop`. The median is the point forecast."""
    method = _seasonal_naive if name == "seasonal_naive" else _last_launch
    point, steps = method(timeline, stop)
    offset = timeline.log_offset * timeline.scale
    errors = np.log((timeline.total + offset[:-1]) / (np.maximum(point[: timeline.length], 0) + offset[:-1]))
    recency = 0.5 ** (np.arange(timeline.length)[::-1] / max(_HALF_LIFE * timeline.cycle, 4))
    weights, prior_weight = recency * np.isfinite(errors), timeline.cycle / 4
    # Units in use start from the latest count, however long the cycle.
    spans_a_cycle = name == "last_launch" and not timeline.is_stock
    prior_variance = _PRIOR_SD**2 * (timeline.cycle_years if spans_a_cycle else 1.0)
    variance = (weights @ np.nan_to_num(errors) ** 2 + prior_weight * prior_variance) / (
        weights.sum() + prior_weight
    )
    sd = np.minimum(np.sqrt(variance * steps[timeline.length :]), _MAX_SD)
    centre = np.maximum(point[timeline.length :], 0)
    scores = _normal_scores(draws, stop - timeline.length, seed)
    return np.maximum(centre + (centre + offset[-1]) * np.expm1(sd * scores), 0.0)


def has_last_launch(timeline: Timeline) -> bool:
    return bool(timeline.same_age_last_launch(timeline.now + 1)[-1] >= 0)


def season_length(timeline: Timeline) -> int:
    """A year of periods, or with less history a week of days, or else one period."""
    span = timeline.length - int(np.flatnonzero(np.isfinite(timeline.total))[0])
    lengths = [timeline.calendar.year_lag, *([7] if timeline.calendar.period == "day" else []), 1]
    return next(length for length in lengths if length <= span)


def _seasonal_naive(timeline: Timeline, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The same period a year earlier, or the latest year in which it is known."""
    lag = season_length(timeline)
    values = np.concatenate([timeline.total, np.full(stop - timeline.length, np.nan)])
    point, steps = np.full(stop, np.nan), np.ones(stop)
    for period in range(lag, stop):
        source = period - lag
        if np.isfinite(values[source]):
            point[period] = values[source]
        elif np.isfinite(point[source]):
            point[period], steps[period] = point[source], steps[source] + 1
        elif period >= timeline.length:
            point[period] = timeline.interpolated_total[source]
    return point, steps


def _last_launch(timeline: Timeline, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The line sells what it did as long after the previous launch. Units in use gain what they did."""
    sources = timeline.same_age_last_launch(stop)
    if sources[-1] < 0:
        raise ModelInputError(
            "last_launch repeats the launch before, and this line has had only one. Choose another model."
        )
    length, begins = timeline.length, np.unique(timeline.launches.astype(int))
    first_known = int(np.flatnonzero(np.isfinite(timeline.total))[0])
    values = np.concatenate(
        [timeline.interpolated_total, np.full(stop - length, timeline.interpolated_total[-1])]
    )
    point, steps = np.full(stop, np.nan), np.ones(stop)
    for period, source in enumerate(sources):
        if source < 0 or (source < first_known and period < length):
            point[period] = values[period] if period >= length else np.nan
            continue
        point[period] = values[source]
        if timeline.is_stock:
            anchor = length - 1 if period >= length else begins[begins <= period][-1] - 1
            begin = begins[begins <= period][-1]
            anchor = max(anchor, begin - 1)
            then = sources[anchor] if anchor >= begin else sources[begin] - 1
            point[period] += values[anchor] - (values[then] if then >= 0 else 0.0)
        if period >= length:
            values[period] = point[period]
            steps[period] = steps[source] + 1 if source >= length else 1
    return point, steps


def _normal_scores(draws: int, periods: int, seed: int) -> np.ndarray:
    """Correlated across periods, and in each period exactly the normal's quantiles."""
    noise = np.random.default_rng([seed, 3]).standard_normal((periods + 1, draws))
    paths = np.sqrt(_CORRELATION) * noise[0] + np.sqrt(1 - _CORRELATION) * noise[1:]
    return _normal_quantiles(draws)[paths.argsort(axis=1).argsort(axis=1)].T


@cache
def _normal_quantiles(count: int) -> np.ndarray:
    """The middle ones are zero, so that the median of the draws is the point forecast to the last digit."""
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    quantiles[(count - 1) // 2 : count // 2 + 1] = 0.0
    return quantiles
