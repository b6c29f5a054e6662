"""Sequential Monte Carlo, for a posterior of a few parameters and its evidence.

Particles drawn from a proposal g are carried to the unnormalised posterior f through

    g^(1 - beta) f^beta,    with the inverse temperature beta rising from 0 to 1

Each stage reweights, resamples and takes Metropolis steps. The product of the stages' mean weights
estimates the evidence, the integral of f. A good proposal needs one stage, which is importance sampling.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from diffusion.inference.optimise import Batched, Modes, bisect

_DEGREES_OF_FREEDOM = 6
_MAX_STAGES = 12
# Effective sample sizes, as shares of the particles.
_STAGE_ESS, _ADAPTATION_ESS, _SUFFICIENT_ESS = 1 / 3, 0.03, 0.5
_DEFENSIVE_SHARE, _DEFENSIVE_SCALE = 0.2, 3.0


class Posterior(NamedTuple):
    """Equally weighted draws as rows, in random order."""

    points: np.ndarray
    log_evidence: float


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate Student t distributions. `roots` @ `roots`' are their scale matrices."""

    weights: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        component = rng.choice(len(self.weights), count, p=self.weights)
        scales = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        standard = scales * rng.standard_normal((count, self.centres.shape[1]))
        return self.centres[component] + np.einsum("nij,nj->ni", self.roots[component], standard)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        nu, size = _DEGREES_OF_FREEDOM, points.shape[1]
        standard = (points - self.centres[:, None]) @ np.linalg.inv(self.roots).transpose(0, 2, 1)
        kernels = -(nu + size) / 2 * np.log1p(np.einsum("kni,kni->kn", standard, standard) / nu)
        log_weights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        constant = gammaln((nu + size) / 2) - gammaln(nu / 2) - size / 2 * np.log(nu * np.pi)
        return constant + np.logaddexp.reduce(log_weights[:, None] + kernels, axis=0)

    def mixed_with(self, other: "Proposal", share: float) -> "Proposal":
        weights = np.append((1 - share) * self.weights, share * other.weights)
        return Proposal(
            weights, np.vstack([self.centres, other.centres]), np.vstack([self.roots, other.roots])
        )

    def defensive(self) -> "Proposal":
        """With a wider copy mixed in, to reach tails that the curvature at a mode does not show."""
        return self.mixed_with(replace(self, roots=_DEFENSIVE_SCALE * self.roots), _DEFENSIVE_SHARE)


def laplace(modes: Modes, min_precision: float) -> tuple[Proposal, float]:
    """A component per mode, and the Laplace estimate of the log evidence.

    No direction has less precision than `min_precision`, which should be about the prior's.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(modes.precisions)
    sds = np.clip(eigenvalues, min_precision, 1e14) ** -0.5
    log_masses = modes.log_densities + np.log(np.sqrt(2 * np.pi) * sds).sum(axis=1)
    # Some weight goes to modes that the approximation may underrate.
    weights = 0.85 * softmax(log_masses) + 0.15 * softmax(log_masses / 4)
    used = weights > 1e-4
    roots = eigenvectors * sds[:, None]
    proposal = Proposal(weights[used] / weights[used].sum(), modes.points[used], roots[used])
    return proposal, float(logsumexp(log_masses))


def sample(
    log_density: Batched,
    proposal: Proposal,
    count: int,
    rng: np.random.Generator,
    moves: int = 3,
    adaptations: int = 0,
) -> Posterior:
    """`count` draws from a finite `log_density`, with `moves` Metropolis steps a stage and twice that last.

    The proposal is first refitted to its own weighted draws, up to `adaptations` times. If that makes it
    good enough for importance sampling alone, the steps are skipped.
    """
    for adaptations_left in range(adaptations, -1, -1):
        points = proposal.draw(count, rng)
        log_proposal = proposal.log_density(points)
        log_ratio = log_density(points) - log_proposal
        if adaptations and ess_share(log_ratio) > _SUFFICIENT_ESS:
            moves = 0
            break
        if adaptations_left:
            proposal = proposal.mixed_with(_moment_matched(points, log_ratio), 0.6)
    beta = log_evidence = 0.0
    for stage in range(1, _MAX_STAGES + 1):
        increment = 1 - beta if stage == _MAX_STAGES else _next_increment(log_ratio, 1 - beta)
        beta += increment
        log_evidence += float(logsumexp(increment * log_ratio) - np.log(count))
        ancestors = systematic_resample(softmax(increment * log_ratio), rng)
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


def _moment_matched(points: np.ndarray, log_weights: np.ndarray) -> Proposal:
    """The weights are tempered where too few points would carry them."""
    weights = softmax(_next_increment(log_weights, 1.0, _ADAPTATION_ESS) * log_weights)
    mean = weights @ points
    covariance = (points - mean).T * weights @ (points - mean)
    root = np.linalg.cholesky(covariance + 1e-14 * np.eye(len(mean)))
    return Proposal(np.ones(1), mean[None], root[None])


def ess_share(log_weights: np.ndarray) -> float:
    """Kish's effective sample size, as a share of the particles."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))


def _next_increment(log_ratio: np.ndarray, remaining: float, min_ess: float = _STAGE_ESS) -> float:
    """The largest rise in inverse temperature that keeps `min_ess`, by bisection of its logarithm."""
    if ess_share(remaining * log_ratio) >= min_ess:
        return remaining
    exponent = bisect(lambda x: ess_share(10**x * remaining * log_ratio) >= min_ess, -9, 0, 12)
    return 10**exponent * remaining


def systematic_resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    positions = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1], positions)


def _differential_evolution(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Steps along the differences between other particles, which follow the posterior's own shape."""
    count = len(points)
    scales = np.exp(rng.uniform(np.log(0.1), 0, (count, 1)))
    return points + scales * (points[rng.permutation(count)] - points[rng.permutation(count)])
