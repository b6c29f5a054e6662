"""Future first purchases, simulated from where each posterior draw leaves off."""

from dataclasses import dataclass

import numpy as np

from diffusion.social.data import Launch
from diffusion.social.fit import Fit
from diffusion.social.kernels.purchases import MIN_MEAN, MIN_SURVIVAL, negative_binomial_size
from diffusion.social.priors import Segments


@dataclass(frozen=True)
class Forecast:
    """`adopters` has shape (draws, periods), in the file's unit."""

    adopters: np.ndarray
    word_of_mouth_share: np.ndarray


def forecast(fit: Fit, launch: Launch, horizon: int, seed: int) -> Forecast:
    """No draw is negative or passes the eventual adopters."""
    rng, mean_count = np.random.default_rng(seed), launch.mean_count
    members, adopted = fit.m[:, None] * fit.segments.share, fit.adopted[:, launch.periods].copy()
    remaining = np.minimum((members * (1 - adopted)).sum(axis=1), fit.m - np.nansum(launch.counts))
    draws = np.zeros((len(adopted), horizon))
    expected, unprompted = np.zeros((2, len(adopted)))
    for t in range(horizon):
        hazard, waiting = hazards(fit.segments, adopted, original=fit.original), members * (1 - adopted)
        mean = (waiting * hazard).sum(axis=1) + MIN_MEAN
        expected += mean
        unprompted += (waiting * fit.segments.p).sum(axis=1)
        size = negative_binomial_size(mean, fit.noise, mean_count)
        draws[:, t] = np.minimum(rng.poisson(rng.gamma(size) * mean / size), np.floor(remaining.clip(0)))
        adopted += (1 - adopted) * np.minimum(hazard * (draws[:, t] / mean)[:, None], 1)
        remaining -= draws[:, t]
    return Forecast(draws / launch.unit, (1 - unprompted / expected).clip(0))


def hazards(segments: Segments, adopted: np.ndarray, *, original: bool) -> np.ndarray:
    """The hazard of `model.py` for each draw and segment, given F."""
    _, p, q, a, ties, target = segments
    rate, whole, unpersuaded = a * q[:, target] * adopted, np.floor(ties), np.ones(adopted.shape)
    terms = ties * rate if original else (1 - rate) ** whole * (1 - (ties - whole) * rate)
    (np.subtract if original else np.multiply).at(unpersuaded.T, target, terms.T)
    return 1 - (1 - p) * np.maximum(unpersuaded, MIN_SURVIVAL)
