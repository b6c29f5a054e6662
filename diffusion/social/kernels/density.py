"""The log posterior of any of the models, with its gradient, in the form that the sampler takes."""

import numpy as np

from diffusion.inference.jit import jit
from diffusion.social.kernels.purchases import counts_log_likelihood, follow, follow_gradient
from diffusion.social.kernels.survey import (
    answer_chances,
    answers_log_likelihood,
    survey_gradient,
    survey_tables,
)
from diffusion.social.priors import MARKET, build
from diffusion.social.segments import COLUMNS

# The packed data: these settings, the priors' four scales, the counts, and the rows of answers.
_VARIANT, _SEGMENTS, _ORIGINAL, _PERIODS, _LEVEL, _SURVEYED_AT, _EXACTLY_ONE, _ALL_EVENTUAL = range(8)
_SCALES, _COUNTS = 8, 12
COORDINATES = 12
_STEP = 1e-5


def pack(
    variant: int,
    segments: int,
    original: bool,
    level: float,
    scales: np.ndarray,
    counts: np.ndarray,
    surveyed_at: int,
    exactly_one: bool,
    all_eventual: float,
    answers: np.ndarray,
) -> np.ndarray:
    settings = [variant, segments, original, len(counts), level, surveyed_at, exactly_one, all_eventual]
    return np.concatenate([np.array(settings, float), scales, counts, answers.ravel()])


@jit
def log_posterior(theta: np.ndarray, data: np.ndarray, gradient: np.ndarray) -> float:
    variant, original, size = int(data[_VARIANT]), data[_ORIGINAL] != 0, int(data[_SEGMENTS])
    periods, surveyed_at = int(data[_PERIODS]), int(data[_SURVEYED_AT])
    scales, counts, rest = data[_SCALES:_COUNTS], data[_COUNTS : _COUNTS + periods], data[_COUNTS + periods :]
    z, total = np.zeros(COORDINATES), 0.0
    for i in range(len(theta)):
        if not abs(theta[i]) < 12:
            return -np.inf
        z[i] = theta[i]
        total -= 0.5 * z[i] * z[i]

    segments, d_segments = np.zeros((size, COLUMNS)), np.zeros((size, COLUMNS))
    eventual, noise = build(z, variant, original, scales, segments)
    path = adopted, resisted, expected = follow(segments, eventual, counts, original)
    d_path = np.zeros((periods + 1, size)), np.zeros((periods, size)), np.zeros(periods)
    value, d_noise = counts_log_likelihood(counts, expected, noise, data[_LEVEL], d_path[2])
    total += value
    d_eventual = 0.0
    if len(rest):
        answers, exactly_one = rest.reshape((len(rest) // 4, 4)), data[_EXACTLY_ONE] != 0
        tables = survey_tables(segments, adopted, resisted, surveyed_at, exactly_one, answers)
        chances, asked = answer_chances(segments, tables, answers)
        d_chances, reach = np.zeros((len(answers), 2)), eventual / scales[MARKET]
        value, d_reach, _ = answers_log_likelihood(chances, answers, reach, data[_ALL_EVENTUAL], d_chances)
        total += value
        d_eventual = d_reach / scales[MARKET]
        d_tables = np.zeros(tables[0].shape), np.zeros(tables[2].shape)
        survey_gradient(
            segments, adopted, resisted, exactly_one, answers, tables, chances, asked,
            d_tables, d_chances, d_segments, d_path[0], d_path[1],
        )  # fmt: skip
    d_eventual += follow_gradient(segments, eventual, counts, original, path, d_path, d_segments)

    # `build` is smooth and cheap, so differences stand in for its derivatives, and priors are easy to change.
    below = np.zeros((size, COLUMNS))
    for i in range(len(theta)):
        z[i] = theta[i] - _STEP
        fewer, calmer = build(z, variant, original, scales, below)
        z[i] = theta[i] + _STEP
        more, noisier = build(z, variant, original, scales, segments)
        z[i] = theta[i]
        change = d_eventual * (more - fewer) + d_noise * (noisier - calmer)
        for k in range(size):
            for column in range(COLUMNS):
                change += d_segments[k, column] * (segments[k, column] - below[k, column])
        gradient[i] += change / (2 * _STEP) - z[i]
    return total
