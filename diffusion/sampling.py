"""Draws from a posterior with PyMC and nutpie, checked, and retried once if they are bad.

    @Density                                  # from diffusion.sampling_density
    def log_density(theta, data, gradient): ...

    posterior = sample(log_density, data, starts, seed=0)
    posterior.draws, posterior.diagnostics.warnings()

The sampler works in coordinates whitened by the curvature at the posterior's mode, which makes warm-up
short and trajectories a few steps long.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from diffusion.errors import ModelInputError
from diffusion.sampling_checks import Diagnostics
from diffusion.sampling_density import Density

_WIDEST_SCALE = 1.5


@dataclass(frozen=True)
class Posterior:
    """`chains` has shape (chains, draws, parameters)."""

    chains: np.ndarray
    diagnostics: Diagnostics

    @property
    def draws(self) -> np.ndarray:
        return self.chains.reshape(-1, self.chains.shape[2])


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
    scale = _square_root(_inverse_curvature(density, data, centre))
    first_seed, second_seed = map(int, np.random.SeedSequence(seed).generate_state(2))
    found, divergences = _run(density, data, centre, scale, first_seed, draws, tune, chains, target_accept)
    first = Posterior(found, Diagnostics.of(found, divergences))
    if first.diagnostics.ok:
        return first

    # Even a poor first run shows the posterior's spread better than its mode did.
    spread = 0.9 * np.atleast_2d(np.cov(first.draws.T)) + 0.1 * scale @ scale.T
    centre, scale = np.median(first.draws, axis=0), _square_root(spread)
    careful = max(target_accept, 0.95)
    found, divergences = _run(density, data, centre, scale, second_seed, 2 * draws, 2 * tune, chains, careful)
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


def _square_root(covariance: np.ndarray) -> np.ndarray:
    """A root that keeps each whitened coordinate close to one parameter, so adapting their scales helps."""
    spread = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    return spread[:, None] * (vectors * np.sqrt(np.maximum(values, 1e-12)) @ vectors.T)


def _run(
    density: Density,
    data: np.ndarray,
    centre: np.ndarray,
    scale: np.ndarray,
    seed: int,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
) -> tuple[np.ndarray, int]:
    import nutpie

    from diffusion.sampling_graph import compiled_model

    model = compiled_model(len(centre)).with_data(packed=density.pack(data, centre, scale))
    trace = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=chains,
        seed=seed,
        target_accept=target_accept,
        maxdepth=8,
        save_warmup=False,
        progress_bar=False,
    )
    points = trace.posterior["point"].to_numpy()[:, :, : len(centre)]
    return centre + points @ scale.T, int(trace.sample_stats["diverging"].sum())
