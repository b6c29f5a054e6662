"""The paper's estimator (appendix B and Table 1), which gives the fit its starting values.

It reads p before take-off, and the exponential slopes of growth x1 and decline x2. For degrees k:

    z1 = x1 + 3p = q (E k^2 / E k - 2)        z2 = -x2 - p = q k_min

So for a given q they fix a neighbour's expected degree and the lowest degree, and with those a family's two
parameters.

Its p runs high, since word of mouth has begun before take-off. These forms correct misprints in the paper:

    z2           as above
    Poisson      z1 = q (mu - 1)
    lognormal    z1 = q (exp(mu + 3 S^2 / 2) - 2),    S = (2/3) (sqrt(1 + 1.5 log((z1 + 2q) / z2)) - 1)
    scale-free   the cut-off of `degrees.scale_free_cutoff`
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from diffusion.inference.optimise import bisect
from diffusion.network.degrees import scale_free_cutoff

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


def smoothed(counts: np.ndarray, bandwidth: float = 1.0) -> np.ndarray:
    """The curve without its period-to-period noise, smoothed in step with its own width."""
    first, third = np.searchsorted(np.cumsum(counts), counts.sum() * np.array([0.25, 0.75]))
    return gaussian_filter1d(counts.astype(float), max(0.6, bandwidth * (third - first) / 20), mode="nearest")


def estimate_slopes(counts: np.ndarray) -> Slopes:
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
    """The average of three estimates: a logistic curve, a log-linear fit, and the returns function."""
    if peak < 2:
        return float("nan")
    steepest = max(int(np.argmax(np.diff(smooth[: peak + 1]))) + 1, 2)
    rising = np.arange(max(0, min(take_off, steepest - 2)), steepest + 1)
    rising = rising[counts[rising] > 0]
    if len(rising) < 2:
        return float("nan")
    total = np.cumsum(counts)
    estimates = [_weighted_line(rising, np.log(counts[rising]), np.ones(len(rising)))[0]]

    later = rising[rising > 0]
    if len(later) >= 3:
        returns = np.log(total[later] / total[later - 1])
        # A logistic curve's returns fall in a straight line with the total, from the growth rate.
        estimates.append(_weighted_line(total[later], returns, counts[later])[1])
        width = max(3, len(later) // 3)
        windows = np.lib.stride_tricks.sliding_window_view(returns, width)
        trend = np.abs(windows @ (np.arange(width) - (width - 1) / 2))
        estimates.append(float(windows[np.argmin(trend)].mean()))
    growth = float(np.mean(estimates))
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
        slope, intercept = _weighted_line(periods, values, smooth[periods])
        fits.append((np.average((values - intercept - slope * periods) ** 2, weights=smooth[periods]), slope))
    decline = min(fits)[1]
    return decline if decline < 0 else float("nan")


def _weighted_line(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted least-squares slope and intercept."""
    x_mean, y_mean = np.average(x, weights=weights), np.average(y, weights=weights)
    slope = np.sum(weights * (x - x_mean) * (y - y_mean)) / np.sum(weights * (x - x_mean) ** 2)
    return float(slope), float(y_mean - slope * x_mean)


class Solution(NamedTuple):
    """`parameters` holds the family's two parameters, by the names a reader sees."""

    q: float
    mean_degree: float
    parameters: dict[str, float]


def solve_constraints(law: str, slopes: Slopes, q: float, people: float) -> Solution | None:
    """The paper's Table 1, corrected. None if no network of this law has these slopes."""
    neighbour_degree, lowest = slopes.adjusted_growth / q + 2, slopes.adjusted_decline / q
    if law == "poisson":
        mean = neighbour_degree - 1
        return Solution(q, mean, {"mean": mean, "deviation": math.sqrt(mean)}) if mean > 1 else None
    if not neighbour_degree > lowest > 0:
        return None
    if law == "gaussian":
        gap = neighbour_degree - 2 * lowest
        deviation = (gap + math.sqrt(gap**2 + 5 * lowest * (neighbour_degree - lowest))) / 5
        mean = lowest + 2 * deviation
        return Solution(q, mean, {"mean": mean, "deviation": deviation})
    if law == "uniform":
        linear = 3 * neighbour_degree - 2 * lowest - 1
        highest = (linear + math.sqrt(linear**2 + 8 * lowest * (3 * neighbour_degree - 2 * lowest + 1))) / 4
        return Solution(q, (lowest + highest) / 2, {"lowest": lowest, "highest": highest})
    if law == "lognormal":
        spread = 2 / 3 * (math.sqrt(1 + 1.5 * math.log(neighbour_degree / lowest)) - 1)
        centre = math.log(lowest) + 2 * spread
        return Solution(q, math.exp(centre + spread**2 / 2), {"log mean": centre, "log deviation": spread})
    return _scale_free(q, neighbour_degree, lowest, people)


def _scale_free(q: float, neighbour_degree: float, lowest: float, people: float) -> Solution | None:
    """The growth constraint has no closed form, so the exponent is found numerically, between 2 and 3."""

    def moment(exponent: float, order: int) -> float:
        power = order + 1 - exponent
        return (float(scale_free_cutoff(exponent, lowest, people)) ** power - lowest**power) / power

    def too_heavy(exponent: float) -> bool:
        return moment(exponent, 2) / moment(exponent, 1) > neighbour_degree

    low, high = 2.001, 2.999
    if people <= 2 * lowest:
        return None
    # Coarse periods flatten the growth slope, so the nearer end of the range is still a useful start.
    exponent = high if too_heavy(high) else bisect(too_heavy, low, high, 30) if too_heavy(low) else low
    return Solution(q, moment(exponent, 1) / moment(exponent, 0), {"exponent": exponent, "lowest": lowest})
