import numpy as np
import pytest

from diffusion.inference.mixture import Component, NormalMixture, Regression

RANDOM_WALK = np.minimum.outer([1.0, 2, 3], [1.0, 2, 3])


def moments(prior):
    return prior.means[0], prior.cholesky[0] @ prior.cholesky[0].T


def test_conditional_draws_match_rejection_sampling():
    covariance = np.array([[1.0, 0.8], [0.8, 1.0]])
    prior = NormalMixture.of(
        [Component(3.0, np.zeros(2), covariance), Component(1.0, np.array([1.0, 4.0]), np.eye(2))]
    )
    rng, count = np.random.default_rng(0), 400_000
    first = rng.random((count, 1)) < 0.75
    joint = np.where(
        first, rng.multivariate_normal([0, 0], covariance, count), rng.normal([1, 4], 1, (count, 2))
    )
    accepted = joint[np.abs(joint[:, 0] - 1) < 0.05, 1]
    _, drawn = prior.draw_given(np.ones((20_000, 1)), rng)
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(drawn[:, 1], levels) == pytest.approx(np.quantile(accepted, levels), abs=0.08)


def test_a_regression_is_integrated_out():
    x = np.array([[1.0], [-2.0], [0.5]])
    regression = Regression(x, x, np.array([0.6]), np.array([0.4]))
    mean, covariance = moments(NormalMixture.of([Component(1.0, np.ones(3), RANDOM_WALK, regression)], 1))
    assert mean == pytest.approx([1.6, -0.2, 1.3, 0.6])
    assert covariance[:3] == pytest.approx(np.hstack([RANDOM_WALK + 0.16 * x @ x.T, 0.16 * x]))


def test_a_replaced_value_forgets_the_earlier_ones_and_passes_on_to_the_later():
    walk = NormalMixture.of([Component(1.0, np.zeros(3), RANDOM_WALK)])
    mean, covariance = moments(walk.with_value(1, 5.0, 0.1))
    assert mean == pytest.approx([0, 5, 5])
    assert covariance == pytest.approx(np.array([[1, 0, 0], [0, 0.01, 0.01], [0, 0.01, 1.01]]), abs=1e-9)


def test_new_margins_keep_the_correlations():
    changed = NormalMixture.of([Component(1.0, np.zeros(3), RANDOM_WALK)]).with_margins(2.0, 0.5)
    assert (changed.mean, changed.sd) == (pytest.approx([2.0] * 3), pytest.approx([0.5] * 3))
    assert moments(changed)[1] == pytest.approx(0.25 * RANDOM_WALK / np.sqrt(np.outer([1, 2, 3], [1, 2, 3])))
