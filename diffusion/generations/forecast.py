"""A forecast of the coming periods from a fit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Blend
from diffusion.generations.fit import Fit
from diffusion.generations.folds import Replay, check_horizon
from diffusion.generations.members import members
from diffusion.generations.variants import is_blended

_FEW_PERIODS = 6
_LOOKING_AHEAD = 2  # a coming launch matters as much as a past one that is half as far away


@dataclass(frozen=True, eq=False)
class Forecast:
    """Joint draws as (draws, periods). In every draw the generations add up to the total.

    The baselines and the VAR forecast the total alone, and leave `by_generation` empty.
    """

    fit: Fit
    generation: str
    periods: pd.DatetimeIndex
    total: np.ndarray
    by_generation: dict[str, np.ndarray]
    weights: dict[str, float]  # of the model and the baselines in the total
    learned_from: int  # earlier launches
    warnings: list[str]
    seed: int
    own: np.ndarray  # the model's total, before the baselines were blended in
    moved_launch: pd.Timestamp | None = None  # by a what-if

    @property
    def launch(self) -> pd.Timestamp:
        if self.moved_launch is not None:
            return self.moved_launch
        launches = self.fit.history.launches
        return launches.launch[launches.generation == self.generation].iloc[0]

    @property
    def phase(self) -> str:
        return "pre-launch" if self.launch > self.fit.history.as_of else "post-launch"

    def overall(self, draws: np.ndarray) -> np.ndarray:
        """One figure per draw for the whole horizon: sales summed, or the units in use at its end."""
        return draws[:, -1] if self.fit.timeline.is_stock else draws.sum(axis=1)

    def analysis(self) -> Analysis:
        from diffusion.generations.summary.forecast import summarise

        return summarise(self)


def forecast(
    fit: Fit,
    *,
    generation: str | None = None,
    horizon: int | None = None,
    past: Iterable[Replay] = (),
    seed: int = 0,
) -> Forecast:
    """From the first period not ended by the as-of date. `past` teaches the default its weights and width."""
    timeline = fit.timeline
    horizon = check_horizon(horizon, fit.history.period)
    if generation is None:
        generation = _default_generation(fit, horizon)
    timeline.wave_of(generation)
    found = members(fit, generation, horizon, seed)
    total, by_generation = found.totals[fit.model], found.by_generation
    own, weights, learned_from = total, {fit.model: 1.0}, 0
    if is_blended(fit.model):
        blend = Blend.learn(past, fit.model, timeline)
        total = blend.combine(found.totals)
        weights, learned_from = blend.weights(found.totals), blend.launches
        by_generation = shared_out(total, own, by_generation, timeline)
    if by_generation and generation not in by_generation:
        by_generation[generation] = np.zeros_like(total)
    periods = timeline.calendar.starts(timeline.now, timeline.now + horizon)
    warnings = [*timeline.warnings, *fit.warnings, *found.warnings, *_caveats(fit, generation, horizon)]
    return Forecast(
        fit, generation, periods, total, by_generation, weights, learned_from, warnings, seed, own
    )


def _default_generation(fit: Fit, horizon: int) -> str:
    """The next to launch within the horizon, unless the last launch is much nearer; or else the last."""
    timeline, as_of = fit.timeline, fit.history.as_of
    dates = fit.history.launches.launch
    launched = dates[dates <= as_of].nunique()
    coming = timeline.launched_before(timeline.now + horizon) > launched
    if coming and dates[dates > as_of].min() - as_of <= _LOOKING_AHEAD * (
        as_of - dates[dates <= as_of].max()
    ):
        return timeline.waves[launched][-1]
    return timeline.waves[launched - 1][-1]


def shared_out(
    total: np.ndarray, own: np.ndarray, parts: dict[str, np.ndarray], timeline: Timeline
) -> dict[str, np.ndarray]:
    """`total` split as the model split its own. Where that was nothing, it goes to the newest on sale."""
    shared = {name: total * (draws / np.maximum(own, 1e-300)) for name, draws in parts.items()}
    for period in np.flatnonzero((own == 0).any(axis=0)).tolist():
        newest = timeline.waves[timeline.launched_before(timeline.now + period + 1) - 1][-1]
        shared[newest][:, period] += np.where(own[:, period] == 0, total[:, period], 0.0)
    return shared


def _caveats(fit: Fit, generation: str, horizon: int) -> list[str]:
    timeline, period = fit.timeline, fit.history.period
    caveats = []
    if timeline.now > timeline.length:
        ended = timeline.calendar.start(timeline.length) - pd.Timedelta(days=1)
        caveats.append(
            f"The sales end on {ended.date()}. The time from then to the forecast's first {period} was "
            "estimated too, which widens the intervals. Add the newer sales if you have them."
        )
    caveats += _on_launches(timeline, generation, horizon)
    if (known := int(np.isfinite(timeline.total).sum())) < _FEW_PERIODS:
        caveats.append(f"There are sales for only {known} {period}s, so this forecast is a rough guide.")
    return caveats


def _on_launches(timeline: Timeline, generation: str, horizon: int) -> list[str]:
    stop, wave = timeline.now + horizon, timeline.wave_of(generation)
    inside, fitted = timeline.launched_before(stop), timeline.fitted_waves
    if wave >= inside or inside == fitted < len(timeline.waves):
        late = max(wave, inside)
        return [
            f"{generation if late == wave else timeline.waves[late][-1]} launches after the last "
            f"{timeline.calendar.period} of this forecast, so it sells nothing in it. "
            f"Set the horizon to {int(timeline.launches[late]) - timeline.now + 1} or more to include it."
        ]
    if inside > fitted == 1:
        return [
            f"This line has had only one launch, so how {timeline.waves[1][-1]} will compare with it is an "
            "assumption, not something learned from your sales."
        ]
    # Due by even the longest of the recent gaps, and early enough in the horizon to matter.
    gaps = np.diff(timeline.launches[:fitted])[-3:]
    if (
        inside == len(timeline.waves)
        and len(gaps) > 1
        and timeline.launches[-1] + gaps.max() < stop - horizon / 8
    ):
        return [
            f"This forecast assumes no new generation after {timeline.waves[-1][-1]}, though the line has "
            f"had one about every {counted(max(round(gaps.mean()), 1), timeline.calendar.period)}. If one is "
            "planned, add it with its launch date."
        ]
    return []
