"""What a user asks of a campaign's log."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from diffusion.periods import default_horizon
from diffusion.viral.clock import Day

DRAWS = 4000
MODELS = {
    "branching": "Branching model",
    "nested": "Nested model",
    "bass": "Standard Bass",
    "extended_bass": "Extended Bass",
}


@dataclass(frozen=True)
class Question:
    """`until` is the last day known, by default the log's last. `plan` has columns date, source and count."""

    until: Day | None = None
    horizon: int | None = None
    plan: pd.DataFrame | None = None
    keep_channels: bool = False
    conversion: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    budget: float | None = None
    target: float | None = None
    backtest: bool = False
    cutoffs: Sequence[Day] = ()
    draws: int = DRAWS
    seed: int = 0

    @property
    def days(self) -> int:
        return self.horizon or default_horizon("day")
