"""Sequential Monte Carlo, for a posterior of a few parameters and its evidence.

Particles drawn from a proposal g are carried to the unnormalised posterior f through

    g^(1 - beta) f^beta,    with the inverse temperature beta rising from 0 to 1

Each stage reweights, resamples and takes Metropolis steps. The product of the stages' mean weights
estimates the evidence, the integral of f. A good proposal needs one stage, which is importance sampling.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from diffusion.inference.optimise import Batched, Modes, bisect

_DEGREES_OF_FREEDOM = 6
_MAX_STAGES = 12
_STAGE_ESS = 1 / 3


class Posterior(NamedTuple):
    """Equally weighted draws as rows, in random order."""

    points: np.ndarray
    log_evidence: float


class LaplaceMixture:
    """A proposal: Student t distributions at the modes, each weighted by its Laplace evidence.

    No direction has less precision than `min_precision`, which should be about the prior's.
    `log_evidence` is the Laplace estimate, less (dimensions / 2) log 2 pi.
    """

    def __init__(self, modes: Modes, min_precision: float) -> None:
        eigenvalues, eigenvectors = np.linalg.eigh(modes.precisions)
        eigenvalues = np.clip(eigenvalues, min_precision, 1e14)
        log_volumes = -0.5 * np.log(eigenvalues).sum(axis=1)
        log_masses = log_volumes + modes.log_densities
        self.log_evidence = float(logsumexp(log_masses))
        # A defensive share goes to modes that the approximation may underrate.
        weights = 0.85 * softmax(log_masses) + 0.15 * softmax(log_masses / 4)
        used = weights > 1e-4
        self._weights, self._centres = weights[used] / weights[used].sum(), modes.points[used]
        self._precision_roots = (eigenvectors * np.sqrt(eigenvalues)[:, None])[used]
        self._scale_roots = (eigenvectors / np.sqrt(eigenvalues)[:, None])[used]
        self._log_constants = np.log(self._weights) - log_volumes[used]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        component = rng.choice(len(self._weights), count, p=self._weights)
        scales = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        standard = scales * rng.standard_normal((count, self._centres.shape[1]))
        return self._centres[component] + np.einsum("nij,nj->ni", self._scale_roots[component], standard)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        nu, size = _DEGREES_OF_FREEDOM, points.shape[1]
        standard = (points - self._centres[:, None]) @ self._precision_roots
        kernel = -(nu + size) / 2 * np.log1p(np.einsum("kni,kni->kn", standard, standard) / nu)
        constant = gammaln((nu + size) / 2) - gammaln(nu / 2) - size / 2 * np.log(nu * np.pi)
        return constant + np.logaddexp.reduce(self._log_constants[:, None] + kernel, axis=0)


def sample(
    log_density: Batched,
    proposal: LaplaceMixture,
    count: int,
    rng: np.random.Generator,
    moves: int = 3,
    sufficient_ess: float = np.inf,
) -> Posterior:
    """`count` draws from a finite `log_density`, with `moves` Metropolis steps a stage and twice that last.

    The steps are skipped if the first importance weights have an effective sample size above the share
    `sufficient_ess` of `count`.
    """
    points = proposal.draw(count, rng)
    log_proposal = proposal.log_density(points)
    log_ratio = log_density(points) - log_proposal
    if _ess_share(log_ratio) > sufficient_ess:
        moves = 0
    beta = log_evidence = 0.0
    for stage in range(1, _MAX_STAGES + 1):
        increment = 1 - beta if stage == _MAX_STAGES else _next_increment(log_ratio, 1 - beta)
        beta += increment
        log_evidence += float(logsumexp(increment * log_ratio) - np.log(count))
        ancestors = _systematic_resample(softmax(increment * log_ratio), rng)
        points, log_proposal, log_ratio = points[ancestors], log_proposal[ancestors], log_ratio[ancestors]

        is_last = beta > 1 - 1e-9
        for move in range(2 * moves if is_last else moves):
            independent = move % 3 == 0
            trials = proposal.draw(count, rng) if independent else _differential_evolution(points, rng)
            trial_proposal = proposal.log_density(trials)
            trial_ratio = log_density(trials) - trial_proposal
            log_odds = beta * (trial_ratio - log_ratio) + (
                0 if independent else trial_proposal - log_proposal
            )
            accepted = -rng.standard_exponential(count) < log_odds
            points[accepted] = trials[accepted]
            log_proposal[accepted], log_ratio[accepted] = trial_proposal[accepted], trial_ratio[accepted]
        if is_last:
            break
    return Posterior(rng.permutation(points), log_evidence)


def _ess_share(log_weights: np.ndarray) -> float:
    """Kish's effective sample size, as a share of the particles."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))


def _next_increment(log_ratio: np.ndarray, remaining: float) -> float:
    """The largest rise in inverse temperature that keeps `_STAGE_ESS`, by bisection of its logarithm."""
    if _ess_share(remaining * log_ratio) >= _STAGE_ESS:
        return remaining
    exponent = bisect(lambda x: _ess_share(10**x * remaining * log_ratio) >= _STAGE_ESS, -9, 0, 12)
    return 10**exponent * remaining


def _systematic_resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    positions = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1], positions)


def _differential_evolution(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Steps along the differences between other particles, which follow the posterior's own shape."""
    count = len(points)
    scales = np.exp(rng.uniform(np.log(0.1), 0, (count, 1)))
    return points + scales * (points[rng.permutation(count)] - points[rng.permutation(count)])
