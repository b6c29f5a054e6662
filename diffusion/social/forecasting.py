"""Future first purchases, simulated from where each posterior draw leaves off."""

import numpy as np

from diffusion.social.fitting import Fit
from diffusion.social.launch import Launch
from diffusion.social.purchases import steadiness
from diffusion.social.segments import SHARE, kernel, resistance


@kernel
def _hazards(segments: np.ndarray, adopted: np.ndarray, original: bool) -> np.ndarray:
    hazards = np.zeros((len(adopted), adopted.shape[1]))
    for draw in range(len(adopted)):
        for k in range(adopted.shape[1]):
            hazards[draw, k] = 1 - resistance(segments[draw], k, adopted[draw], original)
    return hazards


def forecast(fit: Fit, launch: Launch, horizon: int, seed: int) -> np.ndarray:
    """Draws of shape (draws, horizon) in the file's unit. None is negative or passes the eventual adopters."""
    random, level = np.random.default_rng(seed), launch.level
    members, adopted = fit.eventual[:, None] * fit.segments[:, :, SHARE], fit.adopted[:, -1].copy()
    room = np.minimum((members * (1 - adopted)).sum(axis=1), fit.eventual - np.nansum(launch.people))
    draws = np.zeros((len(adopted), horizon))
    for t in range(horizon):
        hazards = _hazards(fit.segments, adopted, fit.original)
        mean = (members * (1 - adopted) * hazards).sum(axis=1) + 1e-30
        size = steadiness.py_func(mean, fit.noise, level)
        bought = np.minimum(random.poisson(random.gamma(size) * mean / size), np.floor(room.clip(0)))
        adopted += (1 - adopted) * np.minimum(hazards * (bought / mean)[:, None], 1)
        room -= bought
        draws[:, t] = bought
    return draws / launch.unit
