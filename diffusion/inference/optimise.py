"""Posterior modes by Levenberg-Marquardt, from many starting points at once.

    step = -(H + damping x I)^-1 g

The models evaluate a batch of points at little more than the cost of one. So every iteration takes its
finite differences in one call, and tries four dampings in another. SciPy's optimisers go a point at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Batched = Callable[[np.ndarray], np.ndarray]
"""A function of points, which are the rows of its argument. It returns a value or a row for each."""

_JACOBIAN_STEP = 1e-4
_HESSIAN_STEP = 1e-3
_MAX_ITERATIONS = 100  # of `maximise`
_DAMPING_FACTORS = np.array([0.05, 1, 20, 1000])


@dataclass(frozen=True)
class Modes:
    """For each start: the point reached, its log density, and the precision (minus the Hessian) there."""

    points: np.ndarray
    log_densities: np.ndarray
    precisions: np.ndarray

    @property
    def best(self) -> np.ndarray:
        return self.points[np.argmax(self.log_densities)]


def least_squares(
    residuals: Batched,
    starts: np.ndarray,
    max_iterations: int,
    prior_precision: np.ndarray | None = None,
    tolerance: float = 0.01,
) -> Modes:
    """Modes of the log density -|residuals|^2 / 2, with the Gauss-Newton Hessian.

    `prior_precision`, a value per coordinate, adds a normal prior centred on each start.
    """
    size = starts.shape[1]
    offsets = _JACOBIAN_STEP * np.eye(size)

    def cost(values: np.ndarray) -> np.ndarray:
        return 0.5 * np.einsum("...i,...i->...", values, values)

    def derivatives(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifted = residuals((points[:, None] + offsets).reshape(-1, size)).reshape(len(points), size, -1)
        jacobian = (shifted - values[:, None]) / _JACOBIAN_STEP
        return (jacobian @ values[:, :, None])[..., 0], jacobian @ jacobian.transpose(0, 2, 1)

    prior = np.zeros(size) if prior_precision is None else prior_precision
    return _levenberg_marquardt(residuals, cost, derivatives, starts, prior, max_iterations, tolerance)


def maximise(log_density: Batched, starts: np.ndarray, tolerance: float = 1e-3) -> Modes:
    """Modes of any finite log density, with the full Hessian by central differences."""
    size = starts.shape[1]
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    directions = np.vstack([axes, axes[first] + axes[second]])
    offsets = _HESSIAN_STEP * np.vstack([directions, -directions])

    def loss(points: np.ndarray) -> np.ndarray:
        return -log_density(points)[:, None]

    def derivatives(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifted = loss((points[:, None] + offsets).reshape(-1, size)).reshape(len(points), 2, -1)
        curvatures = (shifted.sum(axis=1) - 2 * values) / _HESSIAN_STEP**2
        hessian = curvatures[:, :size, None] * axes
        mixed = (curvatures[:, size:] - curvatures[:, first] - curvatures[:, second]) / 2
        hessian[:, first, second] = hessian[:, second, first] = mixed
        return (shifted[:, 0, :size] - shifted[:, 1, :size]) / (2 * _HESSIAN_STEP), hessian

    return _levenberg_marquardt(
        loss, lambda values: values[..., 0], derivatives, starts, np.zeros(size), _MAX_ITERATIONS, tolerance
    )


def bisect(is_below: Callable[[float], bool], low: float, high: float, halvings: int) -> float:
    """The last value at which `is_below` holds. Importing scipy.optimize would take as long as a fit."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return low


def _levenberg_marquardt(
    evaluate: Batched,
    cost: Batched,
    derivatives: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    starts: np.ndarray,
    prior_precision: np.ndarray,
    max_iterations: int,
    tolerance: float,
) -> Modes:
    """Minimises `cost(evaluate(points))`. A search ends when a step gains less than `tolerance`."""
    count, size = starts.shape
    points, damping = starts.astype(float), np.ones(count)
    values = evaluate(points)
    costs, hessians = cost(values), np.tile(np.eye(size), (count, 1, 1))
    active = np.arange(count)
    for _ in range(max_iterations):
        gradient, hessian = derivatives(points[active], values[active])
        gradient += prior_precision * (points - starts)[active]
        hessians[active] = hessian + np.diag(prior_precision)

        # Absolute eigenvalues lead away from a saddle, and no coordinate moves by more than 1.
        eigenvalues, eigenvectors = np.linalg.eigh(hessians[active])
        dampings = damping[active, None] * _DAMPING_FACTORS
        rotated = gradient[:, None] @ eigenvectors / (np.abs(eigenvalues)[:, None] + dampings[..., None])
        steps = -rotated @ eigenvectors.transpose(0, 2, 1)
        trials = points[active, None] + steps / np.maximum(np.abs(steps).max(axis=2, keepdims=True), 1)
        trial_values = evaluate(trials.reshape(-1, size)).reshape(*dampings.shape, -1)
        trial_costs = cost(trial_values) + 0.5 * np.square(trials - starts[active, None]) @ prior_precision

        rows, choice = np.arange(len(active)), trial_costs.argmin(axis=1)
        gain = costs[active] - trial_costs[rows, choice]
        improved = gain > 0
        moved, taken = active[improved], (rows[improved], choice[improved])
        points[moved], values[moved], costs[moved] = trials[taken], trial_values[taken], trial_costs[taken]
        damping[active] = np.where(improved, np.maximum(dampings[rows, choice], 0.01), damping[active] * 1e4)
        active = active[np.where(improved, gain > tolerance, damping[active] < 1e9)]
        if not len(active):
            break
    return Modes(points, -costs, hessians)
