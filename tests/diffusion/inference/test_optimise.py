import numpy as np
import pytest
from scipy.optimize import rosen, rosen_hess

from diffusion.inference.optimise import least_squares, maximise


def test_least_squares_with_a_prior_is_ridge_regression():
    rng = np.random.default_rng(0)
    design, outcome, starts = rng.normal(size=(20, 3)), rng.normal(size=20), rng.normal(size=(4, 3))
    prior = np.array([5.0, 0.0, 2.0])
    modes = least_squares(lambda points: points @ design.T - outcome, starts, 30, prior, tolerance=1e-10)
    precision = design.T @ design + np.diag(prior)
    expected = np.linalg.solve(precision, (design.T @ outcome + prior * starts).T).T
    assert modes.points == pytest.approx(expected, abs=1e-4)
    assert modes.precisions[0] == pytest.approx(precision)


def test_rosenbrocks_valley_is_followed_to_its_end():
    modes = maximise(lambda points: -rosen(points.T), np.array([[-1.2, 1, 1], [3, -2, 0]]), tolerance=1e-9)
    assert modes.points == pytest.approx(1, abs=0.01)
    assert modes.precisions[0] == pytest.approx(rosen_hess(np.ones(3)), rel=0.02, abs=0.01)


def test_a_search_leaves_a_saddle():
    modes = maximise(lambda x: -((x[:, 0] ** 2 - 4) ** 2) - x[:, 1] ** 2, np.array([[0.01, 1.0]]))
    assert modes.best == pytest.approx([2, 0], abs=0.01)
