"""The fixed inputs of one model variant on one history. Arrays are (cohorts, periods) unless said.

In the extended model, a spike that has stopped selling is off sale, and its empty periods are not fitted. A
forecast below the level at which earlier runs stopped is zero.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from diffusion.generations.data.covariates import Covariates, PrelaunchScores, Term
from diffusion.generations.data.history import History
from diffusion.generations.data.shape import Shape, run_ends
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.variants import DIFFUSION_MODELS, Variant

_BURST_DAYS, _SPIKE_BURST_DAYS = 7.0, 1.0  # a spike opens with its pre-orders
_MINOR_SHARE = 0.15
_SPIKE_OFFSET_SHARE = 0.05  # of its mean sales


@dataclass(frozen=True)
class Design:
    """Covers the first `cohorts` cohorts and `periods` periods. For a forecast they reach past the sales."""

    timeline: Timeline
    variant: Variant
    covariates: Covariates
    shape: Shape
    cohorts: int
    periods: int

    @classmethod
    def of(cls, history: History, model: str) -> Design:
        timeline, variant = Timeline.of(history), DIFFUSION_MODELS[model]
        covariates = Covariates.of(history, timeline, variant)
        return cls(
            timeline, variant, covariates, Shape.of(timeline), timeline.fitted_cohorts, timeline.length
        )

    def through(self, periods: int) -> Design:
        return replace(self, cohorts=self.timeline.launched_before(periods), periods=periods)

    @property
    def has_spikes(self) -> bool:
        return self.variant.extended and self.shape.kind == "spike"

    @cached_property
    def ends(self) -> np.ndarray:
        """By cohort, the period from which it is off sale; inf if there is none."""
        return run_ends(self.timeline) if self.has_spikes else np.full(len(self.timeline.cohorts), np.inf)

    @cached_property
    def least_figure(self) -> float:
        """Normalised sales at which runs have usually been taken off sale; zero if none has."""
        timeline = self.timeline
        if not np.isfinite(self.ends).any():
            return 0.0
        total = timeline.normalised(timeline.total)
        last_figures = total[:-1][(total[:-1] > 0) & (total[1:] == 0)]
        return min(float(np.median(last_figures)), self.log_offset[-1] / 10) if len(last_figures) else 0.0

    @cached_property
    def exposure(self) -> np.ndarray:
        """The share of each period in which the cohort is on sale."""
        return np.diff(self._edge_ages)

    @cached_property
    def midpoint_ages(self) -> np.ndarray:
        return (self._edge_ages[:, 1:] + self._edge_ages[:, :-1]) / 2

    @cached_property
    def burst_profile(self) -> np.ndarray:
        """The share of a launch's opening burst that falls in each period."""
        days = _SPIKE_BURST_DAYS if self.has_spikes else _BURST_DAYS
        return -np.diff(np.exp(-self._edge_ages * self.timeline.calendar.days / days))

    @cached_property
    def overlap(self) -> np.ndarray:
        """For all cohorts but the last, the share of each period in which the successor can take sales."""
        partial = self.variant.extended and not self.timeline.is_stock
        launched = (np.arange(self.periods) + 1 - self.timeline.launches[1 : self.cohorts, None]).clip(0, 1)
        return launched if partial else np.ones_like(launched)

    @cached_property
    def rate_terms(self) -> dict[Term, np.ndarray]:
        return self.covariates.rate_terms(self.timeline, self.variant, self.cohorts, self.periods)

    @cached_property
    def prelaunch(self) -> PrelaunchScores:
        return self.covariates.standardised(self.cohorts, self.timeline.fitted_cohorts)

    @cached_property
    def season_basis(self) -> np.ndarray:
        """(periods, Fourier terms), with no terms in the paper's models."""
        basis, _ = self.timeline.calendar.season_basis(self.periods)
        return basis if self.variant.extended else basis[:, :0]

    @cached_property
    def observed(self) -> np.ndarray:
        """The cells of `Timeline.observed` that tell what demand was."""
        return np.where(self.timeline.limited, np.nan, self._on_sale)

    @cached_property
    def lower_bounds(self) -> np.ndarray:
        """And those that tell what it was at least."""
        return np.where(self.timeline.limited & (self._on_sale > 0), self._on_sale, np.nan)

    @cached_property
    def log_offset(self) -> np.ndarray:
        """As `Timeline.log_offset`. A spike is measured against its own run, not the lull before it."""
        timeline = self.timeline
        if not self.has_spikes:
            return timeline.log_offset
        mean = np.nansum(timeline.normalised(timeline.total)) / timeline.fitted_cohorts / self.shape.life
        return np.maximum(np.full(timeline.length + 1, _SPIKE_OFFSET_SHARE * mean), timeline.resolution)

    @cached_property
    def observation_age(self) -> np.ndarray:
        """For each period with sales: from 0 for the latest towards 1 for the oldest."""
        length = self.timeline.length
        return np.arange(length)[::-1] / max(length, 3 * self.timeline.cycle)

    @cached_property
    def is_minor(self) -> np.ndarray:
        """Shaped like `observed`: a superseded cohort that is a small part of the line, or a spike's tail."""
        observed, timeline = self.timeline.observed, self.timeline
        small = np.zeros(observed.shape, bool)
        small[:, 1:] = observed[:, :-1] < _MINOR_SHARE * timeline.normalised(timeline.interpolated_total)[:-1]
        successors = np.append(timeline.launches[1 : timeline.fitted_cohorts], [np.inf, np.inf])
        periods, launches = np.arange(timeline.length), timeline.launches[: timeline.fitted_cohorts]
        latest = launches[np.searchsorted(launches, periods + 1) - 1]
        tails = np.vstack([periods - launches[:, None], periods - latest]) > self.shape.life
        return (self.variant.extended & small & (periods > successors[:, None])) | (self.has_spikes & tails)

    @property
    def observations(self) -> np.ndarray:
        """The known cells of `observed`, row by row, in the history's own unit."""
        return self.timeline.scale * self.observed[np.isfinite(self.observed)]

    @property
    def coordinates(self) -> dict[str, Any]:
        """The labels along each dimension of the PyMC model and its posterior."""
        timeline = self.timeline
        generations, periods = timeline.labels[: self.cohorts], timeline.calendar.starts(0, self.periods)
        series = [*generations, "total"]
        cells = np.argwhere(np.isfinite(self.observed))
        return {
            "generation": generations,
            "period": periods,
            "harmonic": np.arange(self.season_basis.shape[1]),
            "observation": [f"{series[row]} {periods[column].date()}" for row, column in cells],
        }

    @cached_property
    def _on_sale(self) -> np.ndarray:
        """`Timeline.observed`, without the figures from after a run's end."""
        timeline = self.timeline
        periods, cohorts = np.arange(timeline.length), slice(timeline.fitted_cohorts)
        ended = periods >= self.ends[cohorts, None]
        silent = (ended | (periods + 1 <= timeline.launches[cohorts, None])).all(axis=0)
        return np.where(np.vstack([ended, silent]), np.nan, timeline.observed)

    @cached_property
    def _edge_ages(self) -> np.ndarray:
        """Periods on sale at the periods' edges, (cohorts, periods + 1)."""
        edges = np.minimum(np.arange(self.periods + 1), self.ends[: self.cohorts, None])
        return np.maximum(edges - self.timeline.launches[: self.cohorts, None], 0.0)
