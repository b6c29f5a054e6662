"""The paper's conditions on a curve, each failure as a sentence. Any one is a reason to doubt the family."""

import numpy as np

from diffusion.formatting import counted
from diffusion.network.data import Curve
from diffusion.network.slopes import smoothed

_ENOUGH_POINTS = 40  # the paper asks for 50; a little short of that does no harm
_ENOUGH_BUSY_POINTS = 10
_ENOUGH_ADOPTERS = 2000
_GOOD_R2 = 0.9  # the lowest among the paper's own 17 curves
_RIVAL_PEAK = 0.2  # how far it stands above its surroundings, as a share of the highest


def failed_conditions(curve: Curve, best_r2: float) -> list[str]:
    failed = _shape_problems(curve)
    if not best_r2 >= _GOOD_R2:
        explained = max(best_r2, 0) if np.isfinite(best_r2) else 0
        failed.append(
            f"No network family fits: the best explains {np.floor(100 * explained):.0f}% of the curve's "
            f"ups and downs, where {_GOOD_R2:.0%} is expected. An outside event, a campaign, the season or "
            "plain noise may have shaped it more than word of mouth did."
        )
    points = int(curve.known.sum())
    if points < _ENOUGH_POINTS:
        failed.append(
            f"The curve has only {counted(points, 'point')}, and it takes about 50 to tell networks apart. "
            "Use shorter periods if you have them."
        )
    elif (bulk := int(np.ptp(curve.period_reaching(0.025, 0.975))) + 1) < _ENOUGH_BUSY_POINTS:
        failed.append(
            f"Nearly everyone adopted within {counted(bulk, 'period')}, too few to show the curve's shape. "
            "Use shorter periods if you have them."
        )
    if curve.is_index:
        failed.append(
            "The values are an index, not counts of people. Interest can come and go where adoption happens "
            "once, and the size of the market is unknown. If they are counts, say so with --counts (in the "
            "project file: index = false)."
        )
    elif curve.total < _ENOUGH_ADOPTERS:
        failed.append(
            f"The curve has only {curve.total:,.0f} adopters, and it takes several thousand for the network "
            "to show through chance."
        )
    return failed


def _shape_problems(curve: Curve) -> list[str]:
    smooth = smoothed(curve.gradual, breadth=2)
    top, problems = smooth.max(), []
    least = max(_RIVAL_PEAK * top, 2 * np.sqrt(top))
    peaks = _count_peaks(smooth, least)
    if peaks > 1:
        problems.append(
            f"The curve has {peaks} separate peaks, and the method needs one dominant peak. Price cuts, "
            "holidays or separate communities make such waves. Try one wave at a time."
        )
    if curve.gradual[:2].mean() > 0.7 * top:
        problems.append(
            "The curve starts at or near its peak, so it has no growth stage to read the network from. "
            "Add the earlier periods, or use shorter ones."
        )
    if smooth[-1] > 0.7 * top:
        problems.append(
            "The curve has not clearly passed its peak. Networks differ most in the decline, and until then "
            "the size of the market is little more than a guess."
        )
    return problems


def _count_peaks(values: np.ndarray, prominence: float) -> int:
    """Rises and then falls of at least `prominence`. scipy.signal would add seconds to every start."""
    peaks, direction, extreme = 0, -1, 0.0
    for value in [*values, 0.0]:
        if direction * (value - extreme) > 0:
            extreme = value
        elif abs(value - extreme) >= prominence:
            peaks += direction > 0
            direction, extreme = -direction, value
    return peaks
