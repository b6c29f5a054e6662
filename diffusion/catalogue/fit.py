"""Fits the hierarchy as of a cut-off, and gives what it says of one launch before that launch's own sales."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import plain
from diffusion.catalogue import refits
from diffusion.catalogue.curves import Observed, Population, pseudo_observations
from diffusion.catalogue.data import DAY, Catalogue, CommentSource, Origin
from diffusion.catalogue.effects import Effect, all_effects
from diffusion.catalogue.hierarchy import Posterior, learn_variances
from diffusion.catalogue.model import Noise
from diffusion.catalogue.refits import Refit

_CORRELATION_PRIOR_LAUNCHES = 10
_ANALOGUES = 5
_LABELS_KEPT = 6
_MOVABLE = ("season", "overlap", "volume")


@dataclass(frozen=True)
class Contribution:
    """What one effect adds to theta. `labels` has its largest named parts, on log size."""

    name: str
    source: str
    theta: list[float]
    labels: dict[str, float]
    spread: float = 0.0  # the standard deviation of what it adds to log size, among the earlier launches


@dataclass(frozen=True)
class Slopes:
    """An effect's coefficients for its raw regressors: a row each, and their covariance on log size."""

    mean: list[list[float]]
    size_covariance: list[list[float]]


@dataclass(frozen=True)
class Fit:
    """theta ~ N(mean, covariance) for one launch. The fields with defaults are filled only to explain it."""

    mean: np.ndarray
    covariance: np.ndarray
    population: Population
    launches: int  # that it was learned from
    sources: list[str]  # of the effects that it had
    comments: float = 0.0  # of this launch, by the cut-off
    contributions: list[Contribution] = field(default_factory=list)
    slopes: dict[str, Slopes] = field(default_factory=dict)
    analogues: dict[str, float] = field(default_factory=dict)  # each one's correlation with it

    def to_dict(self) -> dict[str, Any]:
        return plain(asdict(self))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Fit:
        shared = stored["population"]
        noise = Noise(np.array(shared["noise"]["scales"]), shared["noise"]["rho"])
        mean, covariance, gamma = (np.array(shared[name]) for name in ("mean", "covariance", "gamma"))
        rebuilt: dict[str, Any] = {
            "mean": np.array(stored["mean"]),
            "covariance": np.array(stored["covariance"]),
            "population": Population(mean, covariance, gamma, noise, shared["resolution"], shared["window"]),
            "contributions": [Contribution(**item) for item in stored["contributions"]],
            "slopes": {name: Slopes(**item) for name, item in stored["slopes"].items()},
        }
        return cls(**stored | rebuilt)


class Refitted:
    """One refit. Its rows are the pool, then the other launches that have sold, then those to forecast."""

    def __init__(
        self,
        catalogue: Catalogue,
        refit: Refit,
        population: Population,
        origins: list[Origin],
        informed: bool,
        comments: CommentSource | None,
    ) -> None:
        self._catalogue, self._refit, self._population = catalogue, refit, population
        self._lead = refit.lead if informed else max(refit.lead, 0)
        self._selling = refits.selling(catalogue, refit.window)
        last = catalogue.now(max(origin.cutoff for origin in origins))
        pool = refits.pool(catalogue, refit.now, refit.window)
        young = pool[refits.days_on_sale(catalogue, refit.now)[pool] < -self._lead]
        pool = np.setdiff1d(pool, young)
        since = np.flatnonzero((self._selling > refit.now) & (self._selling <= last))
        members = np.concatenate([pool, young, since])
        self._rows = np.concatenate([members, np.setdiff1d([origin.launch for origin in origins], members)])
        self._members = len(members)
        evidence, self._counts = None, np.zeros(len(self._rows))
        if informed and comments is not None:
            evidence = comments(refit.lead, catalogue.calendar.start(refit.now) - DAY, self._rows)
            self._counts = np.nansum(evidence.counts[self._rows][:, ::2], axis=1)
        self._effects = all_effects(
            catalogue, self._rows, len(pool), refit.lead, population, evidence, signals=informed
        )
        self._kernels, diagonals = zip(
            *(e.kernel(len(members), len(pool)) for e in self._effects), strict=True
        )
        self._offset = np.sum([effect.size_offset for effect in self._effects], axis=0)

        self._y, self._noise = np.zeros((2, len(members), len(population.mean)))
        self._ages_seen = np.full(len(members), -1)
        inside = np.arange(len(pool))
        self._observe(inside, refit.now)
        totals = np.diag(population.rotation @ population.covariance @ population.rotation.T)
        shares = np.array([effect.share for effect in self._effects])
        self._variances = [
            learn_variances(
                list(self._kernels), shares, self._y[inside, d], self._noise[inside, d], totals[d]
            )
            for d in range(len(population.mean))
        ]
        self._covariances, self._own = (
            [tau.combined(parts) for tau in self._variances] for parts in (self._kernels, diagonals)
        )
        errors = np.array([posterior.leave_one_out_errors for posterior in self._condition(inside)])
        scatter = errors @ errors.T + _CORRELATION_PRIOR_LAUNCHES * np.eye(len(population.mean))
        self._correlation = scatter / np.sqrt(np.outer(np.diag(scatter), np.diag(scatter)))
        self._latest: tuple[tuple[int, int], list[Posterior]] | None = None

    def fit(self, origin: Origin, explain: bool) -> Fit:
        at, posteriors = int(np.flatnonzero(self._rows == origin.launch)[0]), self._posteriors(origin.cutoff)
        known, population = posteriors[0].rows, self._population
        alphas = []
        means = self._offset[at] * population.along_size
        variances = np.zeros(len(population.mean))
        for d, posterior in enumerate(posteriors):
            cross = self._covariances[d][at, known]
            alpha, weights = posterior.solve(np.column_stack([posterior.y, cross]), without=at).T
            alphas.append(alpha)
            means[d] += cross @ alpha
            variances[d] = self._own[d][at] - cross @ weights + self._variances[d].residual
        back = np.linalg.inv(population.rotation)
        covariance = back @ (self._correlation * np.sqrt(np.outer(variances, variances))) @ back.T
        sources = list(dict.fromkeys(effect.source for effect in self._effects))
        reasons = self._reasons(at, posteriors, np.array(alphas), back) if explain else {}
        launches, comments = int(np.sum(known != at)), float(self._counts[at])
        return Fit(
            population.mean + back @ means, covariance, population, launches, sources, comments, **reasons
        )

    def _observe(self, members: np.ndarray, now: int) -> None:
        """Brings their pseudo-observations up to `now`. Only those still under way change."""
        ages = (now - self._catalogue.first_periods[self._rows[members]]).clip(0, self._refit.window)
        if len(stale := members[ages != self._ages_seen[members]]):
            observed = Observed.of(self._catalogue, self._rows[stale], now, self._population)
            self._y[stale], self._noise[stale] = pseudo_observations(observed, self._population)
            self._y[stale, 0] -= self._offset[stale]
            self._ages_seen[members] = ages

    def _condition(self, members: np.ndarray) -> list[Posterior]:
        return [
            Posterior.of(covariance, members, self._y[members, d], self._noise[members, d] + tau.residual)
            for d, (covariance, tau) in enumerate(zip(self._covariances, self._variances, strict=True))
        ]

    def _posteriors(self, cutoff: pd.Timestamp) -> list[Posterior]:
        """Given every launch that has sold by `cutoff`, and is old enough to be compared."""
        rows, now = self._rows[: self._members], self._catalogue.now(cutoff)
        age = (cutoff - pd.Timestamp(0)).days - self._catalogue.days[rows]
        known = np.flatnonzero((self._selling[rows] <= now) & (age >= -self._lead))
        if self._latest is None or self._latest[0] != (now, len(known)):
            self._observe(known, now)
            self._latest = (now, len(known)), self._condition(known)
        return self._latest[1]

    def _reasons(
        self, at: int, posteriors: list[Posterior], alphas: np.ndarray, back: np.ndarray
    ) -> dict[str, Any]:
        known, contributions, slopes = posteriors[0].rows, [], {}
        taus = np.array([variances.effects for variances in self._variances]).T
        for effect, kernel, tau in zip(self._effects, self._kernels, taus, strict=True):
            theta = back @ (tau * (alphas @ kernel[at, known]))
            theta[0] += effect.size_offset[at]
            labels: dict[str, float] = {}
            if effect.covariance is None:
                features = effect.features[known]
                coefficients = (tau[:, None] * alphas @ features).T @ back.T
                labels = _largest_parts(effect, effect.features[at], coefficients[:, 0])
                if effect.name in _MOVABLE and effect.source not in ("attributes", "signals"):
                    explained = features.T @ posteriors[0].solve(features, without=at)
                    spread = (tau[0] * np.eye(len(explained)) - tau[0] ** 2 * explained) / effect.scale**2
                    mean = coefficients / effect.scale + effect.size_slope * self._population.along_size
                    slopes[effect.name] = Slopes(mean.tolist(), spread.tolist())
            added = posteriors[0].leave_one_out_means(tau[0] * kernel[np.ix_(known, known)])
            contributions.append(
                Contribution(effect.name, effect.source, theta.tolist(), labels, added.std())
            )
        return {"contributions": contributions, "slopes": slopes, "analogues": self._analogues(at, known)}

    def _analogues(self, at: int, known: np.ndarray) -> dict[str, float]:
        """The launches whose size and shape the hierarchy ties most closely to this one's.

        Those that have been through the window are preferred, since they have a whole curve to show.
        """
        others = known[known != at]
        if len(whole := others[self._ages_seen[others] == self._refit.window]) >= 2 * _ANALOGUES:
            others = whole
        own, cross = np.zeros(len(self._rows)), np.zeros(len(others))
        for d, tau in enumerate(self._variances):
            weight = (
                1 / tau.intercept / (len(self._variances) - 1 if d else 1)
            )  # size counts as much as shape
            own += weight * (self._own[d] - tau.intercept)
            cross += weight * (self._covariances[d][at, others] - tau.intercept)
        correlations = cross / np.sqrt(own[at] * own[others] + 1e-12)
        nearest = np.argsort(-correlations, kind="stable")[:_ANALOGUES]
        return {self._catalogue.names[self._rows[others[i]]]: float(correlations[i]) for i in nearest}


def _largest_parts(effect: Effect, features: np.ndarray, coefficients: np.ndarray) -> dict[str, float]:
    """Of the words, only those that this launch's comments use more than others': they can be shown."""
    if not effect.labels:
        return {}
    shown = (np.array(effect.labels) != "") & ((features > 0) | (effect.source != "words"))
    parts = pd.Series((features * coefficients)[shown], np.array(effect.labels)[shown])
    return {**parts[parts > 0].nlargest(_LABELS_KEPT), **parts[parts < 0].nsmallest(_LABELS_KEPT)}
