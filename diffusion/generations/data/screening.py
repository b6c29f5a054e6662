"""Figures that say more about the record, or about supply, than about demand.

Both checks compare the line's total with its own earlier cycles, so the more regular a line has been, the
smaller the break that they notice. `sources` has, for each period, the one as long after the launch before.
"""

import numpy as np

_OFFSET_SHARE = 0.02  # of the mean, added before logs to allow zeros
_STANDARD_DEVIATIONS = 4.0
_MIN_EARLIER = 4  # periods to tell what is usual
_INCOMPLETE_SHARE, _SOLD_OUT_SHARE = 0.55, 0.8  # of the usual figure; anything above passes
_MATERIAL_SHARE = 0.08  # of the launch before's sales
_FLAT, _FLAT_PERIODS = 0.01, 3


def ends_incomplete(total: np.ndarray, launches: np.ndarray, sources: np.ndarray, lag: int) -> bool:
    """Whether the last step fell far more than it did both a season of `lag` periods and a launch earlier."""
    if not np.nansum(total) > 0:
        return False
    steps, periods = np.diff(_logs(total), prepend=np.nan), np.arange(len(total))
    begins = launches.astype(int)
    ages = periods - begins[np.searchsorted(begins, periods, side="right") - 1]
    # A step that a launch made is no guide to a season.
    then = periods - lag
    comparable = (then > 0) & (lag > 1) & ((_at(ages, then) > 1) | (_at(ages, then) == ages))
    usual = np.fmin(np.where(comparable, _at(steps, then), np.nan), _at(steps, sources))
    surprises = steps - np.where(np.isnan(usual), np.minimum(_at(steps, periods - 1), 0), usual)
    # Where there is a cycle to go by, the periods that had none say little about how regular it is.
    earlier = surprises[:-1][np.isfinite(surprises[:-1]) & (np.isnan(usual[-1]) | np.isfinite(usual[:-1]))]
    if len(earlier) < _MIN_EARLIER:
        return False
    spread = np.sqrt(np.mean(earlier[-max(3 * lag, 12) :] ** 2))
    return bool(surprises[-1] < min(np.log(_INCOMPLETE_SHARE), -_STANDARD_DEVIATIONS * spread))


def sold_out(total: np.ndarray, launch: int, sources: np.ndarray, shortest: int) -> range:
    """The periods soon after the latest `launch` that look held back by supply; empty if none do.

    They stayed at one figure where the launch before sold more and moved, or they fell far short of it for at
    least `shortest` periods, but not for good.
    """
    if not np.nansum(total) > 0 or sources[-1] < 0:
        return range(0)
    logs, before, cycle = _logs(total), _at(total, sources), launch - int(sources[launch])
    ratios, shares = (
        logs - _at(logs, sources),
        before / max(np.nansum(total[launch - cycle : launch]), 1e-300),
    )

    def matters(periods: range) -> bool:
        early = periods.start - launch <= cycle / 4 and len(periods) <= cycle / 2
        return early and shares[periods].sum() > _MATERIAL_SHARE and ratios[periods].mean() < 0

    steps = _first_run(np.abs(np.diff(logs)) < _FLAT, launch)
    flat = range(steps.start, steps.stop + 1)
    if len(flat) >= _FLAT_PERIODS and matters(flat) and np.ptp(ratios[flat]) > -np.log(_SOLD_OUT_SHARE):
        return flat
    # Weighted by sales, or the empty weeks between films would make any line look regular.
    earlier = np.flatnonzero(np.isfinite(ratios[:launch]) & (before[:launch] > 0))
    if len(earlier) < _MIN_EARLIER:
        return range(0)
    usual = np.average(ratios[earlier], weights=before[earlier])
    spread = np.sqrt(np.average((ratios[earlier] - usual) ** 2, weights=before[earlier]))
    short = _first_run(ratios - usual < min(np.log(_SOLD_OUT_SHARE), -_STANDARD_DEVIATIONS * spread), launch)
    passing = short.stop == len(total) or np.nansum(shares[short.stop :]) > _MATERIAL_SHARE
    return short if len(short) >= shortest and passing and matters(short) else range(0)


def _logs(total: np.ndarray) -> np.ndarray:
    return np.log(total + _OFFSET_SHARE * np.nanmean(total))


def _at(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    return np.where(indices >= 0, values[indices.clip(0)], np.nan)


def _first_run(flags: np.ndarray, begin: int) -> range:
    start = begin + int(np.argmax(np.append(flags[begin:], True)))
    return range(start, start + int(np.cumprod(flags[start:]).sum()))
