"""A product line with its inputs loaded: what was known about it on any date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from diffusion.calendar import shift
from diffusion.generations.data.history import History
from diffusion.generations.priors import UserPriors
from diffusion.generations.variants import uses_comments
from flows.project.inputs import Inputs, Loaded
from flows.project.workspace import Workspace
from nlp.seeds import UNSEEDED_NAME
from nlp.signals import TOPIC_PREFIX
from storage.store.signals import SignalSet

_DAY = pd.Timedelta(days=1)


class Line(Inputs):
    def __init__(self, workspace: Workspace, loaded: Loaded) -> None:
        super().__init__(workspace, loaded)
        self._prices = loaded.prices.table
        self._signals: dict[tuple[pd.Timestamp, bool], SignalSet | None] = {}
        self._histories: dict[tuple[pd.Timestamp, bool, bool], History] = {}

    @cached_property
    def records(self) -> History:
        """Launches, sales and prices as of the line's date, without comments and signals."""
        settings = self.workspace.project.sales
        return History(
            as_of=self.as_of,
            period=self.calendar.period,
            measure=settings.measure,
            unit=settings.unit,
            launches=self.workspace.launches(),
            sales=self._sales,
            prices=self._prices,
            limited=tuple((pd.Timestamp(first), pd.Timestamp(last)) for first, last in settings.limited),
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
        """What `model` may know on `day`, with topics fitted to the comments up to then.

        Forecasts and backtests both get their data here, so neither can see ahead.
        """
        key = day or self.as_of, uses_comments(model), model == "model_7_unseeded"
        if key not in self._histories:
            self._histories[key] = self._history(*key)
        return self._histories[key]

    def _history(self, day: pd.Timestamp, with_comments: bool, unseeded: bool) -> History:
        known = self.records.until(day)
        if not with_comments:
            return known
        known = replace(known, amounts=self._signal_values[self._signal_values["date"] <= day])
        if (signals := self.signals(day, unseeded=unseeded)) is None:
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
            warnings += self._undated_warnings()
        return warnings


def _spare_topic(signals: list[str]) -> str | None:
    """Shares sum to one, so one topic adds nothing: `others`, or else the last."""
    topics = [name for name in signals if name.startswith(TOPIC_PREFIX)]
    return (
        TOPIC_PREFIX + UNSEEDED_NAME
        if TOPIC_PREFIX + UNSEEDED_NAME in topics
        else next(reversed(topics), None)
    )
