"""Draws from a posterior with PyMC and nutpie, checked, and retried once if they are bad.

    @Density                                  # from diffusion.inference.density
    def log_density(theta, data, gradient): ...

    posterior = sample(log_density, data, starts, seed=0)
    posterior.draws, posterior.diagnostics.warnings()

The sampler works in whitened coordinates, first from the curvature at the posterior's mode and then from
a short pilot run, which makes warm-up short and trajectories a few steps long.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from diffusion.errors import ModelInputError
from diffusion.inference.density import Density
from diffusion.inference.diagnostics import Diagnostics

_WIDEST_SCALE = 1.5
_PILOT_DEPTH, _DEPTH = 5, 7


@dataclass(frozen=True)
class Posterior:
    """`chains` has shape (chains, draws, parameters)."""

    chains: np.ndarray
    diagnostics: Diagnostics

    @property
    def draws(self) -> np.ndarray:
        return self.chains.reshape(-1, self.chains.shape[2])


@dataclass(frozen=True)
class _Frame:
    """A normal approximation to the posterior, in whose whitened coordinates the sampler moves."""

    centre: np.ndarray
    covariance: np.ndarray

    @property
    def scale(self) -> np.ndarray:
        """A root that keeps each whitened coordinate near one parameter, so adapting their scales helps."""
        spread = np.sqrt(np.diag(self.covariance))
        return spread[:, None] * _power(self.covariance / np.outer(spread, spread), 0.5)

    def refined(self, density: Density, data: np.ndarray, chains: np.ndarray) -> "_Frame":
        """The geometric mean of the draws' covariance and the inverse of their gradients'.

        For a normal posterior that is exact from few draws, even if they have not yet spread out.
        """
        draws, scale = chains.reshape(-1, chains.shape[2]), self.scale
        draws = draws[:: 1 + len(draws) // 1000]
        points = np.linalg.solve(scale, (draws - draws.mean(axis=0)).T)
        slopes = scale.T @ np.array([density(draw, data)[1] for draw in draws]).T
        slopes -= slopes.mean(axis=1, keepdims=True)
        spread, steepness = (part @ part.T + 3 * np.eye(len(scale)) for part in (points, slopes))
        root = _power(spread, 0.5)
        mean = root @ _power(root @ steepness @ root, -0.5) @ root
        return _Frame(draws.mean(axis=0), scale @ mean @ scale.T)


def sample(
    density: Density,
    data: np.ndarray,
    starts: np.ndarray,
    *,
    seed: int,
    draws: int = 500,
    tune: int = 300,
    chains: int = 4,
    target_accept: float = 0.85,
) -> Posterior:
    """Samples `density`. `starts` holds one guess at the parameters, or several as rows."""
    centre = find_mode(density, data, starts)
    frame = _Frame(centre, _inverse_curvature(density, data, centre))
    seeds = iter(map(int, np.random.SeedSequence(seed).generate_state(3)))

    def run(frame: _Frame, draws: int, tune: int, accept: float, depth: int) -> tuple[np.ndarray, int]:
        return _run(density, data, frame, next(seeds), draws, tune, chains, accept, depth)

    pilot, _ = run(frame, max(tune // 3, 20), max(tune // 4, 20), min(target_accept, 0.8), _PILOT_DEPTH)
    frame = frame.refined(density, data, pilot)
    found, divergences = run(frame, draws, max(tune // 2, 20), target_accept, _DEPTH)
    diagnostics = Diagnostics.of(found, divergences)
    if diagnostics.ok:
        return Posterior(found, diagnostics)

    careful = max(target_accept, 0.95 if divergences else 0.9)
    found, divergences = run(frame.refined(density, data, found), 2 * draws, tune, careful, _DEPTH + 1)
    return Posterior(found, Diagnostics.of(found, divergences, retried=True))


def find_mode(density: Density, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The highest point reached by climbing from each start."""

    def cost(theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(theta, data)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        return 1e30, np.zeros_like(theta)

    options = {"maxiter": 400, "ftol": 1e-7}
    climbs = [
        minimize(cost, start, jac=True, method="L-BFGS-B", options=options) for start in np.atleast_2d(starts)
    ]
    best = min(climbs, key=lambda climb: climb.fun)
    if best.fun >= 1e30:
        raise ModelInputError("The model cannot describe these figures. Check them for misplaced values.")
    return best.x


def _inverse_curvature(density: Density, data: np.ndarray, centre: np.ndarray) -> np.ndarray:
    step = 1e-4
    rows = [
        density(centre - nudge, data)[1] - density(centre + nudge, data)[1]
        for nudge in step * np.eye(len(centre))
    ]
    curvature = np.nan_to_num(np.array(rows) / (2 * step), posinf=0.0, neginf=0.0)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return vectors / np.maximum(np.abs(values), _WIDEST_SCALE**-2) @ vectors.T


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-12) ** exponent @ vectors.T


def _run(
    density: Density,
    data: np.ndarray,
    frame: _Frame,
    seed: int,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    depth: int,
) -> tuple[np.ndarray, int]:
    import nutpie

    from diffusion.inference.graph import compiled_model

    centre, scale = frame.centre, frame.scale
    model = compiled_model(len(centre)).with_data(packed=density.pack(data, centre, scale))
    trace = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=chains,
        seed=seed,
        target_accept=target_accept,
        maxdepth=depth,
        save_warmup=False,
        progress_bar=False,
    )
    points = trace.posterior["point"].to_numpy()[:, :, : len(centre)]
    return centre + points @ scale.T, int(trace.sample_stats["diverging"].sum())
