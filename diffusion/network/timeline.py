"""Names for a curve's periods, past and future."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diffusion.calendar import PERIODS_PER_YEAR, period_starts, shift
from diffusion.errors import ModelInputError

_MOST_YEARS = 200
_SHORT_STEPS = {
    pd.Timedelta(seconds=1): "second",
    pd.Timedelta(minutes=1): "minute",
    pd.Timedelta(hours=1): "hour",
}


@dataclass(frozen=True)
class Timeline:
    """`labels` are evenly spaced dates or numbers. `period` names their step if it is a calendar period."""

    labels: pd.Index
    period: str | None = None

    @classmethod
    def from_launch(cls, launch: date, period: str, count: int) -> "Timeline":
        """`period` is a calendar period, "hour" or "minute"."""
        if count / PERIODS_PER_YEAR.get(period, count) > _MOST_YEARS:
            raise ModelInputError(
                f"its {count:,} rows, a {period} apart, would span over {_MOST_YEARS} years. "
                "Set a shorter period."
            )
        if period in PERIODS_PER_YEAR:
            return cls(period_starts(pd.Timestamp(launch), period, count), period)
        return cls(pd.date_range(launch, periods=count, freq=pd.Timedelta(1, period)))

    @property
    def dated(self) -> bool:
        return isinstance(self.labels, pd.DatetimeIndex)

    @property
    def unit(self) -> str:
        return self.period or _SHORT_STEPS.get(self._step, "period")

    def at(self, rows: ArrayLike) -> pd.Index:
        """The labels of these rows, which may lie past the last."""
        rows = np.asarray(rows, int)
        beyond = range(1, rows.max(initial=0) - len(self.labels) + 2)
        return self.labels.append(pd.Index([self._after_last(steps) for steps in beyond], self.labels.dtype))[
            rows
        ]

    def periods_through(self, last: date | float) -> int:
        """How many periods have ended by the close of that day, or bear that number or a lower one."""
        if isinstance(last, date):
            ends = self.at(np.arange(len(self.labels)) + 1)
            return int((ends - pd.Timedelta(days=1) <= pd.Timestamp(last)).sum())
        return int((self.labels <= last).sum())

    @property
    def _step(self) -> pd.Timedelta | float:
        if len(self.labels) < 2:
            return pd.Timedelta(days=1) if self.dated else 1
        return self.labels[-1] - self.labels[-2]

    def _after_last(self, steps: int) -> pd.Timestamp | float:
        if self.dated and self.period in PERIODS_PER_YEAR:
            return shift(self.labels[-1], str(self.period), steps)
        return self.labels[-1] + steps * self._step
