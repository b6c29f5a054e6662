"""The errors of `model.py` in numpy: filtered through the history, and simulated into the future."""

from dataclasses import dataclass

import numpy as np

from diffusion.generations.curves import expit
from diffusion.generations.data.design import Design
from diffusion.generations.priors import (
    LOG_T_CONSTANT,
    MIN_MINOR_SIGMA,
    MIN_PAPER_SIGMA,
    MIN_SIGMA,
    NU,
    Parameters,
)

_MAX_INNOVATION = 5.0
_CORRELATION = 0.5  # of future innovations between generations
_SMALL_COHORT_NOISE, _SPIKE_TAIL_NOISE = 2.0, 10.0  # a spike's tail may stop in any period


@dataclass(frozen=True)
class Filtered:
    """The series are each cohort and then the line's total. Innovations are NaN where sales are unknown."""

    innovations: np.ndarray  # (draws, series, periods)
    final_state: np.ndarray  # (draws, series), in the first period without sales


def smoothing(parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """phi, the share of the state that survives a period, and alpha, that of an innovation taken in."""
    return np.exp(-np.exp(-parameters["log_tau"])), expit(parameters["logit_alpha"])


def filter_errors(design: Design, parameters: Parameters, expected: np.ndarray) -> Filtered:
    observed = design.observed
    expected = np.concatenate([expected, expected.sum(axis=1, keepdims=True)], axis=1)
    state = np.zeros(expected.shape[:2])
    if not design.variant.extended:
        return Filtered(observed - expected, state)
    offset, (phi, alpha) = design.log_offset[:-1], smoothing(parameters)
    innovations = np.log(observed + offset) - np.log(expected + offset)
    for t, known in enumerate(np.isfinite(observed).T):
        innovations[:, :, t] -= state
        state = phi * (state + alpha * np.where(known, innovations[:, :, t], 0.0))
    return Filtered(innovations, state)


def log_likelihood(design: Design, parameters: Parameters, expected: np.ndarray) -> np.ndarray:
    """(draws, observations), of sales as a share of their peak, each given the periods before it."""
    known = np.isfinite(design.observed)
    innovations = filter_errors(design, parameters, expected).innovations[:, known]
    if not design.variant.extended:
        scale = MIN_PAPER_SIGMA + np.exp(parameters["log_sigma"])
        return -((innovations / scale) ** 2 + np.log(2 * np.pi)) / 2 - np.log(scale)
    minor, age = design.is_minor[known], design.observation_age[np.nonzero(known)[1]]
    log_sigma = parameters["log_sigma"] + parameters["sigma_age"] * age + parameters["sigma_minor"] * minor
    scale = MIN_SIGMA + MIN_MINOR_SIGMA * minor + np.exp(log_sigma)
    jacobian = -np.log(design.observed + design.log_offset[:-1])[known]
    return (
        LOG_T_CONSTANT - (NU + 1) / 2 * np.log1p((innovations / scale) ** 2 / NU) - np.log(scale) + jacobian
    )


def simulate_errors(
    design: Design, parameters: Parameters, expected: np.ndarray, initial_state: np.ndarray, seed: int
) -> np.ndarray:
    """Future figures about `expected`, (draws, series, periods), from each series' filter state."""
    draws, series, periods = expected.shape
    extended = design.variant.extended
    scale = (MIN_SIGMA if extended else MIN_PAPER_SIGMA) + np.exp(parameters["log_sigma"])[:, :, None]

    def standard(stream: int) -> np.ndarray:
        # A stream per series, filled period by period: a longer horizon leaves earlier draws as they were.
        rng = np.random.default_rng([seed, 1, stream])
        if extended:
            return rng.standard_t(NU, (periods, draws)).T.clip(-_MAX_INNOVATION, _MAX_INNOVATION)
        return rng.standard_normal((periods, draws)).T

    own = np.stack([standard(row + 1) for row in range(series)], axis=1)
    if not extended:
        return np.where(expected > 0, np.maximum(expected + scale * own, 0.0), 0.0)

    if series > 1:
        # A cohort that has become minor keeps that larger noise.
        minor = np.pad(design.is_minor[:-1, -1], (0, series - design.timeline.fitted_cohorts))
        minor_scale = (
            MIN_SIGMA + MIN_MINOR_SIGMA + np.exp(parameters["log_sigma"] + parameters["sigma_minor"])
        )
        scale = np.maximum(scale, minor[:, None] * minor_scale[:, :, None])
    innovations = scale * (np.sqrt(_CORRELATION) * standard(0)[:, None] + np.sqrt(1 - _CORRELATION) * own)
    phi, alpha = smoothing(parameters)
    errors, state = np.empty_like(innovations), np.zeros((draws, series))
    for t in range(periods):
        errors[:, :, t] = state + innovations[:, :, t]
        state = phi * (state + alpha * innovations[:, :, t])
    offset = design.log_offset[-1]
    inherited = np.exp(initial_state[:, :, None] * phi[:, :, None] ** np.arange(periods))
    level = np.maximum((expected + offset) * inherited - offset, 0.0)
    # Errors are relative to the level plus the offset, so a small cohort is the noisier, up to a limit.
    capped = np.minimum(offset, (_SPIKE_TAIL_NOISE if design.has_spikes else _SMALL_COHORT_NOISE) * level)
    figures = (level + capped) * np.exp(errors.clip(-3, 3)) - capped
    return np.where(figures > design.least_figure, figures, 0.0)
