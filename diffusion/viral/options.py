"""What a user can set when analysing a campaign."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

import pandas as pd

from diffusion.calendar import default_horizon
from diffusion.viral.data.days import GivenDay

DRAWS = 4000
MAX_HORIZON_DAYS = 3650
_MAX_DRAW_DAYS = 40_000_000


@dataclass(frozen=True)
class ViralOptions:
    """`until` is the last day known, by default the log's last. `plan` has columns date, source and count."""

    until: GivenDay | None = None
    horizon: int | None = None
    plan: pd.DataFrame | None = None
    keep_channels: bool = False
    conversion: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    budget: float | None = None
    target: float | None = None
    backtest: bool = False
    cutoffs: Sequence[GivenDay] = ()
    draws: int = DRAWS
    seed: int = 0

    @property
    def days(self) -> int:
        return self.horizon or default_horizon("day")

    def problem(self) -> str | None:
        """What is wrong with the options themselves, if anything."""
        whole = {"horizon": (self.horizon, 1, MAX_HORIZON_DAYS), "draws": (self.draws, 100, 1_000_000)}
        for name, (number, low, high) in (whole | {"seed": (self.seed, 0, 2**31 - 1)}).items():
            if number is not None and not (isinstance(number, Integral) and low <= number <= high):
                return (
                    f"--{name} ({name}) must be a whole number from {low:,} to {high:,}, but got {number!r}."
                )
        if self.draws * self.days > _MAX_DRAW_DAYS:
            return f"{self.draws:,} draws of {self.days:,} days are too many. Lower --draws or --horizon."
        positive = {"--budget (budget)": self.budget, "--target (target)": self.target}
        positive |= {f"The cost of {source}": cost for source, cost in self.costs.items()}
        positive |= {f"The limit of {source}": limit for source, limit in self.limits.items()}
        for name, value in positive.items():
            if value is not None and not _is_positive(value):
                return f"{name} must be a number above 0, but got {value!r}."
        if self.conversion is not None and not (_is_positive(self.conversion) and self.conversion <= 1):
            return (
                "--conversion (conversion) must be a share above 0 and at most 1, such as 0.05 for 5%, "
                f"but got {self.conversion!r}."
            )
        if self.budget is not None and not self.costs:
            return "A budget needs the cost of a mail or click. Add one, such as --cost seed=0.05 (costs)."
        return None


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 1e-9 <= float(value) < 1e15
