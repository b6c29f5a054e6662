"""A launch's first purchases so far, and the market they come from."""

from dataclasses import dataclass, replace

import numpy as np

from diffusion.errors import ModelInputError

# The middle of the prior on contagion, by the period's length. Undated periods are taken to be like months.
_TYPICAL_CONTAGION = {"day": 0.04, "week": 0.1, "month": 0.2, "quarter": 0.3, "year": 0.4}
_PEOPLE_IN_UNCOUNTED_PERIOD = 1e5


@dataclass(frozen=True)
class Launch:
    """`adopters` starts with the launch period, and holds NaN for a period that is missing."""

    adopters: np.ndarray
    market: float
    period: str | None = None

    def __post_init__(self) -> None:
        if not self.total > 0:
            raise ModelInputError("Nobody has adopted yet. The model needs a period with first purchases.")
        if self.total > self.market * (1 + 1e-9):
            rising = len(self.adopters) > 2 and bool((np.diff(self.adopters) >= 0).all())
            hint = ", and check that the file holds each period's new adopters, not a running total"
            raise ModelInputError(
                f"The market ({self.market:,.10g}) is smaller than the {self.total:,.10g} who have already "
                f"adopted. Give as market everyone who could buy, in the file's own unit{hint if rising else ''}."
            )

    @property
    def total(self) -> float:
        return float(np.nansum(self.adopters))

    @property
    def unit(self) -> float:
        """People per unit. Fractions are thousands, millions or shares, and carry no counting noise."""
        known = self.adopters[~np.isnan(self.adopters)]
        return (
            1.0 if (known == np.round(known)).all() else max(1.0, _PEOPLE_IN_UNCOUNTED_PERIOD / known.mean())
        )

    @property
    def people(self) -> np.ndarray:
        return self.adopters * self.unit

    @property
    def level(self) -> float:
        return float(np.nanmean(self.people))

    @property
    def scales(self) -> np.ndarray:
        """What the priors are measured against, in the order that `priors.build` takes."""
        people = self.people
        opening = max(people[~np.isnan(people)][:2].mean(), 0.5)
        contagion = min(_TYPICAL_CONTAGION[self.period or "month"], 5 / len(people))
        return np.array([np.nansum(people), self.market * self.unit, opening, contagion])

    def first(self, periods: int) -> "Launch":
        return replace(self, adopters=self.adopters[:periods])
