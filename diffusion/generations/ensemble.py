"""The default forecast: a weighted average of the quantiles of the model, ETS and the baselines, rescaled.

A member's weight is a multiplier over its dispersion. The multipliers start from what lines of the same shape
have shown. They lie on a grid about that, with a Gibbs posterior from the pinball loss on earlier folds. The
width is calibrated on the same folds. Only outcomes that are known by now count.

Quantiles are averaged and rescaled as cube roots, so one member ten times too high cannot carry the rest.

The folds that teach the weights are cut off the day before each launch, and run over the default horizon. So
a backtest of any lead or horizon uses the weights that a forecast on its day would have had.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from diffusion.generations.data.shape import Kind, Shape
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ets import ETS
from diffusion.generations.folds import LEVELS, FoldForecast
from diffusion.generations.variants import BASELINES
from diffusion.scoring import pinball_loss

_OTHERS = (ETS, *BASELINES)


class Start(NamedTuple):
    multipliers: tuple[float, float, float]  # of the others, where the model's is one
    width: float


_STARTS: dict[Kind, Start] = {
    "spike": Start((0.0, 0.0, 0.5), 0.9),
    "steady": Start((0.7, 0.35, 0.25), 1.1),
    "curve": Start((0.7, 0.2, 0.25), 1.2),  # times its misfit, so an exact curve is left to the model
    "wave": Start((0.05, 0.7, 0.15), 0.95),
    "rush": Start((0.1, 0.35, 0.7), 0.85),
    "stock": Start((0.5, 0.1, 0.25), 0.85),
}
# A generation that lives beyond these years has its own last year and trend, and the next is less like it.
_LONG_LIFE_STARTS: dict[Kind, tuple[float, Start]] = {
    "spike": (0.75, Start((0.0, 0.35, 0.5), 1.2)),
    "wave": (1.5, Start((0.3, 0.7, 0.15), 1.2)),
}
_SHORT_HISTORY_BOOST = 1.0  # a model that has seen one launch can only assume the next one's size
_LOG_MULTIPLIER_SD = 1.2
_LEARNING_RATE = 2.0
_DISCOUNT = 0.7  # per launch
_PRIOR_WIDTH_FOLDS = 4.0
_WIDTH_LIMITS = (0.6, 1.8)
_SCORED_LEVELS = slice(9, None, 10)


class _ScoredFold(NamedTuple):
    """The members' quantiles and the outcomes, in the periods known by now."""

    quantiles: dict[str, np.ndarray]
    actual: np.ndarray
    weight: float


@dataclass(frozen=True)
class Ensemble:
    """`weight_grid` has multipliers, (candidates, the model and then the others), each with a `posterior`."""

    weight_grid: np.ndarray
    posterior: np.ndarray
    width: float = 1.0
    folds: int = 0

    @classmethod
    def fit(cls, past: Iterable[FoldForecast], model: str, timeline: Timeline) -> Ensemble:
        shape = Shape.of(timeline)
        years, start = _LONG_LIFE_STARTS.get(shape.kind, (np.inf, _STARTS[shape.kind]))
        if shape.life <= years * timeline.calendar.per_year:
            start = _STARTS[shape.kind]
        boost = 1 + _SHORT_HISTORY_BOOST / timeline.fitted_cohorts**2
        multipliers = np.array(start.multipliers) * boost * shape.misfit
        z = np.array(list(product(np.linspace(-2.25, 2.25, 7), repeat=len(_OTHERS))))
        grid = np.column_stack([np.ones(len(z)), multipliers * np.exp(_LOG_MULTIPLIER_SD * z)])
        log_posterior = -np.sum(z**2, axis=1) / 2
        folds = list(_scored_folds(past, model, timeline))
        for quantiles, actual, weight in folds:
            roots = np.cbrt([values[_SCORED_LEVELS] for values in quantiles.values()])
            candidates = np.tensordot(_weights(grid, quantiles), roots, 1) ** 3
            loss = pinball_loss(actual, candidates, LEVELS[_SCORED_LEVELS, None]).mean(axis=(1, 2))
            log_posterior -= _LEARNING_RATE * weight * np.log(loss / timeline.scale + 1e-6)
        posterior = np.exp(log_posterior - log_posterior.max())
        unscaled = cls(grid, posterior / posterior.sum())
        return replace(unscaled, width=unscaled._calibrated_width(folds, start.width), folds=len(folds))

    def weights(self, members: Mapping[str, np.ndarray]) -> dict[str, float]:
        """Each member's posterior mean weight. Members are draws or quantiles, as (count, periods)."""
        return dict(
            zip(members, (self.posterior @ _weights(self.weight_grid, members)).tolist(), strict=True)
        )

    def combine(self, members: Mapping[str, np.ndarray]) -> np.ndarray:
        """The ensemble's draws or quantiles, each at the rank of the model's own, so paths stay coherent."""
        own = next(iter(members.values()))
        weights = self.weights(members)
        roots = sum(weights[name] * np.cbrt(np.sort(values, axis=0)) for name, values in members.items())
        median = np.median(roots, axis=0)
        # The chance of no sales is kept, however narrow the rest. With nothing on sale it is a certainty.
        sells = (roots > 0) & own.any(axis=0)
        ordered = np.where(sells, np.maximum(median + self.width * (roots - median), 0.0), 0.0) ** 3
        return np.take_along_axis(ordered, own.argsort(axis=0, kind="stable").argsort(axis=0), axis=0)

    def _calibrated_width(self, folds: list[_ScoredFold], prior: float) -> float:
        """The factor at which the 80% intervals would have covered 80% of the outcomes, with shrinkage.

        Periods without sales say nothing about the width.
        """
        folds = [fold for fold in folds if fold.actual.any()]
        if not folds:
            return prior
        scaled_errors, weights = [], []
        for quantiles, actual, weight in folds:
            levels = np.quantile(self.combine(quantiles), [0.1, 0.5, 0.9], axis=0)
            low, median, high, outcome = np.cbrt([*levels, actual])[:, actual > 0]
            half_width = np.where(outcome < median, median - low, high - median)
            scaled_errors.append(np.abs(outcome - median) / np.maximum(half_width, 1e-100))
            weights.append(np.full(len(outcome), weight / len(outcome)))
        needed = np.quantile(
            np.concatenate(scaled_errors), 0.8, weights=np.concatenate(weights), method="inverted_cdf"
        )
        effective_folds = sum(fold.weight for fold in folds)
        shrinkage = _PRIOR_WIDTH_FOLDS / (effective_folds + _PRIOR_WIDTH_FOLDS)
        return float(np.clip(needed.clip(0.2, 5) ** (1 - shrinkage) * prior**shrinkage, *_WIDTH_LIMITS))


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
    """(candidates, members): the multiplier over the quartile coefficient of dispersion."""
    dispersions = []
    for values in members.values():
        low, high = np.quantile(values, [0.25, 0.75], axis=0).sum(axis=1)
        dispersions.append((high - low) / (high + low) + 0.01 if high > 0 else 1.0)
    columns = [1 + _OTHERS.index(name) if name in _OTHERS else 0 for name in members]
    weights = grid[:, columns] / dispersions
    return weights / weights.sum(axis=1, keepdims=True)
