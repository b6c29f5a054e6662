"""Whether a sampler's draws can be trusted, and how to say so when they cannot."""

import warnings
from dataclasses import dataclass

import numpy as np

MAX_R_HAT = 1.05
MIN_EFFECTIVE_DRAWS = 100
MAX_DIVERGENT_SHARE = 0.01

warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing", category=FutureWarning)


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
        import arviz

        columns = np.moveaxis(chains, 2, 0)
        with np.errstate(all="ignore"):
            r_hat = np.nan_to_num([arviz.rhat(column) for column in columns], nan=99.0, posinf=99.0).max()
            effective = np.nan_to_num([arviz.ess(column) for column in columns]).min()
        return cls(float(r_hat), float(effective), divergences, columns[0].size, retried)

    @property
    def problems(self) -> list[str]:
        found = []
        if self.r_hat > MAX_R_HAT:
            found.append(f"separate runs of it disagree (R-hat {self.r_hat:.2f}, above {MAX_R_HAT})")
        if self.effective_draws < MIN_EFFECTIVE_DRAWS:
            found.append(f"it rests on only {self.effective_draws:.0f} independent draws")
        if self.divergences > MAX_DIVERGENT_SHARE * self.draws:
            found.append(f"{self.divergences} of its {self.draws:,} steps went astray (divergences)")
        return found

    @property
    def ok(self) -> bool:
        return not self.problems

    def warnings(self, subject: str = "The model's fit") -> list[str]:
        """One sentence for a bad fit; none for a good one."""
        if self.ok:
            return []
        return [
            f"{subject} did not settle, even on a longer second try: {'; '.join(self.problems)}. "
            "Treat its numbers, and above all its intervals, as rough. More history or a simpler model helps."
        ]
