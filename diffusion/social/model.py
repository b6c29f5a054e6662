"""The model in PyMC. This is the specification: `kernels` computes the same log posterior, faster.

Of a market of M, m people adopt in the end. F is the share of a segment of them that has adopted. An adopter
recommends to each of their `ties` with probability `a` a period, and n recommendations in a period lead to
adoption with probability 1 - (1-p)(1-q)^n. With n ~ Binomial(ties, a F) from each recommending segment,

    hazard    = 1 - (1-p) prod (1 - a q F)^ties      extended models
    hazard    = 1 - (1-p) (1 - sum a q ties F)       original models, where only that product is identified
    purchases ~ NegativeBinomial(mean = sum m share (1-F) hazard)

A fraction of a tie is a tie that is there that part of the time, which makes `ties` continuous.
"""

from functools import partial, reduce

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike
from pytensor.tensor import TensorVariable as Tensor

from diffusion.social.data import BLANK, Launch, Survey
from diffusion.social.priors import (
    CONTAMINATION,
    HETEROGENEOUS,
    INDEPENDENT,
    INNOVATOR_LED,
    MIN_NOISE,
    MIXED,
    SEGMENT_NAMES,
    Prior,
    Segments,
    priors,
)

# PyMC gives this one distribution no transform of its own, and a sampler would step outside (0, 1).
LogitNormal = partial(pm.LogitNormal, default_transform=pm.distributions.transforms.logodds)


def pymc_model(variant: int, launch: Launch, survey: Survey | None, *, original: bool) -> pm.Model:
    """One variant on a launch's first purchases and, if there is one, its survey."""
    prior, counts = (
        priors(variant, launch, original=original),
        launch.counts_to(survey.period if survey else 0),
    )
    known, total, market = np.flatnonzero(~np.isnan(counts)), np.nansum(counts), launch.market * launch.unit
    coords = {"segment": SEGMENT_NAMES[variant], "period": range(len(counts)), "known_period": known}
    with pm.Model(coords=coords) as model:
        remaining_potential = LogitNormal("remaining_potential", *prior["remaining_potential"])
        m = pm.Deterministic("m", total + (market - total) * remaining_potential)
        noise = pm.Deterministic("noise", MIN_NOISE + LogitNormal("excess_noise", *prior["excess_noise"]))
        segments = _segments(variant, prior, m, original)

        adopted, hazard, mean = _adoption(segments, m, counts, original)
        pm.Deterministic("F", adopted, dims=("period", "segment"))
        pm.Deterministic("mean", mean, dims="period")
        # So `noise` is the relative error, beyond Poisson, of a period with average purchases.
        size = 2 * mean / (noise**2 * (mean + launch.mean_count))
        # pm.NegativeBinomial itself would truncate purchases that were rescaled from thousands or shares.
        pm.CustomDist(
            "purchases", size[known], (size / (size + mean))[known],
            logp=pm.NegativeBinomial.logp, observed=counts[known], dims="known_period",
        )  # fmt: skip
        if survey is not None:
            eventual, never = _answer_probabilities(segments, adopted, hazard, survey, original)
            _observe_answers(survey, eventual, m / market * eventual + (1 - m / market) * never)
    return model


def _segments(variant: int, prior: dict[str, Prior], m: Tensor, original: bool) -> Segments:
    """Segments differ by ratios, scaled so that the launch starts alike in every variant."""
    initial_adopters = pm.LogNormal("initial_adopters", *prior["initial_adopters"])
    contagion = pm.LogNormal("contagion", *prior["contagion"])
    target = np.array([1, 1]) if variant == INNOVATOR_LED else np.arange(len(SEGMENT_NAMES[variant]))
    if variant == MIXED:
        share = p_level = level = pt.ones(1)
    elif variant == HETEROGENEOUS:
        names = "high_p_share", "high_q_share", "p_ratio", "q_ratio"
        high_p, high_q, p_ratio, q_ratio = (LogitNormal(name, *prior[name]) for name in names)
        share = pt.outer(pt.stack([1 - high_q, high_q]), pt.stack([1 - high_p, high_p])).ravel()
        p_level, level = pt.stack([p_ratio, 1, p_ratio, 1]), pt.stack([q_ratio, q_ratio, 1, 1])
    else:
        innovators = LogitNormal("innovator_share", *prior["innovator_share"])
        share = pt.stack([innovators, 1 - innovators])
        p_level = pt.stack([1, LogitNormal("p_ratio", *prior["p_ratio"])])
        level = pt.stack([pm.LogNormal("contagion_ratio", *prior["contagion_ratio"]), 1])
    share, p_level = pm.Deterministic("share", share, dims="segment"), p_level / (share @ p_level)
    p = pm.Deterministic("p", pt.sigmoid(pt.log(initial_adopters / m * p_level)), dims="segment")
    # a x ties x the target's q. `contagion` is the adoptions a period that one of the first adopters causes.
    product = contagion * level / ((share[target] * p_level) @ level)
    product = pm.Deterministic("segment_contagion", product, dims="segment")
    if original:
        return Segments(share, p, pt.ones_like(p), pt.ones_like(p), product, target)

    q = LogitNormal("typical_q", *prior["typical_q"])
    extra_ties = pm.LogNormal("extra_ties", *prior["extra_ties"])
    if variant in (MIXED, HETEROGENEOUS):
        q = level * pt.sigmoid(pm.math.logit(q) - pt.log(share @ level))
    else:
        extra_ties = pt.stack(
            [pm.LogNormal("innovator_extra_ties", *prior["innovator_extra_ties"]), extra_ties]
        )
        if variant == INDEPENDENT:
            odds_ratio = pm.LogNormal("q_odds_ratio", *prior["q_odds_ratio"])
            q = pt.stack([pt.sigmoid(pm.math.logit(q) + pt.log(odds_ratio)), q])
        else:
            q = pt.stack([0, q])
    q = pm.Deterministic("q", q, dims="segment")
    # The first term is a smooth max(1, a x ties): the fewest ties that keep `a` below one.
    ties = pm.Deterministic("ties", (1 + (product / q[target]) ** 4) ** 0.25 + extra_ties, dims="segment")
    return Segments(
        share, p, q, pm.Deterministic("a", product / q[target] / ties, dims="segment"), ties, target
    )


def _adoption(segments: Segments, m: Tensor, counts: np.ndarray, original: bool) -> list[Tensor]:
    """For each period: F at its start, the hazard, and the mean of first purchases."""
    share, p, q, a, ties, target = segments
    reaches = np.eye(len(target))[target]  # (source, target)
    persuasion, whole = (a * q[target])[:, None] * reaches, pt.floor(ties)[:, None]
    adopted, path = pt.zeros_like(p), []
    for count in counts:
        rate = persuasion * adopted[:, None]
        if original:
            unpersuaded = 1 - ties @ rate
        else:
            factors = (1 - rate) ** whole * (1 - (ties[:, None] - whole) * rate)
            unpersuaded = pt.prod(factors, axis=0, no_zeros_in_input=True)
        hazard = 1 - (1 - p) * pt.maximum(unpersuaded, 1e-12)
        mean = m * share @ ((1 - adopted) * hazard)
        path.append((adopted, hazard, mean))
        # A known count is split among the segments as the model expects. A missing one is taken as its mean.
        adopted += (1 - adopted) * pt.minimum(hazard if np.isnan(count) else hazard * count / mean, 1 - 1e-9)
    return [pt.stack(series) for series in zip(*path, strict=True)]


def _answer_probabilities(
    segments: Segments, adopted: Tensor, hazard: Tensor, survey: Survey, original: bool
) -> tuple[Tensor, Tensor]:
    """Of each distinct answer: for an eventual adopter, and for one who hears as much and never adopts."""
    received, bought, given = survey.likelihood_rows()[:, :3].astype(int).T
    periods, admitted = survey.period, 1 if survey.exactly_one else BLANK
    received = np.full_like(received, 1) if survey.exactly_one else received
    # waiting[s, segment, r] = P(r received in all, no adoption in the first s periods). BLANK is any r.
    waiting = pt.concatenate([pt.ones_like(hazard[:1]), pt.cumprod(1 - hazard[:periods], axis=0)])[..., None]
    # giving[s, segment, d] = P(d given | adoption in period s).
    giving = pt.ones_like(waiting[1:])
    if not original:
        by_count = _waiting(segments, adopted[:periods], np.arange(max(received.max(), 0) + 1), survey)
        trials = np.arange(periods)[::-1, None] * segments.ties
        waiting = pt.concatenate([by_count, waiting], axis=2)
        giving = pt.concatenate(
            [_binomial(np.arange(max(given.max(), 0) + 1), trials, segments.a), giving], axis=2
        )

    weights = segments.share / (segments.share @ waiting[0, :, admitted])
    waiting, non_adopter = waiting[..., received], (bought != 1) & (given <= 0)
    adopter = ((waiting[:-1] - waiting[1:]) * giving[..., given]).sum(axis=0)
    return weights @ (non_adopter * waiting[-1] + (bought != 0) * adopter), weights @ (
        non_adopter * waiting[0]
    )


def _waiting(segments: Segments, adopted: Tensor, n: np.ndarray, survey: Survey) -> Tensor:
    """Convolves the periods' recommendations, weighted by (1-p)(1-q)^n in each of the first s."""
    _, p, q, a, ties, target = segments
    s, none = np.arange(survey.period + 1)[:, None, None], (n == 0).astype(float)
    lag = n[:, None] - n

    def convolve(x: Tensor, y: Tensor) -> Tensor:
        return (x[..., None, :] * y[..., lag] * (lag >= 0)).sum(axis=-1)

    # received[t, segment, n]. The floor gives "one recommendation" a meaning before anyone has adopted.
    received = _binomial(n, ties, a * adopted + 1e-100)
    if target[0] != 0:  # Innovators hear from nobody, and imitators from both segments.
        received = received[:, 1].set(convolve(received[:, 0], received[:, 1]))[:, 0].set(none)
    if survey.exactly_one:
        received *= (n == 0) | (s[1:] == survey.period)
    survival = (1 - p[:, None]) * (1 - q[:, None]) ** n
    return reduce(convolve, [received[t] * pt.where(t < s, survival, 1) for t in range(survey.period)])


def _binomial(n: np.ndarray, trials: TensorLike, rate: TensorLike) -> Tensor:
    """P(n successes), on a new last axis. A part of a trial succeeds at that part of the rate."""
    trials, rate = pt.shape_padright(trials), pt.shape_padright(rate)
    whole = pt.floor(trials)
    pmf, last = pt.exp(pm.Binomial.logp(pt.as_tensor(n), whole, rate)), (trials - whole) * rate
    return (1 - last) * pmf + last * pmf[..., n - 1] * (n > 0)


def _observe_answers(survey: Survey, eventual: Tensor, whole_market: Tensor) -> None:
    """Either everyone asked adopts in the end, or they stand for the whole market. A few are outliers."""
    received, bought, given, frequency = survey.likelihood_rows().T
    outlier = np.where(bought == BLANK, 1, 0.5)
    for count in (received, given):
        outlier /= np.where(count == BLANK, 1, (count + 1) * (count + 2))
    probabilities = (1 - CONTAMINATION) * pt.stack([eventual, whole_market]) + CONTAMINATION * outlier
    weights = pt.as_tensor([survey.all_eventual, 1 - survey.all_eventual])

    def logp(frequency: Tensor, probabilities: Tensor, weights: Tensor) -> Tensor:
        return pm.logsumexp(pt.log(weights) + pt.log(probabilities) @ frequency, keepdims=False)

    pm.modelcontext(None).add_coord("answer", range(len(frequency)))
    pm.CustomDist(
        "answers", probabilities, weights,
        logp=logp, signature="(k,n),(k)->(n)", observed=frequency, dims="answer",
    )  # fmt: skip
