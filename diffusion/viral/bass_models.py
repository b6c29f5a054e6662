"""The paper's two aggregate benchmarks, fitted by least squares to cumulative reach."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from diffusion.bass import bass_share


def _best_curve(
    curve: Callable[[np.ndarray, int], np.ndarray],
    reach: np.ndarray,
    days: int,
    starts: list[list[float]],
    bounds: tuple[list[float], list[float]],
) -> np.ndarray:
    """`curve` gives reach as a share of the latest. The forecast never falls below what has happened."""
    scale = max(reach[-1], 1.0)
    fits = [
        least_squares(
            lambda point: curve(point, len(reach)) - reach / scale, start, bounds=bounds, max_nfev=100
        )
        for start in starts
    ]
    best = min(fits, key=lambda found: found.cost)
    return np.maximum(scale * curve(best.x, len(reach) + days)[len(reach) :], reach[-1])


def standard_bass(reach: np.ndarray, days: int) -> np.ndarray:
    """Reach over the next `days`, from the reach at the end of each day so far."""

    def curve(point: np.ndarray, length: int) -> np.ndarray:
        market, p, q = np.exp(point)
        return market * bass_share(np.arange(1, length + 1), p, q)

    pace = np.log(min(4 / len(reach), 2.0))
    starts = [[0.3, pace - 3, pace], [1.5, pace - 4, pace - 0.5], [0.1, pace, pace - 2]]
    return _best_curve(curve, reach, days, starts, ([-1, -16, -16], [7, 3, 3]))


def extended_bass(
    reach: np.ndarray, weekend: np.ndarray, mails: np.ndarray, joiners: np.ndarray
) -> np.ndarray:
    """Eq. 8: the market grows with seed `mails` and channel `joiners`, and innovation differs at weekends.

    Those three run over the days so far and the days to forecast.
    """
    known = len(reach)
    # A lever that was never pulled has no measurable effect.
    mailed, joined = (
        np.cumsum(lever) / lever[:known].sum() if lever[:known].any() else np.zeros(len(lever))
        for lever in (mails, joiners)
    )

    def curve(point: np.ndarray, length: int) -> np.ndarray:
        imitation, base, per_mail, per_joiner = point[2:].tolist()
        markets = base + per_mail * mailed[:length] + per_joiner * joined[:length]
        total, path = 0.0, []
        for innovation, market in zip(point[weekend[:length] * 1].tolist(), markets.tolist(), strict=True):
            total += min(innovation + imitation * total / market, 1.0) * max(market - total, 0.0)
            path.append(total)
        return np.array(path)

    pace = min(3 / known, 0.9)
    starts = [[pace / 10, pace / 10, pace, 1, 0.5, 0.5], [pace / 2, pace / 2, pace / 3, 0.1, 1, 1]]
    bounds = ([0, 0, 0, 1e-6, 0, 0], [1.0, 1, 5, 1000, 1000, 1000])
    return _best_curve(curve, reach, len(weekend) - known, starts, bounds)
