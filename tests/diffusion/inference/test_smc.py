"""The sampler against posteriors and evidence that are known exactly."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, expit, log_expit

from diffusion.inference.optimise import Modes, least_squares, maximise
from diffusion.inference.smc import laplace, sample


def laplace_sample(log_density, starts, **options):
    proposal, _ = laplace(maximise(log_density, np.array(starts, float)), 0.1)
    return sample(log_density, proposal, 4000, np.random.default_rng(0), **options)


def test_the_proposal_is_a_multivariate_t():
    centre, precision = np.array([1.0, -2.0]), np.array([[4.0, 1.0], [1.0, 2.0]])
    proposal, _ = laplace(Modes(centre[None], np.zeros(1), precision[None]), 0.1)
    reference = stats.multivariate_t(centre, np.linalg.inv(precision), df=6)
    points = proposal.draw(40_000, np.random.default_rng(0))
    assert proposal.log_density(points[:50]) == pytest.approx(reference.logpdf(points[:50]))
    assert np.cov(points.T) == pytest.approx(1.5 * reference.shape, rel=0.08)


@pytest.mark.parametrize("adaptations", [0, 2])
def test_a_conjugate_regression(adaptations):
    rng = np.random.default_rng(1)
    design = rng.normal(1, 1, (12, 3))
    outcome = design @ [1, -2, 0.5] + rng.normal(size=12)

    def log_density(points):
        return stats.norm.logpdf(outcome, points @ design.T).sum(1) + stats.norm.logpdf(points, 0, 2).sum(1)

    points, log_evidence = laplace_sample(log_density, [[0, 0, 0]], adaptations=adaptations)
    covariance = np.linalg.inv(design.T @ design + np.eye(3) / 4)
    marginal = stats.multivariate_normal(cov=4 * design @ design.T + np.eye(12))
    assert log_evidence == pytest.approx(marginal.logpdf(outcome), abs=0.03)
    assert points.mean(axis=0) == pytest.approx(covariance @ design.T @ outcome, abs=0.02)
    assert points.std(axis=0) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.05)


def test_a_skewed_beta_posterior():
    points, log_evidence = laplace_sample(
        lambda x: 1.5 * log_expit(x[:, 0]) + 20 * log_expit(-x[:, 0]), [[0]]
    )
    assert log_evidence == pytest.approx(betaln(1.5, 20), abs=0.03)
    assert stats.kstest(expit(points[:, 0]), stats.beta(1.5, 20).cdf).statistic < 0.03


def test_two_modes_get_their_shares():
    def log_density(points):
        return np.logaddexp(stats.norm.logpdf(points, -4, 0.5), np.log(3) + stats.norm.logpdf(points, 4))[
            :, 0
        ]

    points, log_evidence = laplace_sample(log_density, [[-3], [3]])
    assert log_evidence == pytest.approx(np.log(4), abs=0.03)
    assert (points[:1000] > 0).mean() == pytest.approx(0.75, abs=0.04)


def test_tempering_recovers_from_a_poor_proposal():
    truth = stats.multivariate_normal([2, -2, 1], 0.01)
    proposal, _ = laplace(Modes(np.zeros((1, 3)), np.zeros(1), np.eye(3)[None]), 1.0)
    points, log_evidence = sample(truth.logpdf, proposal, 4000, np.random.default_rng(0), moves=6)
    assert log_evidence == pytest.approx(0, abs=0.25)
    assert points.mean(axis=0) == pytest.approx(truth.mean, abs=0.02)
    assert points.std(axis=0) == pytest.approx(0.1, rel=0.08)


def test_a_long_tail_that_the_mode_hides_is_reached():
    peak, tail = stats.norm(0, 0.3), stats.norm(-2, 2)

    def log_density(points):
        return np.logaddexp(np.log(0.7) + peak.logpdf(points), np.log(0.3) + tail.logpdf(points))[:, 0]

    proposal = laplace(maximise(log_density, np.zeros((1, 1))), 0.1)[0].defensive()
    points, log_evidence = sample(log_density, proposal, 4000, np.random.default_rng(0), 2, adaptations=2)
    assert log_evidence == pytest.approx(0, abs=0.08)
    assert (points < -3).mean() == pytest.approx(0.3 * tail.cdf(-3), rel=0.25)


def test_the_laplace_evidence_of_a_normal_is_exact():
    density = stats.multivariate_normal([1, -2], [[1, 0.3], [0.3, 0.5]])
    assert laplace(maximise(lambda x: np.atleast_1d(density.logpdf(x)) + 3, np.zeros((1, 2))), 0.1)[
        1
    ] == pytest.approx(3, abs=1e-3)


def test_a_curved_ridge():
    def residuals(points):
        return np.column_stack([points[:, 0], (points[:, 1] - 0.5 * points[:, 0] ** 2) / 0.3])

    def log_density(points):
        return -0.5 * np.square(residuals(points)).sum(axis=1)

    starts = np.column_stack([np.linspace(-3, 3, 13), np.zeros(13)])
    proposal, _ = laplace(least_squares(residuals, starts, 30, np.array([9.0, 0])), 1.0)
    points, log_evidence = sample(log_density, proposal, 4000, np.random.default_rng(0), moves=6)
    assert log_evidence == pytest.approx(np.log(2 * np.pi * 0.3), abs=0.1)
    assert points[:, 0].std() == pytest.approx(1, abs=0.1)
