"""Past launches forecast again from what was known at the time."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pandas as pd

from diffusion.calendar import default_horizon, shift
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import FORMAT_VERSION, Fit, check_version, fit_model
from diffusion.generations.members import NOT_LINKED, members
from diffusion.generations.variants import DIFFUSION_MODELS, check_model

LEVELS = np.arange(1, 200) / 200
FEWEST_PERIODS = 3
LONGEST_HORIZON = 2000
_DRAWS_PER_CHAIN = 250


@dataclass(frozen=True)
class Fold:
    """A launch, to be forecast as of `cutoff`: the day before it, moved on by `after` periods."""

    generation: str
    launch: pd.Timestamp
    cutoff: pd.Timestamp
    after: int = 0


@dataclass(frozen=True, eq=False)
class Replay:
    """A fold's forecast of the line's total, made without sight of the outcome.

    `quantiles` has (LEVELS, periods) for the model and for whatever it will be combined with. It is empty
    if the model could not forecast this fold, and `warnings` then says why.
    """

    fold: Fold
    model: str
    periods: pd.DatetimeIndex
    quantiles: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    had_text: bool = False

    def to_arrays(self) -> dict[str, np.ndarray]:
        fold = [self.fold.generation, str(self.fold.launch), str(self.fold.cutoff), self.fold.after]
        about = [fold, self.model, list(self.quantiles), self.warnings, self.had_text]
        return {
            "version": np.array(FORMAT_VERSION),
            "about": np.array(json.dumps(about)),
            "periods": self.periods.to_numpy("datetime64[us]"),
            "quantiles": np.array(list(self.quantiles.values())),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Replay:
        check_version(arrays)
        (generation, launch, cutoff, after), model, names, warnings, had_text = json.loads(
            str(arrays["about"])
        )
        fold = Fold(generation, pd.Timestamp(launch), pd.Timestamp(cutoff), after)
        quantiles = dict(zip(names, arrays["quantiles"], strict=True))
        return cls(fold, model, pd.DatetimeIndex(arrays["periods"]), quantiles, warnings, had_text)

    def outcomes(self, timeline: Timeline) -> np.ndarray:
        """The total in each of the periods, NaN where the timeline does not know it."""
        indices = timeline.calendar.nearest(self.periods.to_series())
        inside = (indices >= 0) & (indices < timeline.length)
        return np.where(inside, timeline.total[indices.clip(0, timeline.length - 1)], np.nan)


def check_horizon(horizon: int | None, period: str) -> int:
    if horizon is None:
        return default_horizon(period)
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= LONGEST_HORIZON:
        raise ModelInputError(
            f"The horizon must be a whole number of periods from 1 to {LONGEST_HORIZON:,}, not {horizon!r}."
        )
    return int(horizon)


def plan_folds(history: History, after: int = 0) -> tuple[list[Fold], list[str]]:
    """A fold for each launch after the first that has a history and an outcome, and notes on the others."""
    if isinstance(after, bool) or not isinstance(after, Integral) or not 0 <= after <= LONGEST_HORIZON:
        raise ModelInputError(f"after must be a whole number of periods, zero or more, not {after!r}.")
    timeline = Timeline.of(history)
    dates = dict(zip(history.launches.generation, history.launches.launch, strict=True))
    folds, notes = [], []
    for wave, names in list(enumerate(timeline.waves))[1:]:
        name, first = names[-1], int(timeline.launches[wave]) + after
        if dates[name] > history.as_of:
            break
        cutoff = shift(dates[name], history.period, after) - pd.Timedelta(days=1)
        before = timeline.total[:first]
        if not np.isfinite(timeline.total[first:]).any():
            notes.append(f"{name} was not replayed: there are no sales after {cutoff.date()} to score it on.")
        elif np.isfinite(before).sum() < FEWEST_PERIODS or not np.nansum(before) > 0:
            needed = counted(FEWEST_PERIODS, history.period)
            notes.append(
                f"{name} was skipped: too little history, under {needed} of sales by {cutoff.date()}."
            )
        else:
            folds.append(Fold(name, dates[name], cutoff, int(after)))
            if len(names) > 1:
                notes.append(f"{' and '.join(names)} launched together and are replayed once, as {name}.")
    return folds, notes


def replay(
    history: History, fold: Fold, model: str = "default", horizon: int | None = None, seed: int = 0
) -> Replay:
    """Fits and forecasts as of the fold's cut-off. Whatever `history` holds from later is cut off first."""
    horizon = check_horizon(horizon, history.period)
    check_model(model)
    known = history.until(fold.cutoff)
    try:
        if model in DIFFUSION_MODELS and not DIFFUSION_MODELS[model].linked and fold.after == 0:
            raise ModelInputError(NOT_LINKED)
        fit = fit_model(known, model, seed=seed, draws=_DRAWS_PER_CHAIN)
    except ModelInputError as error:
        return Replay(fold, model, pd.DatetimeIndex([]), warnings=[str(error)])
    return replay_of(fit, fold, horizon, seed)


def replay_of(fit: Fit, fold: Fold, horizon: int, seed: int) -> Replay:
    """The forecast of a fit that was made as of the fold's cut-off."""
    try:
        found = members(fit, fold.generation, horizon, seed)
    except ModelInputError as error:
        return Replay(fold, fit.model, pd.DatetimeIndex([]), warnings=[*fit.warnings, str(error)])
    periods = fit.timeline.calendar.starts(fit.timeline.now, fit.timeline.now + horizon)
    quantiles = {name: np.quantile(draws, LEVELS, axis=0) for name, draws in found.totals.items()}
    return Replay(fold, fit.model, periods, quantiles, fit.warnings + found.warnings, fit.used_text)
