import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from diffusion.generations.curves import curves
from diffusion.generations.data.design import Design
from diffusion.generations.fit import starting_points
from diffusion.generations.kernels import log_posterior, pack
from diffusion.generations.observation import residuals
from diffusion.generations.simulate import simulate_line
from diffusion.generations.variants import DIFFUSION_MODELS
from diffusion.inference.mixture import Component, Mixture
from diffusion.inference.nuts import Density
from tests.diffusion.generations.lines import history, jiang_jain

LINES = {
    "sales": simulate_line(generations=3, talk="volume", price_effect=-1).history,
    "stock": simulate_line(generations=3, talk="topic", measure="in_use", by_generation=False).history,
}
DEFAULT = Design.of(LINES["sales"], "default")


def somewhere(design, seed, spread=0.3):
    start = starting_points(design)[0]
    return start + np.random.default_rng(seed).normal(0, spread, len(start))


@pytest.mark.parametrize("measure", ["sales", "in_use"])
def test_curves_match_the_equations_written_as_loops(measure):
    line = history([1.0] * 12, {"a": 0, "b": "2021-02-15", "c": 8}, measure=measure)
    m, p, q = [5.0, 2.0, 3.0], 0.05, [0.6, 0.9, 0.7]
    ages = np.arange(13) - np.array([[0], [4 + 45 / 90], [8]])
    found = curves(Design.of(line, "model_1"), {"size": np.log([m]), "p": np.log([[p]]), "q": np.log([q])})
    assert found.expected[0] == pytest.approx(jiang_jain(m, p, q, ages)[measure == "in_use"])
    if measure == "in_use":
        assert found.expected[0].sum(axis=0) == pytest.approx(m @ found.share[0, :, 1:])


@given(st.integers(0, 10**6))
def test_buyers_are_never_negative_and_add_up_to_sales(seed):
    found = curves(DEFAULT, DEFAULT.split(somewhere(DEFAULT, seed, spread=1.0)[None]))
    buyers = found.buyers()
    assert min(part.min() for part in buyers.values()) >= 0
    assert sum(buyers.values()) == pytest.approx(found.sales, abs=1e-9)
    assert (np.diff(found.ages) >= 0).all()


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("model", DIFFUSION_MODELS)
def test_the_compiled_density_matches_numpy_and_finite_differences(model, kind):
    design = Design.of(LINES[kind], model)
    theta, data = somewhere(design, 0), pack(design)
    parameters = design.split(theta[None])
    expected = residuals(design, parameters, curves(design, parameters).expected).log_likelihood.sum()
    for name, prior in design.priors.items():
        roots, means = prior.roots[:, : prior.size, : prior.size], prior.means[:, : prior.size]
        parts = [
            multivariate_normal(m, r @ r.T).logpdf(parameters[name][0])
            for m, r in zip(means, roots, strict=True)
        ]
        expected += logsumexp(parts, b=prior.weights)
    value, gradient = Density(log_posterior, data)(theta)
    assert value == pytest.approx(expected, rel=1e-8)
    steps = 1e-6 * np.eye(len(theta))
    slopes = [
        (Density(log_posterior, data)(theta + h)[0] - Density(log_posterior, data)(theta - h)[0]) / 2e-6
        for h in steps
    ]
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_completing_a_mixture_matches_rejection_sampling():
    covariance = np.array([[1.0, 0.8], [0.8, 1.0]])
    prior = Mixture.of(
        [Component(3.0, np.zeros(2), covariance), Component(1.0, np.array([1.0, 4.0]), np.eye(2))]
    )
    rng, count = np.random.default_rng(0), 400_000
    first = rng.random((count, 1)) < 0.75
    joint = np.where(
        first, rng.multivariate_normal([0, 0], covariance, count), rng.normal([1, 4], 1, (count, 2))
    )
    kept = joint[np.abs(joint[:, 0] - 1) < 0.05, 1]
    _, drawn = prior.complete(np.ones((20_000, 1)), rng.random(20_000), rng.normal(size=(20_000, 1)))
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(drawn[:, 1], levels) == pytest.approx(np.quantile(kept, levels), abs=0.08)
