"""A launch's first purchases so far, and the market they come from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.social.calendar import Calendar, Label

# The middle of the prior on contagion, by the period's length. Undated periods are taken to be like months.
_TYPICAL_CONTAGION = {"day": 0.04, "week": 0.1, "month": 0.2, "quarter": 0.3, "year": 0.4}
_PEOPLE_IN_UNCOUNTED_PERIOD = 1e5
# A product that sells this many in a period was not on sale in the empty ones before it.
_CLEARLY_ON_SALE = 10


@dataclass(frozen=True)
class Launch:
    """`adopters` starts with the launch period, and holds NaN for a period that is missing."""

    adopters: np.ndarray
    market: float
    period: str | None = None
    calendar: Calendar = Calendar(1)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.market) and self.market > 0):
            raise ModelInputError(
                f"The market must be a number above zero, but is {self.market:g}. "
                "Give everyone who could buy, in the file's own unit."
            )
        if not self.total > 0:
            raise ModelInputError("Nobody has adopted yet. The model needs a period with first purchases.")
        if self.total > self.market * (1 + 1e-9):
            rising = len(self.adopters) > 2 and bool((np.diff(self.adopters) >= 0).all())
            hint = ", and check that the file holds each period's new adopters, not a running total"
            raise ModelInputError(
                f"The market ({self.market:,.10g}) is smaller than the {self.total:,.10g} who have already "
                f"adopted. Give as market everyone who could buy, in the file's own unit{hint * rising}."
            )

    @property
    def periods(self) -> int:
        return len(self.adopters)

    @property
    def total(self) -> float:
        return float(np.nansum(self.adopters))

    @property
    def unit(self) -> float:
        """People per unit. Fractions are thousands, millions or shares, and carry no counting noise."""
        known = self.adopters[~np.isnan(self.adopters)]
        whole = (known == np.round(known)).all()
        return 1.0 if whole else max(1.0, _PEOPLE_IN_UNCOUNTED_PERIOD / known.mean())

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

    def survey_period(self, surveyed: Label) -> tuple[int, list[str]]:
        """The period, counted from one, of a survey taken in the one so labelled, and any warning."""
        period, name = self.calendar.position(surveyed) + 1, self.calendar.name
        if not 1 <= period <= self.periods + max(self.periods, 3):
            raise ModelInputError(
                f"The survey's time lies {'before' if period < 1 else 'long after'} the first purchases, "
                f"which run from {name(0)} to {name(self.periods - 1)}. "
                "Give the period at whose end it was taken."
            )
        if period <= self.periods:
            return period, []
        late = counted(period - self.periods, "period")
        return period, [
            f"The survey is {late} newer than the first purchases. The forecast starts where they end."
        ]

    def first(self, periods: int) -> "Launch":
        return replace(self, adopters=self.adopters[:periods])


def tidied(
    adopters: np.ndarray, market: float, period: str | None, calendar: Calendar
) -> tuple[Launch, list[str]]:
    """The launch behind a file's counts, and a warning for each thing that had to be assumed."""
    warnings = []
    if negative := int((adopters < 0).sum()):
        warnings.append(
            f"First purchases are below zero in {counted(negative, 'period')}, and taken as zero."
        )
        adopters = adopters.clip(0)
    if (selling := np.flatnonzero(adopters > 0)).size:
        start = int(selling[0])
        if (adopters[:start] == 0).any() and (adopters[start] >= _CLEARLY_ON_SALE or adopters[start] % 1):
            warnings.append(f"Nobody bought before {calendar.name(start)}, so that is taken as the launch.")
            adopters, calendar = adopters[start:], calendar.shifted(start)
        adopters = adopters[: np.flatnonzero(~np.isnan(adopters))[-1] + 1]
    if (missing := np.flatnonzero(np.isnan(adopters))).size:
        warnings.append(
            f"First purchases are missing for {counted(len(missing), 'period')}, first for "
            f"{calendar.name(missing[0])}. The model fills in what it expects."
        )
    return Launch(adopters, market, period, calendar), warnings
