"""How a generation's parameters follow from its predecessors' and from the signals before its launch.

Each function states a linear Gaussian hierarchy over the cohorts g, with its scales on a grid, and returns
its marginal: the mixture of normals that is left once the hierarchy's own parameters are integrated out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from diffusion.generations.data.covariates import PrelaunchScores, covariate
from diffusion.inference.mixture import Component, NormalMixture, Regression

_FIRST_SIZE_SD = 1.5
_INNOVATION_SCALES = np.array([0.04, 0.08, 0.16, 0.32, 0.64])  # standard deviations of log size
_EXCLUSION_PROBABILITY = 0.2  # that no signal has any effect
_EARLY_EXCLUSION = 0.3  # added after two launches, and less after more: an untested signal costs most
_INCLUSION_ODDS = {"count": 2.0, "amount": 2.0, "share": 1.0}  # each is divided among the signals of its kind
_GROWTH_PROBABILITY = 0.25  # that a signal acts on growth, and not on the level
_GROWTH_EFFECT = 0.4  # growth is the added buyers alone, so the effect on the whole is smaller


def autoregression(
    signals: PrelaunchScores, mean: float, sd: float, scales: Sequence[float]
) -> NormalMixture:
    """The paper's eq. 4, for deviations x from `mean`:

        x_1 ~ N(0, sd),    x_g = a + rho x_{g-1} + b' z_g + N(0, scale)

    rho is 0, 0.5 or 0.9, a ~ N(0, sd sqrt(1 - rho^2)), and the coefficients b have a ridge prior.
    """
    cohorts, regressors = signals.z.shape
    later = np.arange(cohorts) > 0
    direct = signals.z * later[:, None]
    ridge_sd = np.full(regressors, np.median(scales) / np.sqrt(max(regressors, 1)))
    components = []
    for rho, scale in product((0.0, 0.5, 0.9), scales):
        response = np.tril(_ar1_correlation(rho, cohorts))
        shocks = np.diag(np.where(later, scale, sd) ** 2) + np.outer(later, later) * sd**2 * (1 - rho**2)
        regression = Regression(response @ direct, direct, np.zeros(regressors), ridge_sd)
        components.append(Component(1.0, np.full(cohorts, mean), response @ shocks @ response.T, regression))
    return NormalMixture.of(components, regressors)


def drift(cohorts: int, mean: float, sd: float, innovation_sd: float) -> NormalMixture:
    """x_g = level + d_g, with level ~ N(mean, sd) and d a stationary AR(1) with coefficient 0.8."""
    deviations = innovation_sd**2 * _ar1_correlation(0.8, cohorts) / (1 - 0.8**2)
    return NormalMixture.of([Component(1.0, np.full(cohorts, mean), sd**2 + deviations)])


def log_sizes(signals: PrelaunchScores, first: float, young: float, innovation: float) -> NormalMixture:
    """A damped local linear trend, plus a spike-and-slab regression on the signals:

        log size_g = level_g + transient_g + b' z_g
        level_g    = level_{g-1} + growth_g + innovation
        growth_g   = damping growth_{g-1} + innovation

    `first` is the mean of the first level. `young` is the prior probability of a young market, whose growth
    starts fast and slows. `innovation` is the likeliest standard deviation of the innovations.
    """
    regressions = list(_spike_and_slab(signals))
    components = [
        replace(
            trend, weight=trend.weight * probability, covariance=trend.covariance + extra, regression=slab
        )
        for trend in _trends(len(signals.z), first, young, innovation)
        for probability, slab, extra in regressions
    ]
    return NormalMixture.of(components, len(signals.names))


@dataclass(frozen=True)
class _Regime:
    """A kind of trend. The innovation variance that goes to neither level nor growth is transient."""

    growth_mean: float  # of the first step in log size
    growth_sd: float
    damping: float
    level_share: float
    growth_share: float
    scale_decay: float = 1.0  # of the innovations, from one launch to the next


_YOUNG = _Regime(0.8, 0.5, 0.65, level_share=0.3, growth_share=0.15, scale_decay=0.85)
_MATURE = (
    _Regime(0, 0.15, 0.9, level_share=0.8, growth_share=0),
    _Regime(0, 0.15, 0.9, level_share=0.2, growth_share=0),
    _Regime(0, 0.3, 0.8, level_share=0.2, growth_share=0.6),
)


def _trends(cohorts: int, first: float, young: float, innovation: float) -> Iterator[Component]:
    """A component for each regime and innovation scale."""
    order = np.arange(cohorts)
    # Column k of a response is the path of log size after a unit innovation at launch k + 1.
    level_response = np.tril(np.ones((cohorts, cohorts)))[:, 1:]
    scale_weights = np.exp(-0.5 * (np.log(_INNOVATION_SCALES / innovation) / 0.85) ** 2)
    regimes = {_YOUNG: young} | dict.fromkeys(_MATURE, (1 - young) / len(_MATURE))
    for regime, regime_weight in regimes.items():
        growth_response = level_response @ np.tril(_ar1_correlation(regime.damping, cohorts - 1))
        growth_path = level_response @ regime.damping ** order[:-1]
        variance = np.maximum(regime.scale_decay ** (order - 2.0), 0.4) ** 2
        innovations = (
            regime.level_share * level_response * variance[1:] @ level_response.T
            + regime.growth_share * growth_response * variance[1:] @ growth_response.T
            + (1 - regime.level_share - regime.growth_share) * np.diag(variance)
        )
        initial = _FIRST_SIZE_SD**2 + regime.growth_sd**2 * np.outer(growth_path, growth_path)
        mean = first + regime.growth_mean * growth_path
        for scale, weight in zip(_INNOVATION_SCALES, scale_weights, strict=True):
            yield Component(regime_weight * weight, mean, initial + scale**2 * innovations)


def _spike_and_slab(
    signals: PrelaunchScores,
) -> Iterator[tuple[float, Regression | None, np.ndarray | float]]:
    """No signal acts, or exactly one does, on the level or on growth.

    Each case is its probability, its regression, and the covariance that imputed signals add. As components
    of one mixture, the cases count by how well each explains the earlier launches.
    """
    if not signals.names:
        yield 1.0, None, 0.0
        return
    exclusion = _EXCLUSION_PROBABILITY + _EARLY_EXCLUSION / (signals.launches - 1)
    yield exclusion, None, 0.0

    declared = [covariate(name) for name in signals.names]
    kinds = [each.kind for each in declared]
    odds = np.array([_INCLUSION_ODDS[kind] / kinds.count(kind) for kind in kinds])
    inclusion = (1 - exclusion) * odds / odds.sum()
    per_z = np.diag(np.where(np.array(kinds) == "share", 1.0, signals.sd))
    on_growth = signals.z * (np.arange(len(signals.z)) > 0)[:, None]
    forms = [
        (1 - _GROWTH_PROBABILITY, 1.0, signals.z_carried_forward, signals.z_carried_forward),
        (_GROWTH_PROBABILITY, _GROWTH_EFFECT, np.cumsum(on_growth, axis=0), on_growth),
    ]
    for index, (probability, effect, loadings, direct) in product(range(len(declared)), forms):
        for weight, *moments in declared[index].size_slabs:
            mean, sd = (effect * value * per_z[index] for value in moments)
            imputed = np.diag(signals.missing_variance[:, index] * (mean[index] ** 2 + sd[index] ** 2))
            yield inclusion[index] * probability * weight, Regression(loadings, direct, mean, sd), imputed


def _ar1_correlation(rho: float, count: int) -> np.ndarray:
    return rho ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
