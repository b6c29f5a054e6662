"""The default forecast: a weighted average of the model's and the baselines' quantiles, then rescaled.

A member's weight is its precision times a multiplier. The multipliers lie on a grid, with a Gibbs posterior
from the pinball loss on earlier folds. The width is calibrated on the same folds. Only outcomes that are
known by now count.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.folds import LEVELS, FoldForecast
from diffusion.generations.variants import BASELINES
from diffusion.scoring import pinball_loss

_PRIOR_MULTIPLIER = 0.35  # a baseline's, where the model's is one
_SHORT_HISTORY_BOOST = 2.0  # of that: a model that has seen one launch can only assume the next one's size
_LOG_MULTIPLIER_SD = 1.2
_LEARNING_RATE = 3.0
_DISCOUNT = 0.7  # per launch
_PRIOR_WIDTH = 0.85  # the members' errors partly cancel, which averaging their quantiles ignores
_PRIOR_WIDTH_FOLDS = 3.0
_WIDTH_LIMITS = (0.6, 1.8)
_SCORED_LEVELS = slice(9, None, 10)


class _ScoredFold(NamedTuple):
    """The members' quantiles and the outcomes, in the periods known by now."""

    quantiles: dict[str, np.ndarray]
    actual: np.ndarray
    weight: float


@dataclass(frozen=True)
class Ensemble:
    """`weight_grid` has multipliers, (candidates, members), and `posterior` a probability each."""

    weight_grid: np.ndarray
    posterior: np.ndarray
    width: float = 1.0
    folds: int = 0

    @classmethod
    def fit(cls, past: Iterable[FoldForecast], model: str, timeline: Timeline) -> Ensemble:
        z = np.array(list(product(np.linspace(-2.5, 2.5, 11), repeat=len(BASELINES))))
        median = _PRIOR_MULTIPLIER * (1 + _SHORT_HISTORY_BOOST / timeline.fitted_cohorts**2)
        grid = np.column_stack([np.ones(len(z)), median * np.exp(_LOG_MULTIPLIER_SD * z)])
        log_posterior = -np.sum(z**2, axis=1) / 2
        folds = list(_scored_folds(past, model, timeline))
        for quantiles, actual, weight in folds:
            members = np.array([values[_SCORED_LEVELS] for values in quantiles.values()])
            candidates = np.einsum("cm,mlp->clp", _weights(grid, quantiles), members)
            loss = pinball_loss(actual, candidates, LEVELS[_SCORED_LEVELS, None]).mean(axis=(1, 2))
            log_posterior -= _LEARNING_RATE * weight * np.log(loss / timeline.scale + 1e-6)
        posterior = np.exp(log_posterior - log_posterior.max())
        unscaled = cls(grid, posterior / posterior.sum())
        return replace(unscaled, width=unscaled._calibrated_width(folds), folds=len(folds))

    def weights(self, members: Mapping[str, np.ndarray]) -> dict[str, float]:
        """Each member's posterior mean weight. Members are draws or quantiles, as (count, periods)."""
        return dict(
            zip(members, (self.posterior @ _weights(self.weight_grid, members)).tolist(), strict=True)
        )

    def combine(self, members: Mapping[str, np.ndarray]) -> np.ndarray:
        """The ensemble's draws or quantiles, each at the rank of the model's own, so paths stay coherent."""
        own = next(iter(members.values()))
        ordered = sum(share * np.sort(members[name], axis=0) for name, share in self.weights(members).items())
        median = np.median(ordered, axis=0)
        # Rescaled by ratio below the median, where zero is the limit, and by difference above it.
        lower = median * (np.minimum(ordered, median) / np.maximum(median, 1e-300)) ** self.width
        ordered = np.where(ordered < median, lower, median + self.width * (ordered - median))
        return np.take_along_axis(ordered, own.argsort(axis=0, kind="stable").argsort(axis=0), axis=0)

    def _calibrated_width(self, folds: list[_ScoredFold]) -> float:
        """The factor at which the 80% intervals would have covered 80% of the outcomes, with shrinkage."""
        if not folds:
            return _PRIOR_WIDTH
        scaled_errors, weights = [], []
        for quantiles, actual, weight in folds:
            low, median, high = np.quantile(self.combine(quantiles), [0.1, 0.5, 0.9], axis=0)
            half_width = np.where(actual < median, median - low, high - median)
            scaled_errors.append(np.abs(actual - median) / np.maximum(half_width, 1e-300))
            weights.append(np.full(len(actual), weight / len(actual)))
        needed = np.quantile(
            np.concatenate(scaled_errors), 0.8, weights=np.concatenate(weights), method="inverted_cdf"
        )
        effective_folds = sum(fold.weight for fold in folds)
        shrinkage = _PRIOR_WIDTH_FOLDS / (effective_folds + _PRIOR_WIDTH_FOLDS)
        return float(
            np.clip(needed.clip(0.2, 5) ** (1 - shrinkage) * _PRIOR_WIDTH**shrinkage, *_WIDTH_LIMITS)
        )


def _scored_folds(past: Iterable[FoldForecast], model: str, timeline: Timeline) -> Iterator[_ScoredFold]:
    """The latest first. A fold counts less the older it is, and the fewer of its outcomes are known."""
    usable = {
        forecast.fold.cutoff: forecast for forecast in past if forecast.model == model and forecast.quantiles
    }
    discount = 1.0
    for _, forecast in sorted(usable.items(), reverse=True):
        actual = forecast.outcomes(timeline)
        if (known := np.isfinite(actual)).any():
            quantiles = {name: values[:, known] for name, values in forecast.quantiles.items()}
            yield _ScoredFold(quantiles, actual[known], discount * float(np.sqrt(known.mean())))
            discount *= _DISCOUNT


def _weights(grid: np.ndarray, members: Mapping[str, np.ndarray]) -> np.ndarray:
    """(candidates, members): the multiplier over the square of the quartile coefficient of dispersion."""
    dispersions = []
    for values in members.values():
        low, high = np.quantile(values, [0.25, 0.75], axis=0).sum(axis=1)
        dispersions.append((high - low) / (high + low) + 0.01 if high > 0 else 1.0)
    weights = grid[:, : len(members)] / np.square(dispersions)
    return weights / weights.sum(axis=1, keepdims=True)
