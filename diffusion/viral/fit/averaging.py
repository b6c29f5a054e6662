"""Draws from a posterior of a few parameters, in a fraction of a second.

A normal approximation at the mode would do for a large log, but early on the joining probability and the
opening rate lie along a curved ridge. So it only starts an importance sampler, whose draws then take a few
Metropolis steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from diffusion.inference.smc import effective_size, resample, student_draws, student_log_density

LogDensity = Callable[[np.ndarray], np.ndarray]
"""Maps points of shape (n, parameters) to n log densities."""

PARTICLES = 1000
_TAIL_DEGREES = 5
_LEAST_WEIGHT = 0.03
_STEP = 1e-3


@dataclass(frozen=True)
class Mode:
    point: np.ndarray
    height: float


@dataclass(frozen=True)
class Posterior:
    """`PARTICLES` draws as rows, and the log of the density's integral."""

    points: np.ndarray
    evidence: float


def normal_prior(points: np.ndarray, centre: np.ndarray | float, sd: np.ndarray | float) -> np.ndarray:
    """Normalised, so that the evidence of models of different sizes can be compared."""
    return -(0.5 * np.square((points - centre) / sd) + np.log(sd * np.sqrt(2 * np.pi))).sum(axis=1)


def student_prior(values: np.ndarray, centre: float, scale: float) -> np.ndarray:
    """Student's t with four degrees of freedom, up to a constant."""
    return -2.5 * np.log1p(np.square((values - centre) / scale) / 4)


def _finite(density: LogDensity, points: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.nan_to_num(density(points), nan=-1e30, posinf=-1e30, neginf=-1e30)


def find_mode(density: LogDensity, start: np.ndarray) -> Mode:
    size = len(start)
    offsets = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]) * _STEP / 10

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        heights = _finite(density, point + offsets)
        return -heights[0], (heights[size + 1 :] - heights[1 : size + 1]) / (_STEP / 5)

    # No bounds: with them the first step jumps to a corner. A search that stalls on a cliff is begun afresh.
    best = Mode(start, -np.inf)
    for _ in range(4):
        found = minimize(
            loss, best.point, jac=True, method="L-BFGS-B", options={"ftol": 1e-10, "maxiter": 200}
        )
        gain, best = -found.fun - best.height, Mode(found.x, -float(found.fun))
        if gain < 0.05 or np.abs(found.jac).max() < 0.5:
            break
    return best


def _laplace_covariance(density: LogDensity, point: np.ndarray) -> np.ndarray:
    steps = np.eye(len(point)) * _STEP
    curvature = np.zeros_like(steps)
    for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corners = point + first * steps[:, None] + second * steps[None]
        heights = _finite(density, corners.reshape(-1, len(point))).reshape(steps.shape)
        curvature -= first * second * heights / (4 * _STEP**2)
    values, vectors = np.linalg.eigh(curvature)
    return (vectors / np.clip(values, 0.1, 1e10)) @ vectors.T


def sample(density: LogDensity, mode: Mode, rng: np.random.Generator) -> Posterior:
    size = len(mode.point)
    centre, covariance = mode.point, _laplace_covariance(density, mode.point)
    for _ in range(4):
        standard = student_draws(PARTICLES, size, _TAIL_DEGREES, rng)
        root = np.linalg.cholesky(covariance + 1e-14 * np.eye(size))
        points = centre + standard @ root.T
        heights = _finite(density, points)
        proposal = student_log_density(standard, _TAIL_DEGREES) - np.log(np.diag(root)).sum()
        weights = softmax(heights - proposal)
        effective = effective_size(weights)
        if effective > PARTICLES / 2:
            break
        trust = effective / (effective + 3 * size)
        mean = weights @ points
        spread = (points - mean).T * weights @ (points - mean)
        centre, covariance = trust * mean + (1 - trust) * centre, trust * spread + (1 - trust) * covariance

    evidence = float(logsumexp(heights - proposal) - np.log(PARTICLES))
    chosen = rng.permutation(resample(weights, rng))
    points, heights = points[chosen], heights[chosen]
    for _ in range(0 if effective > PARTICLES / 2 else 4 if effective > PARTICLES / 10 else 15):
        moved = points + rng.standard_normal(points.shape) @ root.T * (1.5 / np.sqrt(size))
        moved_heights = _finite(density, moved)
        accepted = -rng.standard_exponential(PARTICLES) < moved_heights - heights
        points[accepted], heights[accepted] = moved[accepted], moved_heights[accepted]
    return Posterior(points, evidence)


def average(posteriors: list[Posterior], rng: np.random.Generator) -> tuple[list[np.ndarray], np.ndarray]:
    """Each model's share of `PARTICLES` draws, by its evidence, and an order that shuffles them together."""
    weights = softmax([posterior.evidence for posterior in posteriors])
    weights[weights < _LEAST_WEIGHT] = 0.0
    counts = np.diff(np.rint(np.cumsum(weights) / weights.sum() * PARTICLES), prepend=0).astype(int)
    shares = [posterior.points[:count] for posterior, count in zip(posteriors, counts, strict=True)]
    return shares, rng.permutation(PARTICLES)
