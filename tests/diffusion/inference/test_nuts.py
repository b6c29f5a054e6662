import subprocess
import sys

import numpy as np
import pytest

from diffusion.errors import ModelInputError
from diffusion.inference.jit import jit
from diffusion.inference.nuts import Density, reweight, sample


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
    diagnostics = sample(Density(funnel, np.zeros(1)), np.ones(8), seed=0, draws=100, tune=50).diagnostics
    assert diagnostics.retried and not diagnostics.ok
    assert "did not settle" in diagnostics.warnings()[0]


def test_an_impossible_density_is_an_input_error():
    with pytest.raises(ModelInputError):
        sample(Density(gaussian, np.full(6, np.nan)), np.zeros(2), seed=0)


def test_sampling_leaves_arviz_unimported_and_nutpie_able_to_use_it():
    script = """
import sys
import numpy as np
from diffusion.inference.nuts import Density, sample

def kernel(theta, data, gradient):
    gradient -= theta
    return -theta @ theta / 2

assert sample(Density(kernel, None), np.ones(2), seed=0).diagnostics.ok
assert "arviz" not in sys.modules
import nutpie

model = nutpie.compiled_pyfunc.from_pyfunc(
    1, lambda: lambda x: (-x @ x / 2, -x), lambda *_: lambda x: {"x": x}, [np.dtype(float)], [(1,)], ["x"]
)
trace = nutpie.sample(model, draws=20, tune=20, progress_bar=False)
assert isinstance(trace, sys.modules["arviz"].InferenceData)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_reweighting_finds_a_nearby_posterior_and_declines_a_distant_one():
    def normal(mean):
        return Density(gaussian, np.array([mean, 1.0]))

    posterior = sample(normal(0.0), np.zeros(1), seed=0, draws=4000)
    assert np.array_equal(reweight(posterior, normal(0.0), normal(0.0), 0).chains, posterior.chains)
    moved = reweight(posterior, normal(0.0), normal(0.4), 0)
    assert moved.diagnostics.ok
    assert (moved.draws.mean(), moved.draws.std()) == pytest.approx((0.4, 1.0), abs=0.05)
    assert reweight(posterior, normal(0.0), normal(0.6), 0) is None
