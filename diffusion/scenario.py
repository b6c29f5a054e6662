"""A what-if, and its difference from the forecast as planned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import ROW_COLUMNS, forecast_rows
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, chance_text, signed, step_text, steps_between

_MAX_VOLUME_FACTOR = 100.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Changes to the generation that is being forecast, and to any launched on the same day.

    A path has a value for each period from the first in which the generation is on sale within the forecast,
    and its last value holds from then on. One number is a path too.

    prices        a path of prices, in the currency of the price history
    price_change  or a path of changes from the price that the forecast assumes: -0.1 is 10% cheaper
    launch        another launch date
    buzz          a factor on the number of comments: before launch, or from now on if it has launched
    """

    prices: Sequence[float] | float | None = None
    price_change: Sequence[float] | float | None = None
    launch: date | str | None = None
    buzz: float | None = None

    def __post_init__(self) -> None:
        if self.prices is not None and self.price_change is not None:
            raise ModelInputError("Give a what-if either prices or a price change, not both.")
        if not self.changes_price and self.launch is None and self.buzz is None:
            raise ModelInputError(
                "A what-if needs a price, a price change, a launch date or a factor on the comments."
            )
        limits = {
            "prices": (0.0, np.inf, "Each price must be a number above zero"),
            "price_change": (
                -1.0,
                5.0,
                "A price change is a fraction between -1 and 5, such as -0.1 for 10% off",
            ),
            "buzz": (
                1 / _MAX_VOLUME_FACTOR,
                _MAX_VOLUME_FACTOR,
                "buzz multiplies the comments by a factor between 0.01 and 100, such as 1.5",
            ),
        }
        for name, (low, high, rule) in limits.items():
            if (given := getattr(self, name)) is not None:
                path = pd.to_numeric(np.ravel(given), errors="coerce")
                if (
                    not len(path)
                    or (name == "buzz" and np.ndim(given))
                    or not np.all((path > low) & (path < high))
                ):
                    raise ModelInputError(f"{rule}, not {given!r}.")
        if self.launch is not None and pd.isna(
            pd.to_datetime(self.launch, format="ISO8601", errors="coerce")
        ):
            raise ModelInputError(f"The launch must be a date such as 2030-09-21, not {self.launch!r}.")

    @classmethod
    def if_any(cls, **changes: Any) -> Scenario | None:
        return cls(**changes) if any(change is not None for change in changes.values()) else None

    @property
    def changes_price(self) -> bool:
        return self.prices is not None or self.price_change is not None

    @property
    def launch_day(self) -> pd.Timestamp | None:
        return None if self.launch is None else pd.Timestamp(self.launch).tz_localize(None).normalize()

    def described(self, generation: str, planned_launch: pd.Timestamp) -> str:
        """The clause that follows "If"."""
        parts = []
        if self.launch_day is not None:
            parts.append(f"launches on {self.launch_day.date()} instead of {planned_launch.date()}")
        if self.prices is not None:
            parts.append(f"is priced at {' then '.join(f'{float(p):,g}' for p in np.ravel(self.prices))}")
        if self.price_change is not None:
            changes = np.ravel(self.price_change).astype(float)
            parts.append(
                f"costs {' then '.join(f'{abs(c):.0%} ' + ('less' if c < 0 else 'more') for c in changes)}"
            )
        if self.buzz is not None:
            parts.append(f"draws {self.buzz:g} times the comments")
        return f"{generation} {' and '.join(parts)}"


def paired_difference(old: np.ndarray, new: np.ndarray) -> dict[str, float]:
    difference = np.where(np.isclose(new, old, rtol=1e-9, atol=0), 0.0, new - old)
    row = forecast_rows([0], difference[:, None]).iloc[0]
    return {
        "base": float(np.median(old)),
        "scenario": float(np.median(new)),
        **{column: float(row[column]) for column in ROW_COLUMNS[1:]},
        "chance_of_gain": float(np.mean(difference > 0)),
    }


def has_changed(difference: Mapping[str, float]) -> bool:
    return any(difference[column] for column in ("lo_95", "mean", "hi_95"))


def outcome(difference: Mapping[str, float], unit: str) -> str:
    """A `paired_difference` as the end of a sentence, and the next."""
    [step] = steps_between([difference["base"], difference["scenario"]])
    return (
        f"about {amount(difference['scenario'])} {unit}, against {amount(difference['base'])} as planned "
        f"({step_text(step)}). There is an 80% chance of a change from {signed(difference['lo_80'])} to "
        f"{signed(difference['hi_80'])}, and the chance of a gain is "
        f"{chance_text(difference['chance_of_gain'])}."
    )
