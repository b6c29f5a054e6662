"""Finds a posterior's modes and draws from it, a whole batch of points at a time.

The posterior is a long, bent ridge along the mean degree. Gaussians fitted at stations along the ridge make a
first guess, and sequential Monte Carlo corrects it and measures the evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from diffusion.inference.smc import effective_size, resample, student_draws, student_log_density

Batched = Callable[[np.ndarray], np.ndarray]

_NUDGE = 1e-4
_FREEDOM = 6
_MOST_STAGES = 12


@dataclass(frozen=True)
class Modes:
    """A point per start, half its sum of squares, and the Gauss-Newton curvature there."""

    points: np.ndarray
    costs: np.ndarray
    curvatures: np.ndarray

    @property
    def best(self) -> np.ndarray:
        return self.points[np.argmin(self.costs)]


def descend(residuals: Batched, starts: np.ndarray, steps: int, tether: np.ndarray | None = None) -> Modes:
    """Levenberg-Marquardt from every start at once. `tether` is a precision that ties each to its start."""
    count, size = starts.shape
    pull = np.zeros(size) if tether is None else tether
    points, damping = starts.copy(), np.full(count, 1.0)
    values = residuals(points)
    costs = 0.5 * np.square(values).sum(axis=1)
    curvatures = np.tile(np.eye(size), (count, 1, 1))
    active = np.arange(count)
    for _ in range(steps):
        nudged = residuals((points[active, None] + _NUDGE * np.eye(size)).reshape(-1, size))
        slopes = (nudged.reshape(len(active), size, -1) - values[active, None]) / _NUDGE
        curvature = slopes @ slopes.transpose(0, 2, 1) + np.diag(pull)
        curvatures[active] = curvature
        gradient = (slopes @ values[active, :, None])[..., 0] + pull * (points - starts)[active]

        dampings = damping[active, None] * np.array([0.05, 1, 20, 1000])
        sizes, axes = np.linalg.eigh(curvature)
        along = np.einsum("aij,ai->aj", axes, gradient)[:, None] / (
            np.abs(sizes)[:, None] + dampings[..., None]
        )
        moves = -np.einsum("aij,adj->adi", axes, along)
        trials = points[active, None] + moves / np.maximum(np.abs(moves).max(axis=2, keepdims=True), 1)
        tried = residuals(trials.reshape(-1, size)).reshape(*dampings.shape, -1)
        trial_costs = 0.5 * (np.square(tried).sum(axis=2) + np.square(trials - starts[active, None]) @ pull)

        rows, choice = np.arange(len(active)), trial_costs.argmin(axis=1)
        gain = costs[active] - trial_costs[rows, choice]
        better = gain > 0
        moved, taken = active[better], (rows[better], choice[better])
        points[moved], values[moved], costs[moved] = trials[taken], tried[taken], trial_costs[taken]
        damping[active] = np.where(better, np.maximum(dampings[rows, choice], 0.01), damping[active] * 1e4)
        active = active[np.where(better, gain > 0.01, damping[active] < 1e9)]
        if not len(active):
            break
    return Modes(points, costs, curvatures)


class Mixture:
    """Student t distributions around modes, each weighted by its Laplace estimate of the evidence."""

    def __init__(self, modes: Modes) -> None:
        sizes, axes = np.linalg.eigh(modes.curvatures)
        sizes = np.maximum(sizes, 1.0)
        log_volumes = -0.5 * np.log(sizes).sum(axis=1)
        self.log_evidence = float(logsumexp(log_volumes - modes.costs))
        weights = 0.85 * softmax(log_volumes - modes.costs) + 0.15 * softmax((log_volumes - modes.costs) / 4)
        kept = weights > 1e-4
        self._weights, self._centres = weights[kept] / weights[kept].sum(), modes.points[kept]
        self._whiten = (axes * np.sqrt(sizes)[:, None])[kept]
        self._colour = (axes / np.sqrt(sizes)[:, None])[kept]
        self._log_heights = np.log(self._weights) - log_volumes[kept]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self._weights), count, p=self._weights)
        noise = student_draws(count, self._centres.shape[1], _FREEDOM, rng)
        return self._centres[chosen] + np.einsum("nij,nj->ni", self._colour[chosen], noise)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        each = student_log_density((points - self._centres[:, None]) @ self._whiten, _FREEDOM)
        return np.logaddexp.reduce(self._log_heights[:, None] + each, axis=0)


def sample(
    log_posterior: Batched, guess: Mixture, count: int, moves: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Draws from the posterior and its log evidence, by annealing from `guess`."""
    points = guess.draw(count, rng)
    base = guess.log_density(points)
    ratio = log_posterior(points) - base
    heat = log_evidence = 0.0
    for stage in range(_MOST_STAGES):
        step = 1 - heat if stage == _MOST_STAGES - 1 else _longest_step(ratio, 1 - heat)
        heat += step
        log_evidence += float(logsumexp(step * ratio) - np.log(count))
        kept = resample(softmax(step * ratio), rng)
        points, base, ratio = points[kept], base[kept], ratio[kept]
        finished = heat > 1 - 1e-9
        for move in range(2 * moves if finished else moves):
            afresh = move % 3 == 0
            trial = guess.draw(count, rng) if afresh else _differential_move(points, rng)
            trial_base = guess.log_density(trial)
            trial_ratio = log_posterior(trial) - trial_base
            odds = heat * (trial_ratio - ratio) + (0 if afresh else trial_base - base)
            accepted = -rng.standard_exponential(count) < odds
            points[accepted], base[accepted] = trial[accepted], trial_base[accepted]
            ratio[accepted] = trial_ratio[accepted]
        if finished:
            break
    return points, log_evidence


def _longest_step(log_ratio: np.ndarray, remaining: float) -> float:
    """The longest step towards the posterior that keeps the effective sample above a third."""

    def spare(step: float) -> float:
        return effective_size(softmax(step * log_ratio)) - len(log_ratio) / 3

    return remaining if spare(remaining) >= 0 else float(brentq(spare, 0, remaining, xtol=1e-6))


def _differential_move(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Steps along the differences between other draws, which follow the posterior's own shape."""
    count = len(points)
    scales = np.exp(rng.uniform(np.log(0.1), 0, (count, 1)))
    return points + scales * (points[rng.permutation(count)] - points[rng.permutation(count)])
