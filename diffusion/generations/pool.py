"""How far a line's comments and signals count: a linear pool of the forecasts with and without them.

The weight is the posterior mean, clipped to [0, 1], of the slope b in a forecast-encompassing regression on
the earlier folds. With medians and outcomes in logs, and a spike-and-slab prior:

    outcome - without = b (with - without) + N(0, sd of the forecast without),    b = 0 or b ~ N(1, 1)

A fold in which the two hardly differed says little, and one in which the comments pointed the right way
counts for them even if they moved the forecast too little. Only outcomes that are known by now count.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Ensemble
from diffusion.generations.folds import LEVELS, FoldForecast

# Within one real line comments have seldom helped. A user supplies a signal for a reason, and one that acts
# only after launch cannot prove itself on folds that are cut off before it.
_INCLUSION_PROBABILITY, _INCLUSION_PROBABILITY_WITH_AMOUNTS = 0.1, 0.7
_OBSERVATIONS_PER_FOLD = 4.0  # however many periods it has
_DISCOUNT = 0.8  # per launch
_SDS_IN_80_PERCENT = 2.563
_OFFSET_SHARE = 0.05  # of the forecast, added before logs to allow zeros


@dataclass(frozen=True)
class Pool:
    weight: float  # of the forecast with comments and signals
    folds: int = 0  # that it was learned from

    @classmethod
    def fit(
        cls, past: Sequence[FoldForecast], model: str, timeline: Timeline, used_amounts: bool = False
    ) -> Pool:
        """`used_amounts` is whether the forecast to be pooled draws on a signal of the user's."""
        prior = _INCLUSION_PROBABILITY_WITH_AMOUNTS if used_amounts else _INCLUSION_PROBABILITY
        statistics = np.reshape(list(_sufficient_statistics(past, model, timeline)), (-1, 2))
        precision, moment = 1 + _OBSERVATIONS_PER_FOLD * _DISCOUNT ** np.arange(len(statistics)) @ statistics
        log_bayes_factor = (moment**2 / precision - 1 - np.log(precision)) / 2
        inclusion = prior / (prior + (1 - prior) * np.exp(-log_bayes_factor))
        return cls(round(float(np.clip(inclusion * moment / precision, 0, 1)), 2), len(statistics))

    def draws(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """Rows from each in proportion, spread evenly over the chains."""
        is_ours = np.diff(np.floor(np.arange(len(ours) + 1) * self.weight)) > 0
        return np.where(is_ours[:, None], ours, theirs)

    def quantiles(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """The same mixture, of two sets of (LEVELS, periods)."""
        weights = np.repeat([self.weight, 1 - self.weight], len(LEVELS))
        return np.quantile(np.vstack([ours, theirs]), LEVELS, axis=0, weights=weights, method="inverted_cdf")


def _sufficient_statistics(
    past: Sequence[FoldForecast], model: str, timeline: Timeline
) -> Iterator[np.ndarray]:
    """Each fold's x'x and x'y per period, over the noise's variance. The latest comes first."""
    ensemble = Ensemble.fit([], model, timeline)  # not a fitted one, which has seen these outcomes
    for own in sorted(past, key=lambda forecast: forecast.fold.cutoff, reverse=True):
        plain = own.counterpart(past) if own.model == model else None
        if plain is None or not (known := np.isfinite(actual := own.outcomes(timeline))).any():
            continue
        without = np.quantile(ensemble.combine(plain.quantiles), [0.1, 0.5, 0.9], axis=0)
        figures = np.array([*without, np.median(ensemble.combine(own.quantiles), axis=0), actual])[:, known]
        offset = _OFFSET_SHARE * figures[1].mean() + 1e-6 * timeline.scale
        low, median, high, ours, outcome = np.log(figures + offset)
        variance = np.mean(((high - low) / _SDS_IN_80_PERCENT) ** 2) + 1e-6
        products = (ours - median) * np.array([ours - median, outcome - median])
        yield products.mean(axis=1) * np.sqrt(known.mean()) / variance
