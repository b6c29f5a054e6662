"""Samples one model's posterior on a launch's first purchases and, if there is one, its survey."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from diffusion.inference.diagnostics import Diagnostics
from diffusion.inference.nuts import Density, find_mode, sample
from diffusion.social.checks import PredictiveCheck, predictive_check
from diffusion.social.data import Launch, Survey
from diffusion.social.kernels.density import log_posterior, trace
from diffusion.social.kernels.workspace import kernel_data
from diffusion.social.priors import MODELS, Segments

# A variant whose mode is this far below the other's in log density is not worth sampling.
_MAX_MODE_GAP = 25


@dataclass(frozen=True)
class Fit:
    """Posterior draws, each array's first axis. People are counted as in `Launch.counts`.

    `theta` is the kernel's coordinates. `adopted` (F) and `hazard` are by period and segment, and `mean`, of
    first purchases, is by period. `log_likelihood` is its posterior mean.
    """

    variant: int
    original: bool
    theta: np.ndarray
    m: np.ndarray
    noise: np.ndarray
    segments: Segments
    adopted: np.ndarray
    hazard: np.ndarray
    mean: np.ndarray
    log_likelihood: float
    diagnostics: Diagnostics


@dataclass(frozen=True)
class SurveyFit:
    """`weight` is what one respondent counted for."""

    fit: Fit
    check: PredictiveCheck
    weight: float = 1.0


def fit_with_survey(model: str, launch: Launch, survey: Survey, seed: int) -> SurveyFit:
    """Real people differ more than the model's do, and answers that vary more carry less information.

    So an overdispersed survey is fitted again at a lower weight, as in quasi-likelihood.
    """

    def fit_at(weight: float) -> SurveyFit:
        fit = fit_model(model, launch, survey.weighted(weight), seed)
        check = predictive_check(fit.variant, fit.theta, launch, survey, original=fit.original)
        return SurveyFit(fit, check, weight)

    unweighted = fit_at(1.0)
    dispersion = unweighted.check.dispersion
    return unweighted if dispersion == 1 else fit_at(1 / min(dispersion, survey.respondents))


def fit_model(model: str, launch: Launch, survey: Survey | None, seed: int) -> Fit:
    """The extended model if a survey covers recommendations, and otherwise the original.

    Of the asymmetric model's two variants, returns the one with the higher mean log-likelihood.
    """
    original = survey is None or not survey.covers_recommendations
    candidates = (kernel_data(variant, launch, survey, original=original) for variant in MODELS[model])
    densities = [Density(log_posterior, data) for data in candidates]
    if len(densities) > 1:
        at_mode = np.array([density(find_mode(density, _starts(density, seed)))[0] for density in densities])
        densities = list(compress(densities, at_mode > at_mode.max() - _MAX_MODE_GAP))
    return max((_sample(density, seed) for density in densities), key=lambda fit: fit.log_likelihood)


def _starts(density: Density, seed: int) -> np.ndarray:
    """Spread over the number of eventual adopters, along which the posterior can have two modes."""
    starts = np.random.default_rng(seed).normal(0, 0.5, (8, len(density.data.priors)))
    starts[:, 0] = np.linspace(-2.5, 1.5, len(starts))
    return starts


def _sample(density: Density, seed: int) -> Fit:
    posterior = sample(
        density, _starts(density, seed), seed=seed, draws=600, tune=200, pilot=133, target_accept=0.93
    )
    theta, data = posterior.draws, density.data
    log_density, arrays = trace(theta, data, "market", "segments", "states", "periods")
    market, records, states, periods = arrays
    segments = Segments._make(records[name] for name in Segments._fields)
    return Fit(
        variant=data.variant,
        original=data.original,
        theta=theta,
        m=market["m"][:, 0],
        noise=market["noise"][:, 0],
        segments=segments._replace(target=segments.target[0]),
        adopted=states["adopted"],
        hazard=1 - states["survival"][:, :-1],
        mean=periods["mu"],
        log_likelihood=float(np.mean(log_density + (theta**2).sum(axis=1) / 2)),
        diagnostics=posterior.diagnostics,
    )
