import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import norm

from diffusion.inference.evidence import bridge_sampling, dic, psis_loo


def test_bridge_sampling_finds_a_known_integral():
    shapes = np.array([2.0, 3.0, 5.0, 8.0, 1.5])
    draws = np.log(np.random.default_rng(0).gamma(shapes, size=(1000, 5)))
    estimate, error = bridge_sampling(
        lambda theta: float(shapes @ theta - np.exp(theta).sum()), draws, seed=0
    )
    assert estimate == pytest.approx(gammaln(shapes).sum(), abs=0.05)
    assert 0 < error < 0.05


def test_loo_and_dic_match_their_exact_values_for_a_normal_mean():
    rng, count = np.random.default_rng(0), 30
    data = rng.normal(size=count)
    pointwise = norm.logpdf(data, rng.normal(data.mean(), count**-0.5, (4000, 1)))
    exact = norm.logpdf(data, (data.sum() - data) / (count - 1), np.sqrt(count / (count - 1))).sum()
    assert psis_loo(pointwise)["loo"] == pytest.approx(exact, abs=0.1)
    assert dic(pointwise) == pytest.approx(-2 * norm.logpdf(data, data.mean()).sum() + 2, abs=0.2)
