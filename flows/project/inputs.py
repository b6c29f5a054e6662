"""What both kinds of project have once their files are loaded, and the date on which they stand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from diffusion.calendar import Calendar, shift
from diffusion.formatting import counted
from flows.project.comments import Comments
from flows.project.workspace import Workspace
from storage.errors import InputError
from storage.store.database import utc_now
from storage.store.series import StoredSeries

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Loaded:
    """Without `as_of`, a project stands on the newest day of its sales, comments, signals and campaigns."""

    sales: StoredSeries
    prices: StoredSeries
    signal_values: StoredSeries  # of the `[[signals]]` files: date, generation, signal, value
    source_warnings: Sequence[str]
    as_of: date | None
    campaign_days: Sequence[str]


class Inputs:
    def __init__(self, workspace: Workspace, loaded: Loaded) -> None:
        self.workspace, self.loaded = workspace, loaded
        self.comments = Comments(workspace)
        self._sales = loaded.sales.table.dropna(subset="units")
        self._signal_values = loaded.signal_values.table
        if self._sales.empty:
            raise InputError(
                f"{workspace.path(workspace.project.sales.file)} has no sales figures. Add them."
            )
        self.calendar = Calendar(self._sales["period"].min(), loaded.sales.details["period"])
        self.as_of = pd.Timestamp(loaded.as_of) if loaded.as_of else self._newest_day(loaded.campaign_days)
        series = (loaded.sales, loaded.prices, loaded.signal_values)
        self._input_warnings = [
            *(text for each in series for text in each.details["warnings"]),
            *loaded.source_warnings,
        ]

    def _undated_warnings(self) -> list[str]:
        count = self.comments.undated
        return (
            [
                f"The forecast leaves out {counted(count, 'comment')} without a date. Add the dates if you "
                "have them."
            ]
            if count
            else []
        )

    def _newest_day(self, campaign_days: Sequence[str]) -> pd.Timestamp:
        """Prices do not count, as a list of them often runs ahead. Nor does a day that has yet to come."""
        today = pd.Timestamp(utc_now().date())
        begins = self._sales["period"].max()
        ends = shift(begins, self.calendar.period, 1) - _DAY
        days = [
            ends,
            *self.comments.days,
            *self._signal_values["date"].unique(),
            *map(pd.Timestamp, campaign_days),
        ]
        if begins > today:  # sales from the future: a simulated line, for which today means nothing
            return max(days)
        return max([min(ends, today), *(day for day in days if day <= today + _DAY)])
