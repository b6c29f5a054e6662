"""What the curves missed last year, or after the last launch, and will probably miss again."""

import numpy as np

from diffusion.generations.baselines import same_age_last_launch
from diffusion.generations.data.design import Design
from diffusion.generations.fit import Fit

_PRIOR_ECHO = 0.35
_PRIOR_PERIODS = 8.0


def echo(fit: Fit, design: Design) -> np.ndarray:
    """A factor for each period after the sales, from a shrunk regression of misfits on earlier misfits."""
    timeline = design.timeline
    length, floor = timeline.length, timeline.floor[:-1]
    misfit = np.log(
        (timeline.normalised(timeline.total) + floor) / (fit.arrays["fitted"].sum(axis=0) + floor)
    )
    misfit = np.nan_to_num(misfit).clip(-1, 1)
    periods = np.arange(design.periods)
    lag = timeline.calendar.year_lag
    last_year = periods - lag * np.maximum((periods - length) // lag + 1, 1) if lag > 1 else periods * 0 - 1
    sources = np.column_stack([last_year, same_age_last_launch(timeline, design.periods)])
    earlier = np.where((sources >= 0) & (sources < length), misfit[sources.clip(0, length - 1)], 0.0)

    # The lingering errors already carry a misfit into the next periods, so only what is new is regressed.
    memory = float(np.median(np.exp(-np.exp(-fit.parameters["memory"]))))
    carry = memory * float(np.median(1 / (1 + np.exp(-fit.parameters["gain"]))))
    causes, effects = earlier[1:length] - carry * earlier[: length - 1], misfit[1:] - carry * misfit[:-1]
    weights = 0.5 ** (np.arange(length - 1)[::-1] / (2 * timeline.cycle)) * np.isfinite(timeline.total[1:])
    ridge = _PRIOR_PERIODS * np.average(effects**2, weights=weights + 1e-9) + 1e-9
    slopes = np.linalg.solve(
        causes.T * weights @ causes + ridge * np.eye(2), causes.T * weights @ effects + ridge * _PRIOR_ECHO
    ).clip(0, 1)
    repeated = earlier @ slopes / max(slopes.sum(), 1.0)
    already = repeated[length - 1] * carry * memory ** np.arange(design.periods - length)
    return np.exp(repeated[length:] - already)
