"""The obvious guesses at the line's total, with intervals from how wrong each has been on this line."""

from functools import cache
from statistics import NormalDist

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.generations.data.timeline import Timeline

_PRIOR_ERROR = 0.3  # over a year, on the log scale; worth a quarter of a cycle of evidence
_HALF_LIFE = 1.0  # of past errors, in cycles
_LARGEST_ERROR = 1.0
_SHARED_VARIANCE = 0.6


def baseline(name: str, timeline: Timeline, stop: int, draws: int, seed: int) -> np.ndarray:
    """(draws, periods) from the end of the sales to period `stop`. The median is the guess itself."""
    guesses = _seasonal_naive if name == "seasonal_naive" else _last_launch
    guess, repeats = guesses(timeline, stop)
    floor = timeline.floor * timeline.scale
    past = np.log((timeline.total + floor[:-1]) / (np.maximum(guess[: timeline.length], 0) + floor[:-1]))
    weights = 0.5 ** (np.arange(timeline.length)[::-1] / max(_HALF_LIFE * timeline.cycle, 4)) * np.isfinite(
        past
    )
    prior_weight = timeline.cycle / 4
    reaches_far = name == "last_launch" and not timeline.is_stock  # units in use start from the latest count
    prior_variance = _PRIOR_ERROR**2 * (timeline.cycle_years if reaches_far else 1.0)
    variance = (weights @ np.nan_to_num(past) ** 2 + prior_weight * prior_variance) / (
        weights.sum() + prior_weight
    )
    spread = np.minimum(np.sqrt(variance * repeats[timeline.length :]), _LARGEST_ERROR)
    centre = np.maximum(guess[timeline.length :], 0)
    scores = _normal_scores(draws, stop - timeline.length, seed)
    return np.maximum(centre + (centre + floor[-1]) * np.expm1(spread * scores), 0.0)


def baseline_notes(name: str, timeline: Timeline) -> list[str]:
    if name == "seasonal_naive" and _season_length(timeline) < timeline.calendar.year_lag:
        repeated = "week" if _season_length(timeline) == 7 else timeline.calendar.period
        return [
            f"With under a year of sales, seasonal_naive has no last year and repeats the last {repeated}."
        ]
    return []


def same_age_last_launch(timeline: Timeline, stop: int) -> np.ndarray:
    """For each period, the one as long after the launch before; -1 if there was no launch before.

    A cycle that outlasts its predecessor stays on that one's last period.
    """
    begins = np.unique(timeline.launches.astype(int))
    periods = np.arange(stop)
    current = np.searchsorted(begins, periods, side="right") - 1
    source = np.minimum(begins[current - 1] + periods - begins[current], begins[current] - 1)
    return np.where(current > 0, source, -1)


def has_last_launch(timeline: Timeline) -> bool:
    return bool(same_age_last_launch(timeline, timeline.now + 1)[-1] >= 0)


def _season_length(timeline: Timeline) -> int:
    span = timeline.length - int(np.flatnonzero(np.isfinite(timeline.total))[0])
    lengths = [timeline.calendar.year_lag, *([7] if timeline.calendar.period == "day" else []), 1]
    return next(length for length in lengths if length <= span)


def _seasonal_naive(timeline: Timeline, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The same period a year earlier, or the latest year in which it is known."""
    lag = _season_length(timeline)
    values = np.concatenate([timeline.total, np.full(stop - timeline.length, np.nan)])
    guess, repeats = np.full(stop, np.nan), np.ones(stop)
    for period in range(lag, stop):
        source = period - lag
        if np.isfinite(values[source]):
            guess[period] = values[source]
        elif np.isfinite(guess[source]):
            guess[period], repeats[period] = guess[source], repeats[source] + 1
        elif period >= timeline.length:
            guess[period] = timeline.filled_total[source]
    return guess, repeats


def _last_launch(timeline: Timeline, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The line sells what it did as long after the previous launch. Units in use gain what they did."""
    sources = same_age_last_launch(timeline, stop)
    if sources[-1] < 0:
        raise ModelInputError(
            "last_launch repeats the launch before, and this line has had only one. Choose another model."
        )
    length, begins = timeline.length, np.unique(timeline.launches.astype(int))
    first_known = int(np.flatnonzero(np.isfinite(timeline.total))[0])
    values = np.concatenate([timeline.filled_total, np.full(stop - length, timeline.filled_total[-1])])
    guess, repeats = np.full(stop, np.nan), np.ones(stop)
    for period, source in enumerate(sources):
        if source < 0 or (source < first_known and period < length):
            guess[period] = values[period] if period >= length else np.nan
            continue
        guess[period] = values[source]
        if timeline.is_stock:
            anchor = length - 1 if period >= length else begins[begins <= period][-1] - 1
            begin = begins[begins <= period][-1]
            anchor = max(anchor, begin - 1)
            then = sources[anchor] if anchor >= begin else sources[begin] - 1
            guess[period] += values[anchor] - (values[then] if then >= 0 else 0.0)
        if period >= length:
            values[period] = guess[period]
            repeats[period] = repeats[source] + 1 if source >= length else 1
    return guess, repeats


def _normal_scores(draws: int, periods: int, seed: int) -> np.ndarray:
    """Correlated across periods, and in each period exactly the normal's quantiles."""
    noise = np.random.default_rng([seed, 3]).standard_normal((periods + 1, draws))
    paths = np.sqrt(_SHARED_VARIANCE) * noise[0] + np.sqrt(1 - _SHARED_VARIANCE) * noise[1:]
    return _normal_quantiles(draws)[paths.argsort(axis=1).argsort(axis=1)].T


@cache
def _normal_quantiles(count: int) -> np.ndarray:
    """The middle ones are zero, so that the median of the draws is the guess to the last digit."""
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    quantiles[(count - 1) // 2 : count // 2 + 1] = 0.0
    return quantiles
