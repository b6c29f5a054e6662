import numpy as np
import pytest

from diffusion.errors import ModelInputError
from diffusion.inference.diagnostics import Diagnostics
from diffusion.inference.jit import jit
from diffusion.inference.nuts import Density, sample


@jit
def gaussian(theta, data, gradient):
    size, value = len(theta), 0.0
    for i in range(size):
        for j in range(size):
            pull = data[size + i * size + j] * (theta[j] - data[j])
            gradient[i] -= pull
            value -= 0.5 * pull * (theta[i] - data[i])
    return value


@jit
def funnel(theta, data, gradient):
    value = -0.5 * (theta[0] / 6) ** 2
    gradient[0] = -theta[0] / 36
    for i in range(1, len(theta)):
        square = theta[i] ** 2 * np.exp(-2 * theta[0])
        value -= 0.5 * square + theta[0]
        gradient[0] += square - 1
        gradient[i] = -theta[i] * np.exp(-2 * theta[0])
    return value


MEAN = np.array([3.0, -1.0])
COVARIANCE = np.array([[1.0, 0.0099], [0.0099, 0.0001]])
DATA = np.concatenate([MEAN, np.linalg.inv(COVARIANCE).ravel()])


def test_draws_match_a_known_posterior():
    posterior = sample(Density(gaussian, DATA), np.zeros(2), seed=0)
    assert posterior.diagnostics.ok and not posterior.diagnostics.retried
    assert posterior.diagnostics.warnings() == []
    assert posterior.draws.mean(axis=0) == pytest.approx(MEAN, abs=0.1)
    assert np.cov(posterior.draws.T) == pytest.approx(COVARIANCE, rel=0.15)


def test_the_seed_fixes_the_draws():
    first, again, other = (
        sample(Density(gaussian, DATA), np.zeros(2), seed=s, draws=100).draws for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_bad_fit_is_retried_then_flagged():
    diagnostics = sample(Density(funnel, np.zeros(1)), np.ones(8), seed=0, draws=100, tune=100).diagnostics
    assert diagnostics.retried and not diagnostics.ok
    assert "did not settle" in diagnostics.warnings()[0]


def test_an_impossible_density_is_an_input_error():
    with pytest.raises(ModelInputError):
        sample(Density(gaussian, np.full(6, np.nan)), np.zeros(2), seed=0)


def test_each_check_can_fail_alone():
    chains = np.random.default_rng(0).normal(size=(4, 200, 1))
    assert Diagnostics.of(chains, 0).ok
    assert "astray" in Diagnostics.of(chains, 30).problems[0]
    assert "disagree" in Diagnostics.of(chains + np.arange(4)[:, None, None], 0).problems[0]
    assert "independent draws" in Diagnostics(1.0, 20, 0, 800).problems[0]
