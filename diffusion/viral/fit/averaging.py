"""Bayesian model averaging over models of a few parameters each.

A Laplace approximation would do for a large log, but early on the joining probability and the opening rate
lie along a curved ridge. So it only serves as the proposal for sequential Monte Carlo.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from diffusion.inference.optimise import Batched, Modes, maximise
from diffusion.inference.smc import Posterior, laplace, sample

PARTICLES = 1000
_MIN_MODEL_WEIGHT = 0.03
_MIN_PRECISION = 0.1
_BATCH = 125  # points at a time, so that their arrays stay in the processor's cache


def find_mode(log_density: Batched, start: np.ndarray) -> Modes:
    return maximise(_guarded(log_density), start[None])


def log_evidence(modes: list[Modes]) -> float:
    """Of a model that has several forms, by Laplace's approximation at the mode of each."""
    return float(logsumexp([laplace(mode, _MIN_PRECISION)[1] for mode in modes]))


def sample_model(log_density: Batched, mode: Modes, rng: np.random.Generator) -> Posterior:
    proposal = laplace(mode, _MIN_PRECISION)[0].defensive()
    return sample(_guarded(log_density), proposal, PARTICLES, rng, moves=2, adaptations=2)


def draws_by_evidence(log_evidences: list[float]) -> np.ndarray:
    """How many of the `PARTICLES` draws each model gets."""
    weights = softmax(log_evidences)
    weights[weights < _MIN_MODEL_WEIGHT] = 0.0
    return np.diff(np.rint(np.cumsum(weights) / weights.sum() * PARTICLES), prepend=0).astype(int)


def average_models(
    posteriors: list[Posterior], rng: np.random.Generator
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each model's share of `PARTICLES` draws, by its evidence, and an order that shuffles them together."""
    counts = draws_by_evidence([posterior.log_evidence for posterior in posteriors])
    shares = [posterior.points[:count] for posterior, count in zip(posteriors, counts, strict=True)]
    return shares, rng.permutation(PARTICLES)


def _guarded(log_density: Batched) -> Batched:
    """The same density, very low wherever it is not finite."""

    def guarded(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.concatenate(
                [log_density(points[i : i + _BATCH]) for i in range(0, len(points), _BATCH)]
            )
        return np.where(np.isfinite(values), values, -1e30)

    return guarded
