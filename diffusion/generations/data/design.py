"""The fixed inputs of one model variant on one history. Arrays are (cohorts, periods) unless said."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from diffusion.generations.data.covariates import Covariates, PrelaunchScores, Term
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.variants import DIFFUSION_MODELS, Variant

_BURST_DAYS = 7.0
_MINOR_SHARE = 0.15


@dataclass(frozen=True)
class Design:
    """Covers the first `cohorts` cohorts and `periods` periods. For a forecast they reach past the sales."""

    timeline: Timeline
    variant: Variant
    covariates: Covariates
    cohorts: int
    periods: int

    @classmethod
    def of(cls, history: History, model: str) -> Design:
        timeline, variant = Timeline.of(history), DIFFUSION_MODELS[model]
        covariates = Covariates.of(history, timeline, variant)
        return cls(timeline, variant, covariates, timeline.fitted_cohorts, timeline.length)

    def through(self, periods: int) -> Design:
        return replace(self, cohorts=self.timeline.launched_before(periods), periods=periods)

    @cached_property
    def exposure(self) -> np.ndarray:
        """The share of each period that lies after the launch."""
        return np.diff(self._edge_ages)

    @cached_property
    def midpoint_ages(self) -> np.ndarray:
        return (self._edge_ages[:, 1:] + self._edge_ages[:, :-1]) / 2

    @cached_property
    def burst_profile(self) -> np.ndarray:
        """The share of a launch's opening burst that falls in each period."""
        return -np.diff(np.exp(-self._edge_ages * self.timeline.calendar.days / _BURST_DAYS))

    @cached_property
    def overlap(self) -> np.ndarray:
        """For all cohorts but the last, the share of each period in which the successor can take sales."""
        partial = self.variant.extended and not self.timeline.is_stock
        return self.exposure[1:] if partial else np.ones_like(self.exposure[1:])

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
    def observation_age(self) -> np.ndarray:
        """For each period with sales: from 0 for the latest towards 1 for the oldest."""
        length = self.timeline.length
        return np.arange(length)[::-1] / max(length, 3 * self.timeline.cycle)

    @cached_property
    def is_minor(self) -> np.ndarray:
        """Shaped like `Timeline.observed`: where a superseded cohort had become a small part of the line."""
        observed, timeline = self.timeline.observed, self.timeline
        small = np.zeros(observed.shape, bool)
        small[:, 1:] = observed[:, :-1] < _MINOR_SHARE * timeline.normalised(timeline.interpolated_total)[:-1]
        successors = np.append(timeline.launches[1 : timeline.fitted_cohorts], [np.inf, np.inf])
        return self.variant.extended & small & (np.arange(timeline.length) > successors[:, None])

    @property
    def observations(self) -> np.ndarray:
        """The known cells of `Timeline.observed`, row by row, in the history's own unit."""
        observed = self.timeline.observed
        return self.timeline.scale * observed[np.isfinite(observed)]

    @property
    def coordinates(self) -> dict[str, Any]:
        """The labels along each dimension of the PyMC model and its posterior."""
        timeline = self.timeline
        generations, periods = timeline.labels[: self.cohorts], timeline.calendar.starts(0, self.periods)
        series = [*generations, "total"]
        cells = np.argwhere(np.isfinite(timeline.observed))
        return {
            "generation": generations,
            "period": periods,
            "harmonic": np.arange(self.season_basis.shape[1]),
            "observation": [f"{series[row]} {periods[column].date()}" for row, column in cells],
        }

    @cached_property
    def _edge_ages(self) -> np.ndarray:
        """Periods since launch at the periods' edges, (cohorts, periods + 1)."""
        return np.maximum(np.arange(self.periods + 1) - self.timeline.launches[: self.cohorts, None], 0.0)
