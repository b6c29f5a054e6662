"""How a generation's parameters follow from its predecessors' and from the talk before its launch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from diffusion.inference.mixture import Component, Mixture

_FIRST_SIZE_SD = 1.5
_SURPRISES = np.array([0.04, 0.08, 0.16, 0.32, 0.64])  # standard deviations of log size
_YEARLY_SURPRISE = 0.17
_TALK_IS_USELESS = 0.4
_EARLY_DOUBT = (
    0.35  # added after two launches, and less after more: wrong talk costs most when it is untested
)
_GROWTH_CHANCE = 0.4
_GROWTH_EFFECT = 0.4  # talk that sets growth acts on the added buyers alone, so it moves the whole less
_FURTHEST_TALK = 3.0


@dataclass(frozen=True)
class Talk:
    """Pre-launch signals in standard deviations of the launched waves', as (waves, signals)."""

    names: list[str]
    scores: np.ndarray  # unknown counts as average
    held: np.ndarray  # unknown counts as the predecessor's
    unseen: np.ndarray  # the share of each score that is a guess
    spread: np.ndarray  # one standard deviation, in the signal's own terms
    launches: int  # that have both talk and sales

    @classmethod
    def of(cls, names: list[str], values: np.ndarray, seen: np.ndarray, fitted: int) -> Talk:
        if not names:
            return cls([], values, values, values, np.zeros(0), 0)
        smallest = np.array([0.1 if name == "volume" else 0.01 for name in names])
        spread = np.maximum(np.nanstd(values[:fitted], axis=0, ddof=1), smallest)
        raw = (values - np.nanmean(values[:fitted], axis=0)) / spread
        raw = raw.clip(-_FURTHEST_TALK / np.minimum(spread / smallest / 3, 1), None)
        raw = raw.clip(None, _FURTHEST_TALK / np.minimum(spread / smallest / 3, 1))
        trust = np.isfinite(raw) * np.sqrt(seen)[:, None]
        held, last = np.zeros_like(raw), raw[np.isfinite(raw).argmax(axis=0), np.arange(len(names))]
        for wave, row in enumerate(np.nan_to_num(raw)):
            held[wave] = last = trust[wave] * row + (1 - trust[wave]) * last
        return cls(
            names,
            trust * np.nan_to_num(raw),
            held,
            1 - trust**2,
            spread,
            int(np.isfinite(raw[:fitted]).any(axis=1).sum()),
        )


def unlinked(waves: int, centre: float, sd: float) -> Mixture:
    return Mixture.normal(centre, np.full(waves, sd))


def regression(talk: Talk, centre: float, sd: float, noises: Sequence[float]) -> Mixture:
    """Eq. 4: value = intercept + lag x predecessor's + shrunk coefficients x talk + noise, about `centre`."""
    waves, signals = talk.scores.shape
    steps = np.subtract.outer(np.arange(waves), np.arange(waves))
    later = np.arange(waves) > 0
    terms = talk.scores * later[:, None]
    components = []
    for lag, noise in product((0.0, 0.5, 0.9), noises):
        echo = np.tril(lag ** np.abs(steps))
        shocks = np.diag(np.where(later, noise, sd) ** 2) + np.outer(later, later) * sd**2 * (1 - lag**2)
        shrunk = np.full(signals, np.median(noises) / np.sqrt(max(signals, 1)))
        mean = np.full(waves, centre)
        components.append(Component(1.0, mean, echo @ shocks @ echo.T, echo @ terms, terms, None, shrunk))
    return Mixture.of(components, signals)


def drift(waves: int, centre: float, sd: float, step: float) -> Mixture:
    """A shared level, from which each wave strays in a way that its successor mostly inherits."""
    kinship = 0.8 ** np.abs(np.subtract.outer(np.arange(waves), np.arange(waves))) / (1 - 0.8**2)
    return Mixture.of([Component(1.0, np.full(waves, centre), sd**2 + step**2 * kinship)])


def sizes(talk: Talk, centre: float, young: float, years: float) -> Mixture:
    """Log total sizes: a trend, surprises that partly last, and talk that either matters or does not.

    `young` is the prior chance that the line is in a young market, whose growth starts fast and slows.
    Surprises are likelier to be large the more `years` lie between launches.
    """
    trends = list(_trends(len(talk.scores), centre, young, years))
    return Mixture.of([told for trend in trends for told in _with_talk(trend, talk)], len(talk.names))


@dataclass(frozen=True)
class _Regime:
    """A kind of line. What is left of a surprise's variance after `lasting` and `turning` passes at once."""

    growth: float  # the mean first step in log size
    growth_sd: float
    damping: float  # the share of a step that the next one keeps
    lasting: float  # the share of a surprise's variance that stays in the level
    turning: float  # the share that changes the growth
    calming: float = 1.0  # how surprises shrink from one launch to the next


_YOUNG = _Regime(0.8, 0.5, 0.65, lasting=0.3, turning=0.15, calming=0.85)
_SETTLED = (_Regime(0, 0.15, 0.9, 0.8, 0), _Regime(0, 0.15, 0.9, 0.2, 0), _Regime(0, 0.3, 0.8, 0.2, 0.6))


def _trends(waves: int, centre: float, young: float, years: float) -> Iterator[Component]:
    order = np.arange(waves)
    later = np.tril(np.ones((waves, waves)))[:, 1:]
    chances = np.exp(-0.5 * (np.log(_SURPRISES / (_YEARLY_SURPRISE * np.sqrt(years))) / 0.85) ** 2)
    regimes = {_YOUNG: young} | dict.fromkeys(_SETTLED, (1 - young) / len(_SETTLED))
    for regime, weight in regimes.items():
        # Column k is the path of the level after a step in growth at launch k + 1.
        turns = later @ np.tril(regime.damping ** np.abs(np.subtract.outer(order[1:], order[1:])))
        path = later @ regime.damping ** order[:-1]
        calm = np.maximum(regime.calming ** (order - 2.0), 0.4) ** 2
        surprises = (
            regime.lasting * later * calm[1:] @ later.T
            + regime.turning * turns * calm[1:] @ turns.T
            + (1 - regime.lasting - regime.turning) * np.diag(calm)
        )
        known = _FIRST_SIZE_SD**2 + regime.growth_sd**2 * np.outer(path, path)
        for surprise, chance in zip(_SURPRISES, chances, strict=True):
            yield Component(weight * chance, centre + regime.growth * path, known + surprise**2 * surprises)


def _with_talk(trend: Component, talk: Talk) -> Iterator[Component]:
    """The trend alone, and with each signal in turn setting either a wave's size or its growth."""
    if not talk.names:
        yield trend
        return
    useless = _TALK_IS_USELESS + _EARLY_DOUBT / (talk.launches - 1)
    yield replace(trend, weight=trend.weight * useless)
    is_volume = np.array([name == "volume" for name in talk.names])
    chances = np.where(is_volume, max(len(talk.names) - 1, 1), 1.0)
    chances *= (1 - useless) / chances.sum()
    # If volume matters, more is better, and at most about in proportion. A share may cut either way.
    means, sds = np.where(is_volume, 0.6 * talk.spread, 0.0), np.where(is_volume, 0.4 * talk.spread, 0.25)
    growth_terms = talk.scores * (np.arange(len(talk.scores)) > 0)[:, None]
    forms = [
        (1 - _GROWTH_CHANCE, 1.0, talk.held, talk.held),
        (_GROWTH_CHANCE, _GROWTH_EFFECT, np.cumsum(growth_terms, axis=0), growth_terms),
    ]
    for (index, chance), (share, strength, loadings, terms) in product(enumerate(chances), forms):
        mean, sd = (strength * values * (np.arange(len(chances)) == index) for values in (means, sds))
        guessed = np.diag(talk.unseen[:, index] * (mean[index] ** 2 + sd[index] ** 2))
        weight = trend.weight * chance * share
        yield Component(weight, trend.mean, trend.covariance + guessed, loadings, terms, mean, sd)
