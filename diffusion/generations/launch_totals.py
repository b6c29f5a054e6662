"""A launch's own sales over a fold's horizon: what happened, and what the launch before would suggest."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES
from diffusion.generations.data.timeline import Timeline

_PRIOR_SD = 0.3  # of the log ratio of two launches a year apart; worth one such ratio


def overall(figures: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Over the periods of the last axis: sales summed, or the units in use at the end."""
    return figures[..., -1] if timeline.is_stock else figures.sum(axis=-1)


def own_outcomes(timeline: Timeline, generation: str, periods: pd.DatetimeIndex) -> np.ndarray:
    """The generation's figure in each period. NaN before its launch, and where unknown or limited."""
    figures = np.where(timeline.limited, np.nan, timeline.by_generation.get(generation, np.nan))
    return pd.Series(figures).reindex(timeline.calendar.nearest(periods.to_series())).to_numpy()


def predecessors_total(
    known: Timeline, generation: str, periods: pd.DatetimeIndex
) -> dict[str, float] | None:
    """`last_launch` for one generation: its predecessor's own figures at the same ages, if any are `known`.

    The intervals are log-normal, from how far that rule missed on the launches before.
    """
    cohort = known.cohort_of(generation)
    ages = known.calendar.nearest(periods.to_series()) - int(known.launches[cohort])
    totals = np.array([_at_ages(known, earlier, ages) for earlier in range(cohort)])
    if np.isnan(totals[-1]):
        return None
    errors = np.diff(np.log(totals[totals > 0]))
    sd = np.sqrt((errors @ errors + _PRIOR_SD**2 * known.cycle_years) / (len(errors) + 1))
    median = totals[-1] / len(known.cohorts[cohort])
    return {name: median * np.exp(sd * NormalDist().inv_cdf(level)) for name, level in QUANTILES.items()}


def _at_ages(timeline: Timeline, cohort: int, ages: np.ndarray) -> float:
    """A cohort's overall figure at these ages. Gaps are bridged, and its latest figure holds from then on."""
    if cohort >= timeline.fitted_cohorts or not np.isfinite(timeline.observed[cohort]).any():
        return np.nan
    figures = timeline.observed[cohort] * timeline.scale
    reported = np.flatnonzero(np.isfinite(figures))
    return float(
        overall(np.interp(int(timeline.launches[cohort]) + ages, reported, figures[reported]), timeline)
    )
