"""The default forecast: the model's quantiles averaged with the baselines', then widened or narrowed.

Both the weights and the width are learned from replays of earlier launches, on the outcomes known by now.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.folds import LEVELS, Replay
from diffusion.generations.variants import BASELINES

_PRIOR_TRUST = 0.35  # in a baseline as sure of itself as the model, relative to the model
_FIRST_DOUBT = 2.0  # a model that has seen one launch can only assume the next one's size
_TRUST_SPREAD = 1.2  # on the log scale
_LEARNING_RATE = 3.0
_FORGETTING = 0.7  # per launch
_PRIOR_WIDTH = 0.85  # the members' errors partly cancel, which averaging their quantiles ignores
_PRIOR_LAUNCHES = 3.0
_WIDTH_LIMITS = (0.6, 1.8)
_COARSE = slice(9, None, 10)


@dataclass(frozen=True)
class Blend:
    """`trusts` has candidate factors for the model and each baseline, and `chances` the belief in each."""

    trusts: np.ndarray
    chances: np.ndarray
    width: float = 1.0
    launches: int = 0

    @classmethod
    def learn(cls, past: Iterable[Replay], model: str, timeline: Timeline) -> Blend:
        steps = np.array(list(product(np.linspace(-2.5, 2.5, 11), repeat=len(BASELINES))))
        usual = _PRIOR_TRUST * (1 + _FIRST_DOUBT / timeline.fitted_waves**2)
        trusts = np.column_stack([np.ones(len(steps)), usual * np.exp(_TRUST_SPREAD * steps)])
        belief = -np.sum(steps**2, axis=1) / 2
        lessons = list(_lessons(past, model, timeline))
        for quantiles, actual, weight in lessons:
            coarse = np.array([values[_COARSE] for values in quantiles.values()])
            miss = actual - np.einsum("cm,mlp->clp", _weights(trusts, quantiles), coarse)
            loss = np.mean(miss * (LEVELS[_COARSE, None] - (miss < 0)), axis=(1, 2))
            belief -= _LEARNING_RATE * weight * np.log(loss / timeline.scale + 1e-6)
        chances = np.exp(belief - belief.max())
        unscaled = cls(trusts, chances / chances.sum())
        return cls(trusts, unscaled.chances, unscaled._learn_width(lessons), len(lessons))

    def weights(self, members: Mapping[str, np.ndarray]) -> dict[str, float]:
        """Each member's share of the blend. Members are draws or quantiles, as (count, periods)."""
        return dict(zip(members, (self.chances @ _weights(self.trusts, members)).tolist(), strict=True))

    def combine(self, members: Mapping[str, np.ndarray]) -> np.ndarray:
        """Draws or quantiles of the blend, each at the rank of the model's own, so paths stay coherent."""
        own = next(iter(members.values()))
        ordered = sum(share * np.sort(members[name], axis=0) for name, share in self.weights(members).items())
        middle = np.median(ordered, axis=0)
        # Stretched by ratio below the median, where zero is the limit, and by difference above it.
        lower = middle * (np.minimum(ordered, middle) / np.maximum(middle, 1e-300)) ** self.width
        ordered = np.where(ordered < middle, lower, middle + self.width * (ordered - middle))
        return np.take_along_axis(ordered, own.argsort(axis=0, kind="stable").argsort(axis=0), axis=0)

    def _learn_width(self, lessons: list[tuple[dict[str, np.ndarray], np.ndarray, float]]) -> float:
        """Towards the stretch at which the 80% intervals would have held 80% of the outcomes."""
        if not lessons:
            return _PRIOR_WIDTH
        needed, weights = [], []
        for quantiles, actual, weight in lessons:
            low, middle, high = np.quantile(self.combine(quantiles), [0.1, 0.5, 0.9], axis=0)
            reach = np.where(actual < middle, middle - low, high - middle)
            needed.append(np.abs(actual - middle) / np.maximum(reach, 1e-300))
            weights.append(np.full(len(actual), weight / len(actual)))
        stretch = np.quantile(
            np.concatenate(needed), 0.8, weights=np.concatenate(weights), method="inverted_cdf"
        )
        evidence = sum(weight for _, _, weight in lessons)
        learned = evidence / (evidence + _PRIOR_LAUNCHES)
        return float(np.clip(stretch.clip(0.2, 5) ** learned * _PRIOR_WIDTH ** (1 - learned), *_WIDTH_LIMITS))


def _lessons(
    past: Iterable[Replay], model: str, timeline: Timeline
) -> Iterable[tuple[dict[str, np.ndarray], np.ndarray, float]]:
    """Each earlier replay's quantiles and outcomes in the periods known by now, and how much it counts."""
    usable = {replay.fold.cutoff: replay for replay in past if replay.model == model and replay.quantiles}
    weight = 1.0
    for _, replay in sorted(usable.items(), reverse=True):
        actual = replay.outcomes(timeline)
        known = np.isfinite(actual)
        if known.any():
            quantiles = {name: values[:, known] for name, values in replay.quantiles.items()}
            yield quantiles, actual[known], weight * float(np.sqrt(known.mean()))
            weight *= _FORGETTING


def _weights(trusts: np.ndarray, members: Mapping[str, np.ndarray]) -> np.ndarray:
    """(candidates, members): trust, times how sure each member is."""
    spreads = []
    for values in members.values():
        low, high = np.quantile(values, [0.25, 0.75], axis=0).sum(axis=1)
        spreads.append((high - low) / (high + low) + 0.01 if high > 0 else 1.0)
    weights = trusts[:, : len(members)] / np.square(spreads)
    return weights / weights.sum(axis=1, keepdims=True)
