"""A product line with its inputs loaded: what was known about it on any date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import pandas as pd

from diffusion.calendar import Calendar, shift
from diffusion.formatting import counted
from diffusion.generations.data.history import History
from diffusion.generations.priors import UserPriors
from diffusion.generations.variants import uses_comments
from flows.project.comments import Comments
from flows.project.workspace import Workspace
from nlp.seeds import UNSEEDED_NAME
from nlp.signals import TOPIC_PREFIX
from storage.errors import InputError
from storage.store.database import utc_now
from storage.store.series import StoredSeries
from storage.store.signals import SignalSet

_DAY = pd.Timedelta(days=1)


class Line:
    def __init__(
        self,
        workspace: Workspace,
        sales: StoredSeries,
        prices: StoredSeries,
        source_warnings: Sequence[str],
        as_of: date | None,
        campaign_days: Sequence[str] = (),
    ) -> None:
        """Without `as_of`, the line stands on the newest day of its sales, comments and `campaign_days`."""
        self.workspace = workspace
        self.comments = Comments(workspace)
        self._sales, self._prices = sales.table.dropna(subset="units"), prices.table
        if self._sales.empty:
            raise InputError(
                f"{workspace.path(workspace.project.sales.file)} has no sales figures. Add them."
            )
        self.calendar = Calendar(self._sales["period"].min(), sales.details["period"])
        self.as_of = pd.Timestamp(as_of) if as_of else self._newest_day(campaign_days)
        self._input_warnings = [*sales.details["warnings"], *prices.details["warnings"], *source_warnings]
        self._signals: dict[tuple[pd.Timestamp, bool], SignalSet | None] = {}
        self._histories: dict[tuple[pd.Timestamp, bool, bool], History] = {}

    @cached_property
    def records(self) -> History:
        """Launches, sales and prices as of the line's date, without the comments."""
        settings = self.workspace.project.sales
        return History(
            as_of=self.as_of,
            period=self.calendar.period,
            measure=settings.measure,
            unit=settings.unit,
            launches=self.workspace.launches(),
            sales=self._sales,
            prices=self._prices,
        ).until(self.as_of)

    @property
    def last_sales_day(self) -> pd.Timestamp:
        """The end of the last period whose sales are known by the line's date, or that date if none is."""
        periods = self.records.sales["period"]
        return shift(periods.max(), self.calendar.period, 1) - _DAY if len(periods) else self.as_of

    @cached_property
    def user_priors(self) -> UserPriors:
        priors = self.workspace.project.priors
        sizes = {self.workspace.generation(name).name: interval for name, interval in priors.size.items()}
        return UserPriors(sizes, priors.p, priors.q, priors.price_elasticity)

    def history(self, model: str = "default", day: pd.Timestamp | None = None) -> History:
        """What `model` may know on `day`, with topics fitted to the comments up to then."""
        key = day or self.as_of, uses_comments(model), model == "model_7_unseeded"
        if key not in self._histories:
            self._histories[key] = self._history(*key)
        return self._histories[key]

    def _history(self, day: pd.Timestamp, with_comments: bool, unseeded: bool) -> History:
        known = self.records.until(day)
        signals = self.signals(day, unseeded=unseeded) if with_comments else None
        if signals is None:
            return known
        tables = (signals.by_period, signals.prelaunch)
        spare = _spare_topic(pd.concat(table["signal"] for table in tables).unique().tolist())
        by_period, prelaunch = (table[table["signal"] != spare] for table in tables)
        return replace(known, signals=by_period, prelaunch=prelaunch)

    def signals(self, day: pd.Timestamp, *, unseeded: bool = False) -> SignalSet | None:
        if (day, unseeded) not in self._signals:
            self._signals[day, unseeded] = self.comments.signals(day, self.calendar, unseeded=unseeded)
        return self._signals[day, unseeded]

    def warnings(self, models: Sequence[str]) -> list[str]:
        """What a reader should know about the inputs of these models."""
        warnings = list(self._input_warnings)
        if any(map(uses_comments, models)):
            if (signals := self.signals(self.as_of)) is not None:
                warnings += signals.warnings
            if self.comments.undated:
                warnings.append(
                    f"The forecast leaves out {counted(self.comments.undated, 'comment')} without a date."
                )
        return warnings

    def _newest_day(self, campaign_days: Sequence[str]) -> pd.Timestamp:
        """Prices do not count, as a list of them often runs ahead. Nor does a day that has yet to come."""
        today = pd.Timestamp(utc_now().date())
        begins = self._sales["period"].max()
        ends = shift(begins, self.calendar.period, 1) - _DAY
        days = [ends, *self.comments.days, *map(pd.Timestamp, campaign_days)]
        if begins > today:  # sales from the future: a simulated line, for which today means nothing
            return max(days)
        return max([min(ends, today), *(day for day in days if day <= today + _DAY)])


def _spare_topic(signals: list[str]) -> str | None:
    """Shares sum to one, so one topic adds nothing: `others`, or else the last."""
    topics = [name for name in signals if name.startswith(TOPIC_PREFIX)]
    return (
        TOPIC_PREFIX + UNSEEDED_NAME
        if TOPIC_PREFIX + UNSEEDED_NAME in topics
        else next(reversed(topics), None)
    )
