"""How recorded sales scatter about the curves.

The paper's errors are independent and normal. The extended model's are on the log scale and heavy-tailed,
and they linger: part of each surprise stays in a state that fades over the following periods.
"""

import math
from dataclasses import dataclass

import numpy as np

from diffusion.generations.curves import logistic
from diffusion.generations.data.design import Design, Parameters

TAIL_FREEDOM = 4.0
TAIL_CONSTANT = (
    math.lgamma((TAIL_FREEDOM + 1) / 2) - math.lgamma(TAIL_FREEDOM / 2) - math.log(TAIL_FREEDOM * math.pi) / 2
)
# No curve is exact. Without these, figures that are all zero would drive the noise to nothing.
LEAST_NOISE, LEAST_PAPER_NOISE = 0.015, 0.002
LEAST_MINOR_NOISE = 0.04  # on top, so that the tails of old generations do not dictate the curves
_LARGEST_SHOCK = 5.0
_SHARED_VARIANCE = 0.5


@dataclass(frozen=True)
class Residuals:
    log_likelihood: np.ndarray  # (draws, observations), of normalised sales
    states: np.ndarray  # (draws, waves + 1): what lingers into the first period without sales


def residuals(design: Design, parameters: Parameters, expected: np.ndarray) -> Residuals:
    observed = design.timeline.observed
    known = np.isfinite(observed)
    expected = np.concatenate([expected, expected.sum(axis=1, keepdims=True)], axis=1)
    states = np.zeros(expected.shape[:2])
    if not design.settings.extended:
        scale = LEAST_PAPER_NOISE + np.exp(parameters["noise"])
        scores = (observed[known] - expected[:, known]) / scale
        return Residuals(-(scores**2 + np.log(2 * np.pi)) / 2 - np.log(scale), states)

    floor = design.timeline.floor[:-1]
    logs = np.log(observed + floor)
    surprises = logs - np.log(expected + floor)
    memory, gain = _persistence(parameters)
    for period in range(design.periods):
        surprises[:, :, period] = np.where(known[:, period], surprises[:, :, period] - states, 0.0)
        states = memory * (states + gain * surprises[:, :, period])
    scale = (
        LEAST_NOISE
        + LEAST_MINOR_NOISE * design.minor[known]
        + np.exp(
            parameters["noise"]
            + parameters["past_noise"] * design.pastness[np.nonzero(known)[1]]
            + parameters["minor_noise"] * design.minor[known]
        )
    )
    tail = np.log1p((surprises[:, known] / scale) ** 2 / TAIL_FREEDOM)
    return Residuals(TAIL_CONSTANT - (TAIL_FREEDOM + 1) / 2 * tail - np.log(scale) - logs[known], states)


def scatter(
    design: Design, parameters: Parameters, expected: np.ndarray, states: np.ndarray, seed: int
) -> np.ndarray:
    """Future records about `expected`, (draws, series, periods), given each series' lingering `states`."""
    draws, series, periods = expected.shape
    least = LEAST_NOISE if design.settings.extended else LEAST_PAPER_NOISE
    scale = least + np.exp(parameters["noise"])[:, :, None]

    def shocks(stream: int) -> np.ndarray:
        # A stream per series, filled period by period: a longer horizon leaves earlier draws as they were.
        rng = np.random.default_rng([seed, 1, stream])
        if design.settings.extended:
            return rng.standard_t(TAIL_FREEDOM, (periods, draws)).T.clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
        return rng.standard_normal((periods, draws)).T

    own = np.stack([shocks(row + 1) for row in range(series)], axis=1)
    if not design.settings.extended:
        return np.where(expected > 0, np.maximum(expected + scale * own, 0.0), 0.0)

    errors = scale * (np.sqrt(_SHARED_VARIANCE) * shocks(0)[:, None] + np.sqrt(1 - _SHARED_VARIANCE) * own)
    memory, gain = _persistence(parameters)
    lingering = np.zeros((draws, series))
    for period in range(periods):
        shock = errors[:, :, period].copy()
        errors[:, :, period] += lingering
        lingering = memory * (lingering + gain * shock)
    floor = design.timeline.floor[-1]
    inherited = np.exp(states[:, :, None] * memory[:, :, None] ** np.arange(periods))
    level = np.maximum((expected + floor) * inherited - floor, 0.0)
    # Errors are relative to the level plus the floor, so a small wave is the noisier, up to a limit.
    cushion = np.minimum(floor, 2 * level)
    return np.maximum((level + cushion) * np.exp(errors.clip(-3, 3)) - cushion, 0.0)


def _persistence(parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The share of the state that survives a period, and the share of a surprise that enters it."""
    return np.exp(-np.exp(-parameters["memory"])), logistic(parameters["gain"])
