"""Which period each row of first purchases belongs to, and which of them a survey was taken in."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError

Label: TypeAlias = pd.Timestamp | int
_STEPS = {"day": (1, False), "week": (7, False), "month": (1, True), "quarter": (3, True), "year": (12, True)}
_MOST_PERIODS = 20_000


@dataclass(frozen=True)
class Calendar:
    """Periods of `step` days, months or plain numbers. Position 0 is the one that begins at `first`."""

    first: Label
    step: int = 1
    in_months: bool = False

    @classmethod
    def of(cls, labels: pd.Series, period: str | None) -> "Calendar":
        """The calendar of a file's period column, in rising order."""
        if not pd.api.types.is_datetime64_any_dtype(labels):
            if (labels % 1 != 0).any():
                raise ModelInputError("Some periods are fractions. Number them 1, 2, 3, or give their dates.")
            return cls(int(labels.iloc[0]), max(1, int(np.gcd.reduce(np.diff(labels.to_numpy(int))))))
        if period is not None:
            return cls.starting(labels.iloc[0], period)
        if len(labels) < 2:
            raise ModelInputError("One dated row does not show how long a period is. Number it 1 instead.")
        in_months = labels.dt.day.nunique() == 1
        gaps = (labels.dt.year * 12 + labels.dt.month).diff() if in_months else labels.diff().dt.days
        return cls(labels.iloc[0], max(1, int(gaps.mode().min())), in_months)

    @classmethod
    def starting(cls, first: pd.Timestamp, period: str) -> "Calendar":
        return cls(first, *_STEPS[period])

    @property
    def dated(self) -> bool:
        return isinstance(self.first, pd.Timestamp)

    def label(self, position: int) -> Label:
        """A period's first day, or its number."""
        steps = self.step * int(position)
        if not self.dated:
            return self.first + steps
        return self.first + (pd.DateOffset(months=steps) if self.in_months else pd.Timedelta(days=steps))

    def labels(self, start: int, count: int) -> list[Label]:
        return [self.label(position) for position in range(start, start + count)]

    def name(self, position: int) -> str:
        """A period as a sentence names it."""
        label = self.label(position)
        return f"the period beginning {label:%Y-%m-%d}" if self.dated else f"period {label}"

    def position(self, label: Label) -> int:
        """The period that holds a date or number."""
        if not isinstance(label, pd.Timestamp) or not isinstance(self.first, pd.Timestamp):
            return int(label - self.first) // self.step
        if not self.in_months:
            return (label - self.first).days // self.step
        guess = ((label.year - self.first.year) * 12 + label.month - self.first.month) // self.step
        return guess - (self.label(guess) > label)

    def shifted(self, periods: int) -> "Calendar":
        return replace(self, first=self.label(periods))

    def spread(self, labels: pd.Series, values: pd.Series) -> np.ndarray:
        """`values` by position, with NaN for a period that has no row."""
        # Retail months begin a few days early or late.
        middles = labels + pd.Timedelta(days=10) if self.in_months else labels
        positions = [self.position(label) for label in middles]
        if len(set(positions)) < len(positions) or positions[-1] >= _MOST_PERIODS:
            raise ModelInputError(
                "The rows are not equally spaced, and the model steps through periods of one length. "
                "Add the first purchases up by week or month."
            )
        spread = np.full(positions[-1] + 1, np.nan)
        spread[positions] = values
        return spread

    def survey_position(self, when: Label, periods: int) -> int:
        """A number is the file's own label where it has that one, and otherwise counts periods from one."""
        if isinstance(when, pd.Timestamp):
            if not self.dated:
                raise ModelInputError(
                    f"The survey's time is a date, {when:%Y-%m-%d}, but these periods are numbered. "
                    "Give the number of the period at whose end it was taken."
                )
            return self.position(when)
        if self.dated:
            is_year = self.in_months and self.step == 12 and 1800 < when < 2200
            return self.position(pd.Timestamp(when, 12, 31)) if is_year else when - 1
        labelled = self.position(when)
        return when - 1 if not 0 <= labelled < periods and 1 <= when <= periods else labelled
