"""Whether a sampler's draws can be trusted, and how to say so when they cannot.

R-hat and the effective sample size are those of Vehtari et al. (2021). ArviZ has them too, and the tests
compare the two, but importing it would take longer than a fit.
"""

from dataclasses import dataclass

import numpy as np

MAX_R_HAT = 1.05
MIN_EFFECTIVE_DRAWS = 100
MAX_DIVERGENT_SHARE = 0.01


@dataclass(frozen=True)
class Diagnostics:
    """The worst rank-normalised R-hat and bulk effective sample size over the parameters."""

    r_hat: float
    effective_draws: float
    divergences: int
    draws: int
    retried: bool = False

    @classmethod
    def of(cls, chains: np.ndarray, divergences: int, *, retried: bool = False) -> "Diagnostics":
        """`chains` has shape (chains, draws, parameters)."""
        with np.errstate(all="ignore"):
            r_hat = np.nan_to_num(rank_r_hat(chains), nan=99.0, posinf=99.0).max()
            effective = np.nan_to_num(bulk_ess(chains)).min()
        return cls(float(r_hat), float(effective), divergences, chains[..., 0].size, retried)

    @property
    def problems(self) -> list[str]:
        problems = []
        if self.r_hat > MAX_R_HAT:
            problems.append("separate runs of it disagree")
        if self.effective_draws < MIN_EFFECTIVE_DRAWS:
            problems.append(f"it rests on only {self.effective_draws:.0f} independent draws")
        if self.divergences > MAX_DIVERGENT_SHARE * self.draws:
            problems.append(f"{self.divergences} of its {self.draws:,} steps went astray")
        return problems

    @property
    def ok(self) -> bool:
        return not self.problems

    def warnings(self, subject: str = "The model's fit") -> list[str]:
        """One warning for a bad fit; none for a good one."""
        if self.ok:
            return []
        return [
            f"{subject} did not settle: {'; '.join(self.problems)}. Run it again with --seed 1, and rely on "
            "its figures only as far as the two runs agree."
        ]


def rank_r_hat(chains: np.ndarray) -> np.ndarray:
    """Each parameter's rank-normalised split R-hat: the worse of the bulk's and the tails'."""
    halves = _split(chains)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    ratios = [np.divide(*_variances(_normal_scores(draws))) for draws in (halves, folded)]
    return np.sqrt(np.maximum(*ratios))


def bulk_ess(chains: np.ndarray) -> np.ndarray:
    """Each parameter's effective sample size, by Geyer's initial monotone sequence."""
    scores = _normal_scores(_split(chains))
    count, length, _ = scores.shape
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    total, within = _variances(scores)
    autocorrelation = 1 - (within - autocovariance) / total
    autocorrelation[0] = 1
    pairs = autocorrelation[: length - 1 : 2] + autocorrelation[1::2]
    tau = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1
    return count * length / np.maximum(tau, 1 / np.log10(count * length))


def _split(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Each draw's rank among all chains' draws, as a normal quantile. Ties share their mean rank."""
    from scipy.special import ndtri  # here, because reading a stored fit needs no SciPy

    ranks = []
    for draws in chains.reshape(-1, chains.shape[2]).T:
        _, inverse, counts = np.unique(draws, return_inverse=True, return_counts=True)
        ranks.append((np.cumsum(counts) - (counts - 1) / 2)[inverse])
    return ndtri((np.transpose(ranks) - 3 / 8) / (len(ranks[0]) + 1 / 4)).reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of the posterior variance from all chains, and the mean variance within one."""
    within, length = chains.var(axis=1, ddof=1).mean(axis=0), chains.shape[1]
    return within * (length - 1) / length + chains.mean(axis=1).var(axis=0, ddof=1), within
