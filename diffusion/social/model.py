"""The survey model, in PyMC. This is its specification: `kernels` is tested against it.

Of a market of M, m people adopt in the end. F is the share of a segment of them that has adopted. An adopter
recommends to each of their `ties` with probability `a` a period, and n recommendations in a period lead to
adoption with probability 1 - (1-p)(1-q)^n. With n ~ Binomial(ties, a F) from each recommending segment,

    hazard    = 1 - (1-p) prod (1 - a q F)^ties      extended models
    hazard    = 1 - (1-p) (1 - sum a q ties F)       original models, where only that product is identified
    purchases ~ NegativeBinomial(mean = sum m share (1-F) hazard)

A fraction of a tie is a tie that is there that part of the time. `priors.py` has the priors' figures.

The mixed model has one segment. The asymmetric has innovators and imitators, who either keep to their own
kind or both recommend to imitators. The heterogeneous has Karmeshu and Goswami's four: low or high p, with
low or high q. None knows of seasons, prices, promotions, shortages or negative word of mouth.

Departures from Toubia, Goldenberg and Garcia (MSI report 09-210, 2009):

- Purchases are negative binomial given those before them, where the paper adds normal error to a fixed curve.
  So no forecast is negative.
- The original models are in discrete time. With one recommending segment, each is then exactly its extended
  model with one tie.
- `ties` is continuous, as a gradient sampler needs.
- Priors are wide but not flat. m may lie anywhere between the adopters so far and the market.
- Respondents may stand for the whole market. The paper takes them all to adopt in the end.
- A rare answer is taken to be unrelated to the model, which limits what one odd respondent can do.
- A survey whose answers stray from the model by more than chance is fitted again, at a lower weight.
"""

from functools import partial, reduce

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike
from pytensor.tensor import TensorVariable as Tensor

from diffusion.social import priors
from diffusion.social.data import BLANK, Launch, Survey
from diffusion.social.priors import CONTAMINATION, MIN_NOISE, SEGMENT_NAMES, Prior, Segments

# PyMC gives this one distribution no transform of its own, and a sampler would step outside (0, 1).
LogitNormal = partial(pm.LogitNormal, default_transform=pm.distributions.transforms.logodds)
BySegment = partial(pm.Deterministic, dims="segment")


def survey_model(variant: int, launch: Launch, survey: Survey | None, *, original: bool) -> pm.Model:
    """One variant on a launch's first purchases and, if there is one, its survey."""
    prior = priors.priors(variant, launch, original=original)
    counts = launch.counts_to(survey.period if survey else 0)
    known, total, market = np.flatnonzero(~np.isnan(counts)), np.nansum(counts), launch.market * launch.unit
    coords = {"segment": SEGMENT_NAMES[variant], "period": range(len(counts)), "known_period": known}
    with pm.Model(coords=coords) as model:
        remaining_potential = LogitNormal("remaining_potential", *prior["remaining_potential"])
        m = pm.Deterministic("m", total + (market - total) * remaining_potential)
        noise = pm.Deterministic("noise", MIN_NOISE + LogitNormal("excess_noise", *prior["excess_noise"]))
        segments = _segments(variant, prior, m, original)

        adopted, hazard, mean = _adoption(segments, m, counts, original)
        pm.Deterministic("F", adopted, dims=("period", "segment"))
        mean = pm.Deterministic("mean", mean, dims="period")[known]
        # So `noise` is the relative error, beyond Poisson, of a period with average purchases.
        size = 2 * mean / (noise**2 * (mean + launch.mean_count))
        # pm.NegativeBinomial itself would truncate purchases that were rescaled from thousands or shares.
        NegativeBinomial = partial(pm.CustomDist, logp=pm.NegativeBinomial.logp)
        NegativeBinomial("purchases", size, size / (size + mean), observed=counts[known], dims="known_period")

        if survey is not None:
            model.add_coord("answer", range(len(survey.likelihood_rows())))
            eventual, never = _answer_probabilities(segments, adopted, hazard, survey)
            _observe_answers(survey, eventual, m / market * eventual + (1 - m / market) * never)
    return model


def _segments(variant: int, prior: dict[str, Prior], m: Tensor, original: bool) -> Segments:
    """Segments differ in their levels of p and contagion, scaled so that every variant starts alike."""
    initial_adopters = pm.LogNormal("initial_adopters", *prior["initial_adopters"])
    contagion = pm.LogNormal("contagion", *prior["contagion"])
    target = np.array([1, 1]) if variant == priors.INNOVATOR_LED else np.arange(len(SEGMENT_NAMES[variant]))
    if variant == priors.MIXED:
        share = p_level = level = pt.ones(1)
    elif variant == priors.HETEROGENEOUS:
        names = "high_p_share", "high_q_share", "p_ratio", "q_ratio"
        high_p, high_q, p_ratio, q_ratio = (LogitNormal(name, *prior[name]) for name in names)
        share = pt.outer(pt.stack([1 - high_q, high_q]), pt.stack([1 - high_p, high_p])).ravel()
        p_level, level = pt.stack([p_ratio, 1, p_ratio, 1]), pt.stack([q_ratio, q_ratio, 1, 1])
    else:
        innovators = LogitNormal("innovator_share", *prior["innovator_share"])
        share = pt.stack([innovators, 1 - innovators])
        p_level = pt.stack([1, LogitNormal("p_ratio", *prior["p_ratio"])])
        level = pt.stack([pm.LogNormal("contagion_ratio", *prior["contagion_ratio"]), 1])
    share, p_level = BySegment("share", share), p_level / (share @ p_level)
    p = BySegment("p", pt.sigmoid(pt.log(initial_adopters / m * p_level)))
    a_q_ties = BySegment("a_q_ties", contagion * level / ((share[target] * p_level) @ level))
    if original:
        return Segments(share, p, q=pt.ones_like(p), a=pt.ones_like(p), ties=a_q_ties, target=target)

    logit_q = pm.math.logit(LogitNormal("typical_q", *prior["typical_q"]))
    extra_ties = pm.LogNormal("extra_ties", *prior["extra_ties"])
    if variant in (priors.MIXED, priors.HETEROGENEOUS):
        q = level * pt.sigmoid(logit_q - pt.log(share @ level))
    else:
        innovator_q = 0
        if variant == priors.INDEPENDENT:
            innovator_q = pt.sigmoid(logit_q + pt.log(pm.LogNormal("q_odds_ratio", *prior["q_odds_ratio"])))
        innovator_ties = pm.LogNormal("innovator_extra_ties", *prior["innovator_extra_ties"])
        q, extra_ties = pt.stack([innovator_q, pt.sigmoid(logit_q)]), pt.stack([innovator_ties, extra_ties])
    a_ties = a_q_ties / BySegment("q", q)[target]
    # The first term is a smooth max(1, a x ties): the fewest ties that keep `a` below one.
    ties = BySegment("ties", (1 + a_ties**4) ** 0.25 + extra_ties)
    return Segments(share, p, q, BySegment("a", a_ties / ties), ties, target)


def _adoption(segments: Segments, m: Tensor, counts: np.ndarray, original: bool) -> list[Tensor]:
    """For each period: F at its start, the hazard, and the mean of first purchases."""
    share, p, q, a, ties, target = segments
    a_q = (a * q[target])[:, None] * np.eye(len(target))[target]  # by source and target
    adopted, whole, path = pt.zeros_like(p), pt.floor(ties)[:, None], []
    for count in counts:
        rate = a_q * adopted[:, None]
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
    segments: Segments, adopted: Tensor, hazard: Tensor, survey: Survey
) -> list[Tensor]:
    """Of each distinct answer: for an eventual adopter, and for one who hears as much and never adopts."""
    share, p, q, a, ties, target = segments
    r, bought, d = survey.likelihood_rows()[:, :3].astype(int).T
    r, eligible = (np.ones_like(r), 1) if survey.exactly_one else (r, BLANK)
    periods, n, s = survey.period, np.arange(r.max() + 1), np.arange(survey.period + 1)[:, None, None]

    def convolve(x: Tensor, y: Tensor) -> Tensor:
        return (x[..., None, :] * y[..., n[:, None] - n] * (n[:, None] >= n)).sum(axis=-1)

    # received[t, segment, n] = P(n in period t). The floor lets someone have received one at launch.
    received = _binomial(n, ties, a * adopted[:periods] + 1e-100)
    if target[0] != 0:  # Innovators hear from nobody, and imitators from both segments.
        received = received[:, 1].set(convolve(received[:, 0], received[:, 1]))[:, 0].set(1.0 * (n == 0))
    if survey.exactly_one:
        received *= (n == 0) | (s[1:] == periods)
    # waiting[s, segment, r] = P(r received in all, no adoption in the first s periods). BLANK is any r.
    survival = (1 - p[:, None]) * (1 - q[:, None]) ** n
    waiting = reduce(convolve, [received[t] * pt.where(t < s, survival, 1) for t in range(periods)])
    any_r = pt.cumprod(pt.concatenate([pt.ones_like(hazard[:1]), 1 - hazard[:periods]]), axis=0)
    waiting = pt.concatenate([waiting, any_r[..., None]], axis=2)
    # given[s, segment, d] = P(d given | adoption in period s). BLANK is any d.
    given = _binomial(np.arange(d.max() + 1), np.arange(periods)[::-1, None] * ties, a)
    given = pt.concatenate([given, pt.ones_like(waiting[1:, :, :1])], axis=2)

    weights, waiting = share / (share @ waiting[0, :, eligible]), waiting[..., r]
    adopter = (bought != 0) * ((waiting[:-1] - waiting[1:]) * given[..., d]).sum(axis=0)
    non_adopter = ((bought != 1) & (d <= 0)) * waiting
    return [weights @ (adopter + non_adopter[-1]), weights @ non_adopter[0]]


def _binomial(n: np.ndarray, trials: TensorLike, rate: TensorLike) -> Tensor:
    """P(n successes), on a new last axis. A part of a trial succeeds at that part of the rate."""
    trials, rate = pt.shape_padright(trials), pt.shape_padright(rate)
    whole = pt.floor(trials)
    pmf, last = pt.exp(pm.Binomial.logp(pt.as_tensor(n), whole, rate)), (trials - whole) * rate
    return (1 - last) * pmf + last * pmf[..., n - 1] * (n > 0)


def _observe_answers(survey: Survey, eventual: Tensor, whole_market: Tensor) -> None:
    """Either everyone asked adopts in the end, or they stand for the whole market. A few are outliers."""
    r, bought, d, frequency = survey.likelihood_rows().T
    outlier = np.where(bought == BLANK, 1, 0.5)
    for count in (r, d):
        outlier /= np.where(count == BLANK, 1, (count + 1) * (count + 2))
    probabilities = (1 - CONTAMINATION) * pt.stack([eventual, whole_market]) + CONTAMINATION * outlier

    def logp(frequency: Tensor, probabilities: Tensor) -> Tensor:
        weights = np.array([survey.all_eventual, 1 - survey.all_eventual])
        return pm.logsumexp(pt.log(weights) + pt.log(probabilities) @ frequency, keepdims=False)

    Mixture = partial(pm.CustomDist, logp=logp, signature="(k,n)->(n)")
    Mixture("answers", probabilities, observed=frequency, dims="answer")
