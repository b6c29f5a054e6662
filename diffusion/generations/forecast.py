"""A forecast of the coming periods from a fit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diffusion.calendar import check_horizon
from diffusion.errors import ModelInputError
from diffusion.generations.baselines import baseline, has_last_launch
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Ensemble
from diffusion.generations.ets import ETS, ets_quantiles
from diffusion.generations.fit import Fit
from diffusion.generations.folds import FoldForecast
from diffusion.generations.launch_totals import overall
from diffusion.generations.pool import Pool
from diffusion.generations.predict import DRAWS, predict, size_lift
from diffusion.generations.var import Autoregression
from diffusion.generations.variants import BASELINES, DIFFUSION_MODELS, is_ensemble

NO_HIERARCHY = (
    "Models 1 to 3 cannot forecast a generation that has no sales yet, since they do not link one generation "
    "to the next. Models 4 to 8 and default can."
)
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
    weights: dict[str, float]  # of the ensemble's members in the total
    folds: int  # that those weights were fitted to
    seed: int
    model_total: np.ndarray  # of the model alone
    moved_launch: pd.Timestamp | None = None  # by a what-if
    pool: Pool | None = None
    components: tuple[Forecast, ...] = ()  # of that pool: with comments and signals, and without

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
        return overall(draws, self.fit.timeline)


def forecast(
    fit: Fit,
    *,
    generation: str | None = None,
    horizon: int | None = None,
    past: Iterable[FoldForecast] = (),
    without_comments: Fit | None = None,
    seed: int = 0,
) -> Forecast:
    """From the first period not ended by the as-of date. An ensemble is fitted to the `past` folds.

    Given a fit `without_comments`, the two forecasts are pooled, with a weight from those folds too.
    """
    past = list(past)
    own = _forecast(fit, generation, horizon, past, seed)
    if without_comments is None:
        return own
    plain = _forecast(without_comments, own.generation, horizon, past, seed)
    return pooled(Pool.fit(past, fit.model, fit.timeline, fit.used_amounts), own, plain)


def pooled(pool: Pool, own: Forecast, plain: Forecast) -> Forecast:
    """Whole draws are taken from one or the other, so paths stay coherent and what-ifs stay paired."""
    shares = zip(own.weights.items(), plain.weights.values(), strict=True)
    return replace(
        own,
        total=pool.draws(own.total, plain.total),
        model_total=pool.draws(own.model_total, plain.model_total),
        by_generation={
            name: pool.draws(draws, plain.by_generation[name]) for name, draws in own.by_generation.items()
        },
        weights={name: pool.weight * ours + (1 - pool.weight) * theirs for (name, ours), theirs in shares},
        pool=pool,
        components=(own, plain),
    )


def _forecast(
    fit: Fit, generation: str | None, horizon: int | None, past: list[FoldForecast], seed: int
) -> Forecast:
    timeline = fit.timeline
    horizon = check_horizon(horizon, fit.history.period)
    if generation is None:
        generation = _default_generation(fit, horizon)
    timeline.cohort_of(generation)
    members, by_generation = member_forecasts(fit, generation, horizon, seed)
    total = model_total = members[fit.model]
    weights, folds = {fit.model: 1.0}, 0
    if is_ensemble(fit.model):
        ensemble = Ensemble.fit(past, fit.model, timeline)
        total, weights, folds = ensemble.combine(members), ensemble.weights(members), ensemble.folds
        by_generation = allocate(total, model_total, by_generation, timeline)
    if by_generation and generation not in by_generation:
        by_generation[generation] = np.zeros_like(total)
    periods = timeline.calendar.starts(timeline.now, timeline.now + horizon)
    return Forecast(fit, generation, periods, total, by_generation, weights, folds, seed, model_total)


def member_forecasts(
    fit: Fit, generation: str, horizon: int, seed: int
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The total's draws from the model and any members beside it, and the model's by generation."""
    timeline = fit.timeline
    stop = timeline.now + horizon
    if fit.model in BASELINES:
        return {fit.model: baseline(fit.model, timeline, stop, DRAWS, seed)[:, -horizon:]}, {}
    if fit.model == "var":
        draws = Autoregression.of(fit.history, timeline).predict(stop - timeline.length, DRAWS, seed)
        return {fit.model: draws[:, -horizon:] * timeline.scale}, {}

    if (
        not DIFFUSION_MODELS[fit.model].hierarchical
        and timeline.cohort_of(generation) >= timeline.fitted_cohorts
    ):
        raise ModelInputError(NO_HIERARCHY)
    design = fit.design.through(stop)
    by_generation = {name: draws[:, -horizon:] for name, draws in predict(fit, design, seed).items()}
    members = {fit.model: np.sum(list(by_generation.values()), axis=0)}
    if is_ensemble(fit.model):
        # The others see only past sales. Left as they are, they would dilute all else that is known.
        lift, known = size_lift(fit, design, by_generation, seed), fit.imputed
        others = {ETS: ets_quantiles(fit.arrays, stop - timeline.length, DRAWS) * known.scale}
        for name in BASELINES if has_last_launch(timeline) else BASELINES[:1]:
            others[name] = baseline(name, known, stop, DRAWS, seed)
        members |= {name: draws[:, -horizon:] * lift for name, draws in others.items()}
    return members, by_generation


def _default_generation(fit: Fit, horizon: int) -> str:
    """The next to launch within the horizon, unless the last launch is much nearer; or else the last."""
    timeline, as_of = fit.timeline, fit.history.as_of
    dates = fit.history.launches.launch
    launched = dates[dates <= as_of].nunique()
    coming = timeline.launched_before(timeline.now + horizon) > launched
    if coming and dates[dates > as_of].min() - as_of <= _LOOKING_AHEAD * (
        as_of - dates[dates <= as_of].max()
    ):
        return timeline.cohorts[launched][-1]
    return timeline.cohorts[launched - 1][-1]


def allocate(
    total: np.ndarray, model_total: np.ndarray, parts: dict[str, np.ndarray], timeline: Timeline
) -> dict[str, np.ndarray]:
    """`total` split as the model split its own. Where that was nothing, it goes to the newest on sale."""
    allocated = {name: total * (draws / np.maximum(model_total, 1e-300)) for name, draws in parts.items()}
    for period in np.flatnonzero((model_total == 0).any(axis=0)).tolist():
        newest = timeline.cohorts[timeline.launched_before(timeline.now + period + 1) - 1][-1]
        allocated[newest][:, period] += np.where(model_total[:, period] == 0, total[:, period], 0.0)
    return allocated


def additive_medians(total: np.ndarray, parts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each part's middle in each period, such that they add up to the total's median.

    Medians of skewed parts fall short of their sum's median. So each part is read at the one common rank,
    close to the middle, at which they add up.
    """
    ordered = np.sort(np.array(list(parts.values())), axis=1)
    sums, ranks = ordered.sum(axis=0), np.arange(len(total))
    middles = np.empty((len(parts), total.shape[1]))
    for period, median in enumerate(np.median(total, axis=0)):
        rank = np.interp(median, sums[:, period], ranks)
        middles[:, period] = [np.interp(rank, ranks, part[:, period]) for part in ordered]
    return dict(zip(parts, middles.clip(*np.quantile(ordered, [0.1, 0.9], axis=1)), strict=True))
