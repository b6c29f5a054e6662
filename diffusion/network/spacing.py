"""A curve's rows laid out on evenly spaced periods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from diffusion.calendar import PERIODS_PER_YEAR, period_starts
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.network.timeline import Timeline

_MOST_PERIODS = 500_000
_JITTER = 0.2  # of a step: months differ in length, and clocks are read late
_QUIET_COUNT = 3


class Spaced(NamedTuple):
    """A value for every period of `timeline`, NaN where it is unknown."""

    timeline: Timeline
    values: np.ndarray
    warnings: list[str]


def evenly_spaced(labels: pd.Index, values: np.ndarray, period: str | None) -> Spaced:
    """`labels` are ascending dates or numbers. `period` names their step if it is a calendar period."""
    if len(labels) < 3:
        return Spaced(Timeline(labels, period), values, [])
    gaps = labels[1:] - labels[:-1]
    step = gaps.sort_values()[(len(gaps) - 1) // 2]
    lengths = np.asarray(gaps / step, float)
    if lengths.sum() > _MOST_PERIODS or lengths.max() > max(50 * len(labels), 5000):
        after = int(lengths.argmax())
        raise ModelInputError(
            f"the curve spans {lengths.sum():,.0f} periods, with its longest gap from {labels[after]} to "
            f"{labels[after + 1]}. Correct that time if it is wrong, or use longer periods."
        )
    steps = lengths / lengths[np.abs(lengths - 1) < _JITTER].mean()
    whole = np.maximum(steps.round(), 1)
    if np.any(np.abs(steps - whole) > _JITTER * np.sqrt(whole)):
        return _regrouped(labels, values, step, lengths)

    rows = np.concatenate([[0], np.cumsum(whole)]).astype(int)
    if rows[-1] + 1 == len(labels):
        return Spaced(Timeline(labels, period), values, [])
    spaced = np.full(rows[-1] + 1, np.nan)
    spaced[rows] = values
    if isinstance(labels, pd.DatetimeIndex) and period in PERIODS_PER_YEAR:
        grid = pd.Series(period_starts(labels[0], str(period), len(spaced)))
    else:
        grid = pd.Series(_grid(labels, step, len(spaced)))
    grid.iloc[rows] = labels
    return Spaced(Timeline(pd.Index(grid), period), *_with_silent_zeros(spaced, rows))


def _grid(labels: pd.Index, step: pd.Timedelta | float, count: int) -> pd.Index:
    return labels[0] + pd.Index([step]).repeat(count) * np.arange(count)


def _with_silent_zeros(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A file tallied from single adoptions has no row for a period without any."""
    nearby = np.interp(np.arange(len(values)), rows, values[rows])
    quiet = np.isnan(values) & (nearby <= _QUIET_COUNT)
    if (values == 0).any() or not quiet.any():
        return values, []
    warning = (
        f"The file lists no zeros, so {counted(int(quiet.sum()), 'missing period')} among very small counts "
        "were read as having no adopters."
    )
    return np.where(quiet, 0, values), [warning]


def _regrouped(
    labels: pd.Index, values: np.ndarray, step: pd.Timedelta | float, lengths: np.ndarray
) -> Spaced:
    starts = np.concatenate([[0], np.cumsum(lengths), [lengths.sum() + 1]])
    count = int(starts[-1] + 1e-9)
    so_far = np.interp(np.arange(count + 1), starts, np.concatenate([[0], np.cumsum(np.maximum(values, 0))]))
    if np.all(values == np.round(values)):
        so_far = so_far.round()
    warning = (
        f"The times are unevenly spaced, so each count was spread up to the next time and regrouped in "
        f"steps of {step}."
    )
    return Spaced(Timeline(_grid(labels, step, count)), np.diff(so_far), [warning])
