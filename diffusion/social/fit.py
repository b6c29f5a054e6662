"""Fits one model to a launch's first purchases and, if there is one, its survey."""

from dataclasses import dataclass

import numpy as np

from diffusion.inference.diagnostics import Diagnostics
from diffusion.inference.nuts import Density, find_mode, sample
from diffusion.social import priors
from diffusion.social.data import Survey
from diffusion.social.kernels.density import COORDINATES, log_posterior, pack
from diffusion.social.kernels.purchases import follow
from diffusion.social.launch import Launch
from diffusion.social.segments import COLUMNS

VARIANTS = {
    "mixed": (priors.MIXED,),
    "asymmetric": (priors.INDEPENDENT, priors.LED),
    "heterogeneous": (priors.HETEROGENEOUS,),
}
# A case whose highest log density is this far below the other's is not worth sampling.
_HOPELESS = 25


@dataclass(frozen=True)
class Fit:
    """Posterior draws, each array's first axis. People are counted as in `Launch.people`."""

    variant: int
    original: bool
    segments: np.ndarray
    eventual: np.ndarray
    noise: np.ndarray
    adopted: np.ndarray
    resisted: np.ndarray
    expected: np.ndarray
    log_likelihood: float
    diagnostics: Diagnostics


def fit_model(model: str, launch: Launch, survey: Survey | None, *, original: bool, seed: int) -> Fit:
    """Of the asymmetric model's two cases, keeps the one with the higher mean log-likelihood."""
    variants = VARIANTS[model]
    if len(variants) > 1:
        peaks = {variant: _peak(variant, launch, survey, original, seed) for variant in variants}
        variants = tuple(variant for variant in variants if peaks[variant] > max(peaks.values()) - _HOPELESS)
    fits = [fit_variant(variant, launch, survey, original=original, seed=seed) for variant in variants]
    return max(fits, key=lambda fit: fit.log_likelihood)


def _peak(variant: int, launch: Launch, survey: Survey | None, original: bool, seed: int) -> float:
    data = packed(variant, launch, survey, original=original)
    return Density(log_posterior, data)(
        find_mode(Density(log_posterior, data), _starts(variant, original, seed))
    )[0]


def _starts(variant: int, original: bool, seed: int) -> np.ndarray:
    """Spread over the number of eventual adopters, along which the posterior can have two peaks."""
    size = (priors.ORIGINAL_COORDINATES if original else priors.EXTENDED_COORDINATES)[variant]
    starts = np.random.default_rng(seed).normal(0, 0.5, (8, size))
    starts[:, 0] = np.linspace(-2.5, 1.5, len(starts))
    return starts


def _counts(launch: Launch, survey: Survey | None) -> np.ndarray:
    """First purchases, blank from the last known period up to a later survey."""
    beyond = max(0, survey.period - launch.periods) if survey else 0
    return np.append(launch.people, np.full(beyond, np.nan))


def packed(variant: int, launch: Launch, survey: Survey | None, *, original: bool) -> np.ndarray:
    asked = survey or Survey(np.zeros((0, 4)), 0)
    return pack(
        variant, len(priors.SEGMENT_NAMES[variant]), original, launch.level, launch.scales,
        _counts(launch, survey), asked.period, asked.exactly_one, asked.all_eventual, asked.likelihood_rows(),
    )  # fmt: skip


def fit_variant(variant: int, launch: Launch, survey: Survey | None, *, original: bool, seed: int) -> Fit:
    data = packed(variant, launch, survey, original=original)
    scales, people = launch.scales, _counts(launch, survey)
    starts = _starts(variant, original, seed)
    posterior = sample(
        Density(log_posterior, data), starts, seed=seed, draws=600, tune=400, target_accept=0.93
    )

    draws = posterior.draws
    segments = np.zeros((len(draws), len(priors.SEGMENT_NAMES[variant]), COLUMNS))
    padded = np.pad(draws, ((0, 0), (0, COORDINATES - draws.shape[1])))
    built = [priors.build(z, variant, original, scales, out) for z, out in zip(padded, segments, strict=True)]
    eventual, noise = np.array(built).T
    paths = [follow(own, m, people, original) for own, m in zip(segments, eventual, strict=True)]
    adopted, resisted, expected = map(np.array, zip(*paths, strict=True))
    log_likelihood = np.mean([Density(log_posterior, data)(z)[0] + z @ z / 2 for z in draws[::3]])
    return Fit(
        variant, original, segments, eventual, noise, adopted, resisted, expected,
        float(log_likelihood), posterior.diagnostics,
    )  # fmt: skip
