"""A backtest's folds: one for each past launch, with the forecast that was possible at its cut-off."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from diffusion.calendar import check_cutoff, shift
from diffusion.generations.caveats import Caveats
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import FORMAT_VERSION, check_version
from diffusion.generations.variants import WITHOUT_COMMENTS

LEVELS = np.arange(1, 200) / 200
MIN_TRAINING_PERIODS = 3

FoldStatus = Literal["usable", "no_outcome", "short_history"]


@dataclass(frozen=True)
class Fold:
    """A launch, to be forecast as of `cutoff`: `lead` days before it, moved on by `after` periods."""

    generation: str
    launch: pd.Timestamp
    cutoff: pd.Timestamp
    after: int = 0
    lead: int = 1


@dataclass(frozen=True, eq=False)
class FoldForecast:
    """One model's forecast of the line's total in a fold, made without sight of the outcome.

    `quantiles` has (LEVELS, periods) for each member of the model's ensemble, the model first. It is empty
    if the model could not forecast this fold, and `error` then says why.

    Quantiles do not add up over periods, so a diffusion model also keeps its draws, as (draws, periods):
    the total's `ranks` among `LEVELS`, and the `launch_shares` of it that go to the fold's generation.
    """

    fold: Fold
    model: str
    periods: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    quantiles: dict[str, np.ndarray] = field(default_factory=dict)
    caveats: Caveats = Caveats()
    used_comments: bool = False
    used_amounts: bool = False
    error: str | None = None
    ranks: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.uint8))
    launch_shares: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float16))

    def to_arrays(self) -> dict[str, np.ndarray]:
        fold = [
            self.fold.generation,
            str(self.fold.launch),
            str(self.fold.cutoff),
            self.fold.after,
            self.fold.lead,
        ]
        flags = [self.used_comments, self.used_amounts, self.error]
        about = [fold, self.model, list(self.quantiles), asdict(self.caveats), *flags]
        return {
            "version": np.array(FORMAT_VERSION),
            "about": np.array(json.dumps(about)),
            "periods": self.periods.to_numpy("datetime64[us]"),
            "quantiles": np.array(list(self.quantiles.values())),
            "ranks": self.ranks,
            "launch_shares": self.launch_shares,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> FoldForecast:
        check_version(arrays)
        fold, model, members, caveats, used_comments, used_amounts, error = json.loads(str(arrays["about"]))
        generation, launch, cutoff, after, lead = fold
        return cls(
            Fold(generation, pd.Timestamp(launch), pd.Timestamp(cutoff), after, lead),
            model,
            pd.DatetimeIndex(arrays["periods"]),
            dict(zip(members, arrays["quantiles"], strict=True)),
            Caveats.from_dict(caveats),
            used_comments,
            used_amounts,
            error,
            arrays["ranks"],
            arrays["launch_shares"],
        )

    def counterpart(self, others: Iterable[FoldForecast]) -> FoldForecast | None:
        """The forecast without comments and signals that this one is pooled with, if it used any."""
        name = WITHOUT_COMMENTS.get(self.model) if self.used_comments else None
        same = (other for other in others if (other.model, other.fold) == (name, self.fold))
        return next((other for other in same if other.periods.equals(self.periods)), None)

    def launch_draws(self, quantiles: np.ndarray) -> np.ndarray:
        """The generation's own (draws, periods), if the line's total has these quantiles."""
        return np.take_along_axis(quantiles, self.ranks, axis=0) * self.launch_shares

    def outcomes(self, timeline: Timeline) -> np.ndarray:
        """The line's demand in each of the periods, NaN where the timeline does not know it."""
        indices = timeline.calendar.nearest(self.periods.to_series())
        inside = (indices >= 0) & (indices < timeline.length)
        return np.where(inside, timeline.demand[indices.clip(0, timeline.length - 1)], np.nan)


def plan_folds(
    history: History, after: int = 0, lead: int = 1, start: pd.Timestamp | None = None
) -> list[Fold]:
    return [
        fold for fold, status in candidate_folds(history, after, lead, start).items() if status == "usable"
    ]


def candidate_folds(
    history: History, after: int = 0, lead: int = 1, start: pd.Timestamp | None = None
) -> dict[Fold, FoldStatus]:
    """A fold for each past launch from `start` on, but not for the line's first.

    Generations launched together go by the last one's name.
    """
    check_cutoff(after, lead)
    timeline = Timeline.of(history)
    dates = dict(zip(history.launches.generation, history.launches.launch, strict=True))
    folds: dict[Fold, FoldStatus] = {}
    for names, position in zip(timeline.cohorts[1:], timeline.launches[1:], strict=True):
        launch = dates[names[-1]]
        if launch > history.as_of:
            break
        if start is not None and launch < start:
            continue
        cutoff = shift(launch, history.period, after) - pd.Timedelta(days=lead)
        fold = Fold(names[-1], launch, cutoff, int(after), int(lead))
        training = timeline.total[: max(timeline.calendar.index(cutoff + pd.Timedelta(days=1)), 0)]
        if not np.isfinite(timeline.demand[int(position) + after :]).any():
            folds[fold] = "no_outcome"
        elif np.isfinite(training).sum() < MIN_TRAINING_PERIODS or not np.nansum(training) > 0:
            folds[fold] = "short_history"
        else:
            folds[fold] = "usable"
    return folds
