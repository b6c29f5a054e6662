"""Simple curves through a campaign's reach, which know nothing of who invited whom."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from diffusion.bass import bass_share

_WEEK = 7
_PACE_LIFETIME = 3


def recent_pace(reach: np.ndarray, days: int) -> np.ndarray:
    """Reach over the next `days`, at the pace of the last third of the log: whole weeks, and two at most.

    No pace lasts for ever, so it fades, over a few times as long as the campaign has lasted.
    """
    window = max(len(reach) // 3, 1)
    window = min(round(window / _WEEK), 2) * _WEEK or window
    pace, lifetime = (reach[-1] - np.append(0.0, reach)[-window - 1]) / window, _PACE_LIFETIME * len(reach)
    return reach[-1] - pace * lifetime * np.expm1(-np.arange(1, days + 1) / lifetime)


def continued_bass(reach: np.ndarray, days: int) -> np.ndarray:
    """The joins of `standard_bass` added to the reach so far, which its curve need not pass through."""
    curve = _bass_curve(reach, days)[len(reach) - 1 :]
    return reach[-1] + curve[1:] - curve[0]


def standard_bass(reach: np.ndarray, days: int) -> np.ndarray:
    """By least squares: reach over the next `days`, from the reach at the end of each day so far."""
    return _ahead(_bass_curve(reach, days), reach)


def _bass_curve(reach: np.ndarray, days: int) -> np.ndarray:
    def curve(point: np.ndarray, length: int) -> np.ndarray:
        market, p, q = np.exp(point)
        return market * bass_share(np.arange(1, length + 1), p, q)

    rate = np.log(min(4 / len(reach), 2.0))
    starts = [[0.3, rate - 3, rate], [1.5, rate - 4, rate - 0.5], [0.1, rate, rate - 2]]
    return _least_squares(curve, reach, days, starts, ([-1, -16, -16], [7, 3, 3]))


def extended_bass(
    reach: np.ndarray, weekend: np.ndarray, mails: np.ndarray, joiners: np.ndarray
) -> np.ndarray:
    """Eq. 8: the market grows with seed `mails` and channel `joiners`, and innovation differs at weekends.

    Those three run over the days so far and the days to forecast.
    """
    fitted_days = len(reach)
    # A covariate that has been zero so far has no measurable effect.
    mailed, joined = (
        np.cumsum(covariate) / covariate[:fitted_days].sum()
        if covariate[:fitted_days].any()
        else np.zeros(len(covariate))
        for covariate in (mails, joiners)
    )

    def curve(point: np.ndarray, length: int) -> np.ndarray:
        imitation, base, per_mail, per_joiner = point[2:].tolist()
        markets = base + per_mail * mailed[:length] + per_joiner * joined[:length]
        total, path = 0.0, []
        for innovation, market in zip(point[weekend[:length] * 1].tolist(), markets.tolist(), strict=True):
            total += min(innovation + imitation * total / market, 1.0) * max(market - total, 0.0)
            path.append(total)
        return np.array(path)

    rate = min(3 / fitted_days, 0.9)
    starts = [[rate / 10, rate / 10, rate, 1, 0.5, 0.5], [rate / 2, rate / 2, rate / 3, 0.1, 1, 1]]
    bounds = ([0, 0, 0, 1e-6, 0, 0], [1.0, 1, 5, 1000, 1000, 1000])
    return _ahead(_least_squares(curve, reach, len(weekend) - fitted_days, starts, bounds), reach)


def _ahead(curve: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """A forecast never falls below what has happened."""
    return np.maximum(curve[len(reach) :], reach[-1])


def _least_squares(
    curve: Callable[[np.ndarray, int], np.ndarray],
    reach: np.ndarray,
    days: int,
    starts: list[list[float]],
    bounds: tuple[list[float], list[float]],
) -> np.ndarray:
    """`curve` gives reach as a share of the latest. Returns it fitted, from the first day to `days` ahead."""
    scale = max(reach[-1], 1.0)
    fits = [
        least_squares(
            lambda point: curve(point, len(reach)) - reach / scale, start, bounds=bounds, max_nfev=100
        )
        for start in starts
    ]
    best = min(fits, key=lambda result: result.cost)
    return scale * curve(best.x, len(reach) + days)
