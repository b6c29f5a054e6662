"""One diffusion model laid over one history: its parameters, their priors, and its fixed inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffusion.generations import hierarchy
from diffusion.generations.data.covariates import Covariates
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.variants import DIFFUSION_MODELS, Settings
from diffusion.inference.mixture import Component, Mixture

# The extended model's single parameters, in the order in which the likelihood reads them.
EXTRAS = ("burst", "fade", "upgrade", "displacement", "memory", "gain", "past_noise", "minor_noise")
PRICE_PRIOR = (-0.5, 0.75)
_BURST_DAYS = 7.0
_MINOR_SHARE = 0.15

Parameters = dict[str, np.ndarray]  # each (draws, 1), (draws, waves) or (draws, terms), unconstrained


@dataclass(frozen=True)
class Design:
    """Covers the first `waves` waves and `periods` periods, which for a forecast reach beyond the sales."""

    timeline: Timeline
    settings: Settings
    covariates: Covariates
    waves: int
    periods: int

    @classmethod
    def of(cls, history: History, model: str) -> Design:
        timeline, settings = Timeline.of(history), DIFFUSION_MODELS[model]
        covariates = Covariates.of(history, timeline, settings)
        return cls(timeline, settings, covariates, timeline.fitted_waves, timeline.length)

    def through(self, periods: int) -> Design:
        return Design(
            self.timeline, self.settings, self.covariates, self.timeline.launched_before(periods), periods
        )

    @cached_property
    def ages(self) -> np.ndarray:
        """Each wave's age at the periods' edges, (waves, periods + 1)."""
        return np.maximum(np.arange(self.periods + 1) - self.timeline.launches[: self.waves, None], 0.0)

    @cached_property
    def burst(self) -> np.ndarray:
        """The share of a launch's opening rush that falls in each period."""
        return -np.diff(np.exp(-self.ages * self.timeline.calendar.days / _BURST_DAYS), axis=1)

    @cached_property
    def rate_terms(self) -> dict[str, np.ndarray]:
        return self.covariates.rate_terms(self.timeline, self.settings, self.waves, self.periods)

    @cached_property
    def season_basis(self) -> np.ndarray:
        basis, _ = self.timeline.calendar.season_basis(self.periods)
        return basis if self.settings.extended else basis[:, :0]

    @cached_property
    def pastness(self) -> np.ndarray:
        """From 0 for the latest sales towards 1 for the oldest, which may have been noisier."""
        length = self.timeline.length
        return np.arange(length)[::-1] / max(length, 3 * self.timeline.cycle)

    @cached_property
    def minor(self) -> np.ndarray:
        """Where an old wave had shrunk to a small part of the line, and so has a noise level of its own."""
        observed, timeline = self.timeline.observed, self.timeline
        small = np.zeros(observed.shape, bool)
        small[:, 1:] = observed[:, :-1] < _MINOR_SHARE * timeline.normalised(timeline.filled_total)[:-1]
        successors = np.append(timeline.launches[1 : timeline.fitted_waves], [np.inf, np.inf])
        return self.settings.extended & small & (np.arange(timeline.length) > successors[:, None])

    @cached_property
    def talk(self) -> hierarchy.Talk:
        known = self.covariates
        return hierarchy.Talk.of(
            known.prelaunch_names,
            known.prelaunch[: self.waves],
            known.seen[: self.waves],
            self.timeline.fitted_waves,
        )

    @cached_property
    def priors(self) -> dict[str, Mixture]:
        """Every block of parameters, in the order of the sampler's vector."""
        return self._extended_priors() if self.settings.extended else self._paper_priors()

    def is_per_wave(self, block: str) -> bool:
        if block.startswith("effect:"):
            return not self.settings.shared_effects
        return block in ("size", "q") or (block == "p" and self.settings.extended)

    def split(self, draws: np.ndarray) -> Parameters:
        edges = np.cumsum([prior.size for prior in self.priors.values()])[:-1]
        return dict(zip(self.priors, np.split(draws, edges, axis=1), strict=True))

    def cycle_size(self, wave: int) -> float:
        """The log of what the line sold, or had in use, in the cycle after a launch: a guess at size."""
        timeline = self.timeline
        begin = min(int(timeline.launches[wave]), timeline.length - 1)
        window = timeline.normalised(timeline.filled_total[begin : begin + int(np.ceil(timeline.cycle))])
        return float(np.log((window.max() if timeline.is_stock else window.mean() * timeline.cycle) + 1e-3))

    def _paper_priors(self) -> dict[str, Mixture]:
        def per_wave(centre: float, sd: float, *noises: float) -> Mixture:
            if self.settings.linked:
                return hierarchy.regression(self.talk, centre, sd, noises)
            return hierarchy.unlinked(self.waves, centre, sd)

        cycle = self.timeline.cycle
        typical = float(np.mean([self.cycle_size(wave) for wave in range(self.timeline.fitted_waves)]))
        priors = {
            "size": per_wave(typical - 1, 1.5, 0.6, 1.0, 1.6),
            "p": Mixture.normal(np.log(0.4 / cycle), 1.5),
            "q": per_wave(np.log(3 / cycle), 0.8, 0.2, 0.35),
            "noise": Mixture.normal(np.log(0.05), 1.5),
        }
        for name in self.rate_terms:
            sd = 1.0 if name == "price" else 0.3
            shared = self.settings.shared_effects
            priors[f"effect:{name}"] = Mixture.normal(0.0, sd) if shared else per_wave(0.0, sd, sd / 2)
        return priors

    def _extended_priors(self) -> dict[str, Mixture]:
        timeline, cycle = self.timeline, self.timeline.cycle
        years = timeline.cycle_years
        priors = {
            "size": hierarchy.sizes(self.talk, self.cycle_size(0), self._chance_of_young_market(), years),
            "p": hierarchy.drift(self.waves, np.log(0.6 / cycle), 1.3, 0.17 * years**0.25),
            "q": hierarchy.drift(self.waves, np.log(2 / cycle), 1.0, 0.13 * years**0.25),
            "noise": Mixture.normal(np.log(0.04 if timeline.is_stock else 0.12), 0.7),
        }
        for name in self.rate_terms:
            priors[f"effect:{name}"] = (
                Mixture.normal(*PRICE_PRIOR) if name == "price" else Mixture.normal(0.0, 0.03, 0.06, 0.15)
            )
        if self.season_basis.size:
            spread = (0.2 if timeline.is_stock else 1.0) / timeline.calendar.season_basis(1)[1] ** 0.75
            priors["season"] = Mixture.normal(0.0, 0.08 * spread, 0.15 * spread, 0.3 * spread)
        # An old generation fades beside its successor, or is withdrawn.
        fates = [
            Component(0.8, np.array([0.7]), np.eye(1) * 0.5),
            Component(0.2, np.array([2.5]), np.eye(1) * 2),
        ]
        extras = {
            "burst": Mixture.normal(np.log(0.05), 1.0),
            "fade": Mixture.normal(-2.5, 1.0),
            "upgrade": Mixture.normal(0.5, 1.0),
            "displacement": Mixture.of(fates),
            "memory": Mixture.normal(np.log(max(cycle / (1 if timeline.is_stock else 4), 1.0)), 0.6),
            "gain": Mixture.normal(1.5 if timeline.is_stock else 0.5, 1.0),
            "past_noise": Mixture.normal(0.3, 0.6),
            "minor_noise": Mixture.normal(-0.5, 0.7),
        }
        return priors | {name: extras[name] for name in EXTRAS}

    def _chance_of_young_market(self) -> float:
        """High if the first generation was still gathering pace when its cycle ended."""
        timeline = self.timeline
        end = int(timeline.launches[1]) if timeline.fitted_waves > 1 else timeline.length
        first = timeline.normalised(timeline.total[:end])
        sold = np.diff(first, prepend=0.0) if timeline.is_stock else first
        halves = [half[np.isfinite(half)] for half in np.array_split(sold, 2)]
        if min(map(len, halves)) == 0:
            return 0.2
        early, late = (max(half.mean(), 1e-6) for half in halves)
        return float(0.05 + 0.55 * late**3 / (late**3 + (1.5 * early) ** 3))
