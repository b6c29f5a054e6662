"""How far a line's comments and signals count: a linear pool of the forecasts with and without them.

The weight is the slope of a forecast-encompassing regression on the earlier folds, clipped to [0, 1]:

    outcome - median without = slope (median with - median without) + N(0, sd of the forecast without)

A fold in which the two hardly differed says little, and one in which the comments pointed the right way
counts for them even if they moved the forecast too little. Only outcomes that are known by now count.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Ensemble
from diffusion.generations.folds import LEVELS, FoldForecast

# Within one real line comments have seldom helped. A user supplies a signal for a reason, and one that acts
# only after launch cannot prove itself on folds that are cut off before it.
_PRIOR_SLOPE, _PRIOR_SLOPE_WITH_AMOUNTS, _PRIOR_SD = 0.1, 0.7, 0.9
_DISCOUNT = 0.8  # per launch
_SDS_IN_80_PERCENT = 2.563


@dataclass(frozen=True)
class Pool:
    weight: float  # of the forecast with comments and signals
    folds: int = 0  # that it was learned from

    @classmethod
    def fit(
        cls, past: Sequence[FoldForecast], model: str, timeline: Timeline, used_amounts: bool = False
    ) -> Pool:
        """`used_amounts` is whether the forecast to be pooled draws on a signal of the user's."""
        prior = _PRIOR_SLOPE_WITH_AMOUNTS if used_amounts else _PRIOR_SLOPE
        # Not the fitted ensembles, which have seen these outcomes.
        ensemble = Ensemble.fit([], model, timeline)
        precision, moment, folds = _PRIOR_SD**-2, prior * _PRIOR_SD**-2, 0
        for own in sorted(past, key=lambda forecast: forecast.fold.cutoff, reverse=True):
            plain = own.counterpart(past) if own.model == model else None
            if plain is None or not (known := np.isfinite(actual := own.outcomes(timeline))).any():
                continue
            low, median, high = np.quantile(ensemble.combine(plain.quantiles), [0.1, 0.5, 0.9], axis=0)[
                :, known
            ]
            shift = np.median(ensemble.combine(own.quantiles), axis=0)[known] - median
            variance = np.mean(((high - low) / _SDS_IN_80_PERCENT) ** 2) + (1e-6 * timeline.scale) ** 2
            # A launch's periods err together, so a whole fold is worth one observation.
            worth = _DISCOUNT**folds * np.sqrt(known.mean()) / variance
            precision += worth * np.mean(shift**2)
            moment += worth * np.mean(shift * (actual[known] - median))
            folds += 1
        return cls(round(float(np.clip(moment / precision, 0, 1)), 2), folds)

    def draws(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """Rows from each in proportion, spread evenly over the chains."""
        is_ours = np.diff(np.floor(np.arange(len(ours) + 1) * self.weight)) > 0
        return np.where(is_ours[:, None], ours, theirs)

    def quantiles(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """The same mixture, of two sets of (LEVELS, periods)."""
        weights = np.repeat([self.weight, 1 - self.weight], len(LEVELS))
        return np.quantile(np.vstack([ours, theirs]), LEVELS, axis=0, weights=weights, method="inverted_cdf")
