"""The log posterior and its gradient, in the form that the sampler takes."""

import math

import numpy as np

from diffusion.inference.jit import jit
from diffusion.social.kernels.parameters import set_parameters
from diffusion.social.kernels.purchases import adoption, adoption_adjoint, counts_log_likelihood
from diffusion.social.kernels.survey import (
    answer_probabilities,
    answer_probabilities_adjoint,
    answers_log_likelihood,
    recommendations,
    recommendations_adjoint,
)
from diffusion.social.kernels.workspace import Data

_MAX_DEVIATIONS = 12.0
_STEP = 1e-5


@jit
def log_posterior(theta: np.ndarray, data: Data, gradient: np.ndarray) -> float:
    """`theta` is each parameter's log or logit, standardised by its prior. Their constant is omitted."""
    memory, x, markets, segments, states, periods, received, given, probabilities = data.workspace
    market, answers, total = markets[0], data.answers, 0.0
    for i in range(len(memory)):
        memory[i] = 0.0
    for i in range(len(theta)):
        if not math.fabs(theta[i]) < _MAX_DEVIATIONS:
            return -np.inf
        x[i] = data.priors[i].mu + data.priors[i].sigma * theta[i]
        total -= 0.5 * theta[i] * theta[i]

    settings = data.variant, data.original, data.total_count, data.market_size
    set_parameters(x, settings, market, segments)
    adoption(market, segments, data.counts, data.original, states, periods)
    total += counts_log_likelihood(market, periods, data.counts, data.mean_count)
    if len(answers):
        recommendations(segments, states, data.exactly_one, received, given)
        eligible = answer_probabilities(segments, received, given, answers, data.exactly_one, probabilities)
        total += answers_log_likelihood(market, probabilities, answers, data.market_size, data.all_eventual)
        answer_probabilities_adjoint(
            segments, received, given, answers, data.exactly_one, probabilities, eligible
        )
        recommendations_adjoint(segments, states, data.exactly_one, received, given)
    adoption_adjoint(market, segments, data.counts, data.original, states, periods)

    # `set_parameters` is smooth and cheap, so central differences stand in for its adjoint.
    for i in range(len(theta)):
        centre, step = x[i], _STEP * data.priors[i].sigma
        x[i] = centre + step
        above = set_parameters(x, settings, market, segments)
        x[i] = centre - step
        below = set_parameters(x, settings, market, segments)
        x[i] = centre
        gradient[i] += (above - below) / (2 * _STEP) - theta[i]
    set_parameters(x, settings, market, segments)
    return total


def trace(draws: np.ndarray, data: Data, *names: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """The log posterior at each draw, and the named arrays of the workspace there, with draws first."""
    arrays = [getattr(data.workspace, name) for name in names]
    log_density, gradient = np.zeros(len(draws)), np.zeros(draws.shape[1])
    traces = [np.zeros((len(draws), *array.shape), array.dtype) for array in arrays]
    for i, theta in enumerate(np.array(draws, order="C")):
        log_density[i] = log_posterior(theta, data, gradient)
        for values, array in zip(traces, arrays, strict=True):
            values[i] = array
    return log_density, traces
