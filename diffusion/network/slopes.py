"""The paper's first readings: p before take-off, and the slopes of growth and decline (appendix B)."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

_WINDOW_ENDS = 12


@dataclass(frozen=True)
class Slopes:
    """Rates per period. A slope is NaN where the curve lacks that stage."""

    p: float
    growth: float
    decline: float

    @property
    def adjusted_growth(self) -> float:
        """z1 = x1 + 3p, which is q (E k^2 / E k - 2)."""
        return self.growth + 3 * self.p

    @property
    def adjusted_decline(self) -> float:
        """z2 = -x2 - p, which is q times the lowest degree."""
        return -self.decline - self.p


def smoothed(counts: np.ndarray, breadth: float = 1.0) -> np.ndarray:
    """The curve without its period-to-period noise, smoothed in step with its own width."""
    first, third = np.searchsorted(np.cumsum(counts), counts.sum() * np.array([0.25, 0.75]))
    return gaussian_filter1d(counts.astype(float), max(0.6, breadth * (third - first) / 20), mode="nearest")


def read_slopes(counts: np.ndarray) -> Slopes:
    """As in the paper, everyone is taken to have adopted by the end of the curve."""
    smooth = smoothed(counts)
    peak = int(np.argmax(smooth))
    take_off = _take_off(counts[: peak + 1])
    return Slopes(
        p=float(counts[:take_off].mean() / counts.sum()),
        growth=_growth(counts, smooth, take_off, peak),
        decline=_decline(counts, smooth, peak),
    )


def _take_off(counts: np.ndarray) -> int:
    """The first period that rises above the level so far by more than chance would."""
    level = np.cumsum(counts)[:-1] / np.arange(1, len(counts))
    risen = np.flatnonzero(counts[1:] > level + 1.5 * np.sqrt(level + 1))
    return int(risen[0]) + 1 if len(risen) else 1


def _growth(counts: np.ndarray, smooth: np.ndarray, take_off: int, peak: int) -> float:
    """The average of three readings: a logistic curve, a log-linear fit, and the returns function."""
    if peak < 2:
        return float("nan")
    steepest = max(int(np.argmax(np.diff(smooth[: peak + 1]))) + 1, 2)
    rising = np.arange(max(0, min(take_off, steepest - 2)), steepest + 1)
    rising = rising[counts[rising] > 0]
    if len(rising) < 2:
        return float("nan")
    total = np.cumsum(counts)
    readings = [_line(rising, np.log(counts[rising]), np.ones(len(rising)))[0]]

    later = rising[rising > 0]
    if len(later) >= 3:
        returns = np.log(total[later] / total[later - 1])
        # A logistic curve's returns fall in a straight line with the total, from the growth rate.
        readings.append(_line(total[later], returns, counts[later])[1])
        width = max(3, len(later) // 3)
        windows = np.lib.stride_tricks.sliding_window_view(returns, width)
        drift = np.abs(windows @ (np.arange(width) - (width - 1) / 2))
        readings.append(float(windows[np.argmin(drift)].mean()))
    growth = float(np.mean(readings))
    return growth if growth > 0 else float("nan")


def _decline(counts: np.ndarray, smooth: np.ndarray, peak: int) -> float:
    """The slope of the returns function's logarithm, over the straightest stretch of the later decline."""
    falling = np.flatnonzero(
        (np.arange(len(counts)) > peak) & (counts > 0) & (smooth >= min(5, smooth[peak] / 20))
    )
    if len(falling) < 4:
        return float("nan")
    log_returns = np.log(counts[falling] / np.cumsum(counts)[falling])
    width = max(4, len(falling) // 2)
    fits = []
    for start in np.unique(
        np.linspace((len(falling) - width) // 2, len(falling) - width, _WINDOW_ENDS).astype(int)
    ):
        periods, values = falling[start : start + width], log_returns[start : start + width]
        slope, intercept = _line(periods, values, smooth[periods])
        fits.append((np.average((values - intercept - slope * periods) ** 2, weights=smooth[periods]), slope))
    decline = min(fits)[1]
    return decline if decline < 0 else float("nan")


def _line(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted least-squares slope and intercept."""
    x_mean, y_mean = np.average(x, weights=weights), np.average(y, weights=weights)
    slope = np.sum(weights * (x - x_mean) * (y - y_mean)) / np.sum(weights * (x - x_mean) ** 2)
    return float(slope), float(y_mean - slope * x_mean)
