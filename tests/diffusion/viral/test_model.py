"""The likelihoods against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

from diffusion.viral.data.durations import Durations, Waits
from diffusion.viral.model import Offspring, WaitingTime


def on_weekdays(days):
    return Durations(np.column_stack([days, 0 * days]), np.zeros((len(days), 2)))


@pytest.mark.parametrize("shape", [1.0, 1.7])
def test_waits_are_an_interval_censored_weibull_mixture(shape):
    weights, mean_waits = np.array([0.3, 0.7]), np.array([0.5, 4.0])
    rates = np.stack([1 / mean_waits, [9, 9]], axis=1)
    waiting = WaitingTime(weights[None], rates[None], np.ones(1), np.array([shape]))
    before, during, counts = np.array([0.0, 1, 6]), np.array([1.0, 0.5, 2]), np.array([5.0, 3, 1])

    def cdf(days):
        return stats.weibull_min.cdf(days[:, None], shape, scale=mean_waits / gamma(1 + 1 / shape)) @ weights

    waits = Waits(on_weekdays(before), on_weekdays(during), counts, np.zeros(3, bool))
    assert waiting.cdf(waits.before)[0] == pytest.approx(cdf(before))
    assert waiting.log_likelihood(waits) == pytest.approx(counts @ np.log(cdf(before + during) - cdf(before)))


def test_offspring_are_negative_binomial_up_to_a_constant():
    counts, opened = np.array([0, 3, 1, 1, 7]), np.array([0.9, 0.8, 0.5, 0.3, 0.99])
    mean, shape = np.array([[0.6], [1.4], [3.0]]), np.array([[0.3], [2.0], [1.0]])
    offspring = Offspring(np.ones(5), counts, *np.unique(counts, return_counts=True))
    reference = stats.nbinom.logpmf(counts, shape, shape / (shape + mean * opened)).sum(axis=1)
    log_likelihood = offspring.log_likelihood(mean * np.ones(5), shape, opened)
    assert np.diff(log_likelihood) == pytest.approx(np.diff(reference))
