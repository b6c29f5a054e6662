"""A backtest's folds: one for each past launch, with the forecast that was possible at its cut-off."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd

from diffusion.calendar import LONGEST_HORIZON, shift
from diffusion.errors import ModelInputError
from diffusion.generations.caveats import Caveats
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import FORMAT_VERSION, check_version

LEVELS = np.arange(1, 200) / 200
MIN_TRAINING_PERIODS = 3

FoldStatus = Literal["usable", "no_outcome", "short_history"]


@dataclass(frozen=True)
class Fold:
    """A launch, to be forecast as of `cutoff`: the day before it, moved on by `after` periods."""

    generation: str
    launch: pd.Timestamp
    cutoff: pd.Timestamp
    after: int = 0


@dataclass(frozen=True, eq=False)
class FoldForecast:
    """One model's forecast of the line's total in a fold, made without sight of the outcome.

    `quantiles` has (LEVELS, periods) for each member of the model's ensemble, the model first. It is empty
    if the model could not forecast this fold, and `error` then says why.
    """

    fold: Fold
    model: str
    periods: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    quantiles: dict[str, np.ndarray] = field(default_factory=dict)
    caveats: Caveats = Caveats()
    used_comments: bool = False
    error: str | None = None

    def to_arrays(self) -> dict[str, np.ndarray]:
        fold = [self.fold.generation, str(self.fold.launch), str(self.fold.cutoff), self.fold.after]
        about = [fold, self.model, list(self.quantiles), asdict(self.caveats), self.used_comments, self.error]
        return {
            "version": np.array(FORMAT_VERSION),
            "about": np.array(json.dumps(about)),
            "periods": self.periods.to_numpy("datetime64[us]"),
            "quantiles": np.array(list(self.quantiles.values())),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> FoldForecast:
        check_version(arrays)
        (generation, launch, cutoff, after), model, members, caveats, *rest = json.loads(str(arrays["about"]))
        fold = Fold(generation, pd.Timestamp(launch), pd.Timestamp(cutoff), after)
        quantiles = dict(zip(members, arrays["quantiles"], strict=True))
        return cls(
            fold, model, pd.DatetimeIndex(arrays["periods"]), quantiles, Caveats.from_dict(caveats), *rest
        )

    def outcomes(self, timeline: Timeline) -> np.ndarray:
        """The total in each of the periods, NaN where the timeline does not know it."""
        indices = timeline.calendar.nearest(self.periods.to_series())
        inside = (indices >= 0) & (indices < timeline.length)
        return np.where(inside, timeline.total[indices.clip(0, timeline.length - 1)], np.nan)


def plan_folds(history: History, after: int = 0) -> list[Fold]:
    return [fold for fold, status in candidate_folds(history, after).items() if status == "usable"]


def candidate_folds(history: History, after: int = 0) -> dict[Fold, FoldStatus]:
    """A fold for each past launch but the first. Generations launched together go by the last one's name."""
    if isinstance(after, bool) or not isinstance(after, Integral) or not 0 <= after <= LONGEST_HORIZON:
        raise ModelInputError(f"after must be a whole number of periods, zero or more, not {after!r}.")
    timeline = Timeline.of(history)
    dates = dict(zip(history.launches.generation, history.launches.launch, strict=True))
    folds: dict[Fold, FoldStatus] = {}
    for names, position in zip(timeline.cohorts[1:], timeline.launches[1:], strict=True):
        launch = dates[names[-1]]
        if launch > history.as_of:
            break
        fold = Fold(
            names[-1], launch, shift(launch, history.period, after) - pd.Timedelta(days=1), int(after)
        )
        training, test = np.split(timeline.total, [int(position) + after])
        if not np.isfinite(test).any():
            folds[fold] = "no_outcome"
        elif np.isfinite(training).sum() < MIN_TRAINING_PERIODS or not np.nansum(training) > 0:
            folds[fold] = "short_history"
        else:
            folds[fold] = "usable"
    return folds
