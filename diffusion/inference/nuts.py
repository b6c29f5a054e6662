"""The No-U-Turn sampler (nutpie's) on a compiled log density, checked, and run on if its draws are bad.

It moves in preconditioned coordinates: first from the Laplace approximation at the mode, and then from a
short pilot run. That makes warm-up short and trajectories a few steps long.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import float64, typeof
from numba.extending import is_jitted
from scipy.special import softmax

from diffusion.errors import ModelInputError
from diffusion.inference.chains import run_chains
from diffusion.inference.diagnostics import Diagnostics
from diffusion.inference.smc import ess_share, systematic_resample

_MAX_LAPLACE_SD = 1.5
_PILOT_DEPTH, _DEPTH = 5, 7
_RETRY_LENGTHS = (1, 2, 4, 8)  # times the first run's
# Only chains that are merely slow get the longest retries. Those in different modes would never agree.
_LONGEST_FOR_ANY, _HOPEFUL_R_HAT = 2, 1.3
_MIN_ESS_SHARE = 0.8  # of importance weights


@dataclass(frozen=True)
class Density:
    """A log posterior on its data. Calling it at `theta` gives the log density and its gradient.

    `kernel(theta, data, gradient)` returns the first, and adds the second to `gradient`, which arrives
    zeroed. `theta` is unconstrained, and scaled so that no prior's standard deviation is far above one. The
    kernel must not raise: it returns `-inf` or NaN at an impossible point.
    """

    kernel: Callable[[np.ndarray, Any, np.ndarray], float]
    data: Any

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.zeros(len(theta))
        # A copy, since the compiled kernel takes only contiguous floats.
        return self.compiled(np.array(theta, float), self.data, gradient), gradient

    @cached_property
    def compiled(self) -> Callable[[np.ndarray, Any, np.ndarray], float]:
        """The kernel for contiguous vectors and this data, so that numba need not inspect them each call."""
        kernel: Any = self.kernel
        return (
            kernel.compile((float64[::1], typeof(self.data), float64[::1])) if is_jitted(kernel) else kernel
        )


@dataclass(frozen=True)
class Posterior:
    """`chains` has shape (chains, draws, parameters)."""

    chains: np.ndarray
    diagnostics: Diagnostics

    @property
    def draws(self) -> np.ndarray:
        return self.chains.reshape(-1, self.chains.shape[2])


@dataclass(frozen=True)
class _Preconditioner:
    """A normal approximation to the posterior. The sampler moves in z, where theta = mean + scale @ z."""

    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def laplace(cls, density: Density, mode: np.ndarray) -> _Preconditioner:
        """From the Hessian at the mode, by central differences of the gradient."""
        step = 1e-4
        rows = [density(mode - h)[1] - density(mode + h)[1] for h in step * np.eye(len(mode))]
        hessian = np.nan_to_num(np.array(rows) / (2 * step), posinf=0.0, neginf=0.0)
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return cls(mode, vectors / np.maximum(np.abs(values), _MAX_LAPLACE_SD**-2) @ vectors.T)

    @property
    def scale(self) -> np.ndarray:
        """A root that keeps each z near one parameter, so that a diagonal mass matrix still helps."""
        sd = np.sqrt(np.diag(self.covariance))
        return sd[:, None] * _matrix_power(self.covariance / np.outer(sd, sd), 0.5)

    def refined(self, density: Density, chains: np.ndarray) -> _Preconditioner:
        """The geometric mean of the draws' covariance and the inverse of their gradients'.

        For a normal posterior that is exact from few draws, even if they have not yet spread out.
        """
        draws, scale = chains.reshape(-1, chains.shape[2]), self.scale
        draws = draws[:: 1 + len(draws) // 1000]
        points = np.linalg.solve(scale, (draws - draws.mean(axis=0)).T)
        gradients = scale.T @ np.array([density(draw)[1] for draw in draws]).T
        gradients -= gradients.mean(axis=1, keepdims=True)
        draw_covariance, gradient_covariance = (x @ x.T + 3 * np.eye(len(scale)) for x in (points, gradients))
        root = _matrix_power(draw_covariance, 0.5)
        geometric_mean = root @ _matrix_power(root @ gradient_covariance @ root, -0.5) @ root
        return _Preconditioner(draws.mean(axis=0), scale @ geometric_mean @ scale.T)


def sample(
    density: Density,
    starts: np.ndarray,
    *,
    seed: int,
    draws: int = 500,
    tune: int = 150,
    pilot: int = 100,
    chains: int = 4,
    target_accept: float = 0.85,
) -> Posterior:
    """Samples `density`. `starts` holds one guess at the parameters, or several as rows.

    Each chain takes `pilot` draws for the preconditioner, and then `draws` after `tune` of warm-up. Draws
    that fail the diagnostics are pooled with a further run's, which is preconditioned on them.
    """
    seeds = iter(map(int, np.random.SeedSequence(seed).generate_state(2 + len(_RETRY_LENGTHS))))

    def run(draws: int, tune: int, accept: float, depth: int) -> tuple[np.ndarray, int]:
        settings = {"draws": draws, "tune": tune, "target_accept": accept, "maxdepth": depth}
        return _run_preconditioned(density, preconditioner, seed=next(seeds), chains=chains, **settings)

    preconditioner = _Preconditioner.laplace(density, find_mode(density, starts))
    trace, _ = run(pilot, math.ceil(0.75 * pilot), min(target_accept, 0.8), _PILOT_DEPTH)
    preconditioner = preconditioner.refined(density, trace)
    trace, divergences = run(draws, tune, target_accept, _DEPTH)
    posterior = Posterior(trace, Diagnostics.of(trace, divergences))
    for length in _RETRY_LENGTHS:
        if posterior.diagnostics.ok or (
            length > _LONGEST_FOR_ANY and posterior.diagnostics.r_hat > _HOPEFUL_R_HAT
        ):
            break
        # Only the last two runs count, so that a poor first one does not spoil the rest.
        earlier, earlier_divergences = trace, divergences
        preconditioner = preconditioner.refined(density, posterior.chains)
        accept = max(target_accept, 0.95 if posterior.diagnostics.divergences else 0.85)
        trace, divergences = run(length * draws, min(length, _LONGEST_FOR_ANY) * tune, accept, _DEPTH + 1)
        pooled = np.concatenate([earlier, trace], axis=1)
        posterior = Posterior(pooled, Diagnostics.of(pooled, earlier_divergences + divergences, retried=True))
    return posterior


def reweight(posterior: Posterior, old: Density, new: Density, seed: int) -> Posterior | None:
    """Draws of `old` turned into draws of `new` by importance resampling, within each chain and in order.

    None if the two are too far apart for that, or if draws that passed the diagnostics no longer would.
    """
    log_weights = np.array([new(theta)[0] - old(theta)[0] for theta in posterior.draws])
    if not np.isfinite(log_weights).all() or ess_share(log_weights) < _MIN_ESS_SHARE:
        return None
    rng, before = np.random.default_rng(seed), posterior.diagnostics
    by_chain = zip(posterior.chains, log_weights.reshape(len(posterior.chains), -1), strict=True)
    chains = np.array([chain[systematic_resample(softmax(own), rng)] for chain, own in by_chain])
    after = Diagnostics.of(chains, before.divergences, retried=before.retried)
    return Posterior(chains, after) if after.ok or not before.ok else None


def find_mode(density: Density, starts: np.ndarray) -> np.ndarray:
    """The best of the modes that L-BFGS reaches from each start."""
    from scipy.optimize import minimize

    def objective(theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(theta)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        return 1e30, np.zeros_like(theta)

    options = {"maxiter": 400, "ftol": 1e-7}
    optima = [
        minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        for start in np.atleast_2d(starts)
    ]
    best = min(optima, key=lambda optimum: optimum.fun)
    if best.fun >= 1e30:
        raise ModelInputError("The model cannot describe these figures. Check them for misplaced values.")
    return best.x


def _matrix_power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-12) ** exponent @ vectors.T


def _run_preconditioned(
    density: Density, preconditioner: _Preconditioner, **settings: Any
) -> tuple[np.ndarray, int]:
    """The draws of theta after warm-up, by chain, and how many of them diverged."""
    mean, scale = preconditioner.mean, preconditioner.scale
    kernel, data, size = density.compiled, density.data, len(mean)

    def log_density(z: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.zeros(size)
        return kernel(mean + scale.dot(z), data, gradient), gradient.dot(scale)

    z, divergences = run_chains(log_density, size, **settings)
    return mean + z @ scale.T, divergences
