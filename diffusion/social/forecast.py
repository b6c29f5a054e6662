"""Future first purchases, simulated from where each posterior draw leaves off."""

from dataclasses import dataclass

import numpy as np

from diffusion.social.fit import Fit
from diffusion.social.kernels.purchases import steadiness
from diffusion.social.launch import Launch
from diffusion.social.segments import SHARE, P, kernel, resistance


@dataclass(frozen=True)
class Forecast:
    """`adopters` has shape (draws, periods), in the file's unit. `persuaded` is word of mouth's share."""

    adopters: np.ndarray
    persuaded: np.ndarray


@kernel
def _hazards(segments: np.ndarray, adopted: np.ndarray, original: bool) -> np.ndarray:
    hazards = np.zeros((len(adopted), adopted.shape[1]))
    for draw in range(len(adopted)):
        for k in range(adopted.shape[1]):
            hazards[draw, k] = 1 - resistance(segments[draw], k, adopted[draw], original)
    return hazards


def forecast(fit: Fit, launch: Launch, horizon: int, seed: int) -> Forecast:
    """No draw is negative or passes the eventual adopters."""
    random, level = np.random.default_rng(seed), launch.level
    members, adopted = (
        fit.eventual[:, None] * fit.segments[:, :, SHARE],
        fit.adopted[:, launch.periods].copy(),
    )
    room = np.minimum((members * (1 - adopted)).sum(axis=1), fit.eventual - np.nansum(launch.people))
    draws = np.zeros((len(adopted), horizon))
    expected, unprompted = np.zeros((2, len(adopted)))
    for t in range(horizon):
        hazards, waiting = _hazards(fit.segments, adopted, fit.original), members * (1 - adopted)
        mean = (waiting * hazards).sum(axis=1) + 1e-30
        expected += mean
        unprompted += (waiting * fit.segments[:, :, P]).sum(axis=1)
        size = steadiness.py_func(mean, fit.noise, level)
        bought = np.minimum(random.poisson(random.gamma(size) * mean / size), np.floor(room.clip(0)))
        adopted += (1 - adopted) * np.minimum(hazards * (bought / mean)[:, None], 1)
        room -= bought
        draws[:, t] = bought
    return Forecast(draws / launch.unit, (1 - unprompted / expected).clip(0))
