"""Draws from a posterior of a few parameters, in a fraction of a second.

A normal approximation at the mode would do for a large log, but early on the joining probability and the
opening rate lie along a curved ridge. So it only starts an importance sampler, whose draws then take a few
Metropolis steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

LogDensity = Callable[[np.ndarray], np.ndarray]
"""Maps points of shape (n, parameters) to n log densities."""

PARTICLES = 1000
_TAIL_DEGREES = 5
_STEP = 1e-3


@dataclass(frozen=True)
class Mode:
    point: np.ndarray
    height: float


def normal_prior(points: np.ndarray, centre: np.ndarray | float, sd: np.ndarray | float) -> np.ndarray:
    return -0.5 * np.square((points - centre) / sd).sum(axis=1)


def _finite(density: LogDensity, points: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.nan_to_num(density(points), nan=-1e30, posinf=-1e30, neginf=-1e30)


def find_mode(density: LogDensity, start: np.ndarray) -> Mode:
    size = len(start)
    offsets = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]) * _STEP / 10

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        heights = _finite(density, point + offsets)
        return -heights[0], (heights[size + 1 :] - heights[1 : size + 1]) / (_STEP / 5)

    options = {"ftol": 1e-12, "maxiter": 300}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-25, 25)] * size, options=options)
    return Mode(found.x, -float(found.fun))


def _laplace_covariance(density: LogDensity, point: np.ndarray) -> np.ndarray:
    steps = np.eye(len(point)) * _STEP
    curvature = np.zeros_like(steps)
    for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corners = point + first * steps[:, None] + second * steps[None]
        heights = _finite(density, corners.reshape(-1, len(point))).reshape(steps.shape)
        curvature -= first * second * heights / (4 * _STEP**2)
    values, vectors = np.linalg.eigh(curvature)
    return (vectors / np.clip(values, 0.1, 1e10)) @ vectors.T


def sample(density: LogDensity, mode: Mode, rng: np.random.Generator) -> np.ndarray:
    """`PARTICLES` draws, as rows."""
    size = len(mode.point)
    centre, covariance = mode.point, _laplace_covariance(density, mode.point)
    for _ in range(4):
        standard = rng.standard_normal((PARTICLES, size))
        standard /= np.sqrt(rng.chisquare(_TAIL_DEGREES, (PARTICLES, 1)) / _TAIL_DEGREES)
        points = centre + standard @ np.linalg.cholesky(covariance + 1e-14 * np.eye(size)).T
        heights = _finite(density, points)
        proposal = -(_TAIL_DEGREES + size) / 2 * np.log1p(np.square(standard).sum(axis=1) / _TAIL_DEGREES)
        weights = softmax(heights - proposal)
        effective = 1 / np.square(weights).sum()
        if effective > PARTICLES / 2:
            break
        trust = effective / (effective + 3 * size)
        mean = weights @ points
        spread = (points - mean).T * weights @ (points - mean)
        centre, covariance = trust * mean + (1 - trust) * centre, trust * spread + (1 - trust) * covariance

    evenly = (rng.random() + np.arange(PARTICLES)) / PARTICLES
    chosen = rng.permutation(np.searchsorted(np.cumsum(weights), evenly).clip(max=PARTICLES - 1))
    points, heights = points[chosen], heights[chosen]
    root = np.linalg.cholesky(covariance + 1e-14 * np.eye(size))
    for _ in range(0 if effective > PARTICLES / 2 else 4 if effective > PARTICLES / 10 else 15):
        moved = points + rng.standard_normal(points.shape) @ root.T * (1.5 / np.sqrt(size))
        moved_heights = _finite(density, moved)
        accepted = -rng.standard_exponential(PARTICLES) < moved_heights - heights
        points[accepted], heights[accepted] = moved[accepted], moved_heights[accepted]
    return points
