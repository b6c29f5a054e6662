"""The priors of every parameter in `model.py`, and those that a user may put in their place.

Each is a mixture of normals on the scale that its name says, for sales as a share of the line's peak and for
rates scaled by the usual time between launches, or in the extended model by the shape's `life`. So neither
the unit of sales nor the period matters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.formatting import amount
from diffusion.generations import hierarchy
from diffusion.generations.data.covariates import PRICE, covariate
from diffusion.generations.data.design import Design
from diffusion.generations.data.shape import Kind
from diffusion.generations.data.timeline import Timeline
from diffusion.inference.mixture import NormalMixture
from diffusion.user_ranges import MAX_SIZE_RATIO, Range, normal_with_interval

Priors = dict[str, NormalMixture]  # a block of parameters each, in the order of the sampler's vector
Parameters = dict[str, np.ndarray]  # draws of those blocks, each (draws, the block's size)

# The parts of the model that are fixed.
MAX_SLOWDOWN = 8.0  # per life. Any more, and it would mimic the launch burst
NU = 4.0
LOG_T_CONSTANT = math.lgamma((NU + 1) / 2) - math.lgamma(NU / 2) - math.log(NU * math.pi) / 2
MIN_SIGMA, MIN_PAPER_SIGMA = 0.015, 0.002  # or figures that are all zero would drive the noise to nothing
MIN_MINOR_SIGMA = 0.04  # on top, so that the tails of old generations do not dictate the curves


Normal = tuple[float, float]  # a mean and a standard deviation


@dataclass(frozen=True)
class _Usual:
    """What lines of one shape have shown. Rates and times are in the shape's `life`."""

    log_p: Normal = (math.log(0.6), 1.3)
    log_q: Normal = (math.log(2), 1.0)
    log_burst: Normal = (math.log(0.05), 1.0)
    logit_slowdown: Normal = (-2.5, 1.0)
    logit_recurring: Normal | None = None
    log_displacement: Normal = (1.0, 0.9)
    sigma: float = 0.12
    tau: float = 0.25
    logit_alpha: float = 0.5
    season: tuple[float, ...] = (0.08, 0.15, 0.3)  # the first harmonic's scale is any one of these
    size_innovation: float | None = None  # by default it grows with the years between launches


_ROUGH_CURVE_SIGMA = 0.2
_STOCK = _Usual(sigma=0.04, tau=1.0, logit_alpha=1.5, season=(0.016, 0.03, 0.06))
_USUAL: dict[Kind, _Usual] = {
    "wave": _Usual(),
    "stock": _STOCK,
    "spike": _Usual(
        log_p=(math.log(1.5), 0.7),
        log_q=(math.log(0.3), 0.7),
        log_burst=(math.log(0.15), 0.8),
        logit_slowdown=(-1.5, 1.0),
        log_displacement=(0.5, 0.8),
        season=(0.14,),
        size_innovation=0.25,
    ),
    "steady": _Usual(
        log_p=(math.log(1.0), 0.4),
        log_q=(math.log(4), 0.4),
        log_burst=(math.log(0.005), 0.7),
        logit_slowdown=(-2.5, 0.7),
        logit_recurring=(1.6, 0.6),
        log_displacement=(2.5, 0.5),
        tau=0.5,
        logit_alpha=0.0,
        size_innovation=0.12,
    ),
    "curve": _Usual(
        log_p=(math.log(0.04), 2.5),
        log_q=(math.log(3.5), 1.0),
        log_burst=(math.log(0.005), 1.0),
        logit_slowdown=(-5.0, 1.0),
        sigma=0.03,
        season=(0.02,),
    ),
    "rush": replace(
        _STOCK,
        log_p=(math.log(4), 0.7),
        log_q=(math.log(1), 0.7),
        log_burst=(math.log(0.15), 0.7),
        logit_recurring=(1.8, 0.8),
        log_displacement=(0.5, 1.0),
        sigma=0.1,
        season=(0.06,),
    ),
}


@dataclass(frozen=True)
class UserPriors:
    """Central 80% intervals: `size` by generation in units of sales, and `p` and `q` per period."""

    size: Mapping[str, Range] = field(default_factory=dict)
    p: Range | None = None
    q: Range | None = None
    price_elasticity: Range | None = None


NO_USER_PRIORS = UserPriors()


def model_priors(design: Design, user: UserPriors = NO_USER_PRIORS) -> Priors:
    priors = _extended_priors(design) if design.variant.extended else _paper_priors(design)
    for cohort, (low, high) in user_sizes(design, user).items():
        interval = np.log(np.array([low, high]) / design.timeline.scale)
        priors["log_size"] = priors["log_size"].with_value(cohort, *normal_with_interval(*interval))
    for block, rates in (("log_p", user.p), ("log_q", user.q)):
        if rates is not None:
            priors[block] = priors[block].with_margins(*normal_with_interval(*np.log(rates)))
    if user.price_elasticity is not None and PRICE.block in priors:
        priors[PRICE.block] = priors[PRICE.block].with_margins(*normal_with_interval(*user.price_elasticity))
    return priors


def _paper_priors(design: Design) -> Priors:
    def per_cohort(mean: float, sd: float, *innovation_scales: float) -> NormalMixture:
        if design.variant.hierarchical:
            return hierarchy.autoregression(design.prelaunch, mean, sd, innovation_scales)
        return NormalMixture.normal(mean, np.full(design.cohorts, sd))

    timeline, cycle = design.timeline, design.timeline.cycle
    priors = {
        "log_size": per_cohort(float(rough_log_sizes(timeline).mean()) - 1, 1.5, 0.6, 1.0, 1.6),
        "log_p": NormalMixture.normal(np.log(0.4 / cycle), 1.5),
        "log_q": per_cohort(np.log(3 / cycle), 0.8, 0.2, 0.35),
        "log_sigma": NormalMixture.normal(np.log(0.05), 1.5),
    }
    for term in design.rate_terms:
        sd = covariate(term.covariate).paper_rate_sd
        shared = design.variant.shared_effects
        priors[term.block] = NormalMixture.normal(0.0, sd) if shared else per_cohort(0.0, sd, sd / 2)
    return priors


def _extended_priors(design: Design) -> Priors:
    timeline, normal = design.timeline, NormalMixture.normal
    life, years, usual = design.shape.life, timeline.cycle_years, _USUAL[design.shape.kind]
    if design.shape.kind == "steady" and timeline.calendar.per_year == 1:
        # A year's figure has averaged out the months' noise, so what is left of an error lasts.
        usual = replace(usual, sigma=usual.sigma / 2, tau=1.0, logit_alpha=1.5)
    if design.shape.kind == "curve":  # the rougher it is, the more noise is expected
        usual = replace(usual, sigma=usual.sigma + design.shape.misfit * _ROUGH_CURVE_SIGMA)
    first_size = rough_log_sizes(timeline)[0]
    young = 0.01 if design.shape.kind in ("steady", "spike") else _young_market_probability(timeline)
    innovation = usual.size_innovation or 0.17 * np.sqrt(years)
    (p, p_sd), (q, q_sd) = usual.log_p, usual.log_q
    priors = {
        "log_size": hierarchy.log_sizes(design.prelaunch, first_size, young, innovation),
        "log_p": hierarchy.drift(design.cohorts, p - np.log(life), p_sd, 0.17 * years**0.25),
        "log_q": hierarchy.drift(design.cohorts, q - np.log(life), q_sd, 0.13 * years**0.25),
        "log_burst": normal(*usual.log_burst),
        "logit_slowdown": normal(*usual.logit_slowdown),
        "logit_upgrade": normal(0.5, 1.0),
        "log_displacement": normal(*usual.log_displacement),
        "log_sigma": normal(np.log(usual.sigma), 0.7),
        "sigma_age": normal(0.3, 0.6),
        "sigma_minor": normal(-0.5, 0.7),
        "log_tau": normal(np.log(max(usual.tau * life, 1.0)), 0.6),
        "logit_alpha": normal(usual.logit_alpha, 1.0),
    }
    if usual.logit_recurring:
        priors["logit_recurring"] = normal(*usual.logit_recurring)
    if design.season_basis.size:
        _, orders = timeline.calendar.season_basis(1)
        priors["season"] = normal(0.0, *(scale / orders**0.75 for scale in usual.season))
    for term in design.rate_terms:
        declared = covariate(term.covariate)
        priors[term.block] = normal(declared.rate_mean, *declared.rate_sds)
    return priors


def is_per_cohort(design: Design, block: str) -> bool:
    if block.startswith("effect:"):
        return not design.variant.shared_effects
    return block in ("log_size", "log_q") or (block == "log_p" and design.variant.extended)


def split(priors: Priors, draws: np.ndarray) -> Parameters:
    """The sampler's vectors, a row each, by block."""
    edges = np.cumsum([prior.size for prior in priors.values()])[:-1]
    return dict(zip(priors, np.split(draws, edges, axis=1), strict=True))


def rough_log_sizes(timeline: Timeline) -> np.ndarray:
    """For each fitted cohort, the log of what the line sold, or had in use, in the cycle after its launch."""
    total, sizes = timeline.normalised(timeline.interpolated_total), []
    for launch in timeline.launches[: timeline.fitted_cohorts].astype(int):
        window = total[launch : launch + int(np.ceil(timeline.cycle))]
        sizes.append(window.max() if timeline.is_stock else window.mean() * timeline.cycle)
    return np.log(np.array(sizes) + 1e-3)


def user_sizes(design: Design, user: UserPriors) -> dict[int, np.ndarray]:
    """The user's intervals for the design's cohorts. Those of generations launched together add up."""
    intervals, sizes = {}, np.exp(rough_log_sizes(design.timeline)) * design.timeline.scale
    for cohort, names in enumerate(design.timeline.cohorts):
        if given := [user.size[name] for name in names if name in user.size]:
            if len(given) < len(names):
                raise ModelInputError(
                    f"{' and '.join(names)} launch on the same day and share one curve. Under [priors], give "
                    "a size for each of them, or for none."
                )
            low, high = interval = np.sum(given, axis=0)
            if low > MAX_SIZE_RATIO * sizes.max() or high < sizes.min() / MAX_SIZE_RATIO:
                raise ModelInputError(
                    f"Under [priors], the size of {' and '.join(names)} is {amount(low)} to {amount(high)}, "
                    f"and the line's latest was about {amount(sizes[-1])}. Give it in the unit of your sales."
                )
            if cohort < design.cohorts:
                intervals[cohort] = interval
    return intervals


def _young_market_probability(timeline: Timeline) -> float:
    """High if the first generation's sales were still rising when its cycle ended."""
    end = int(timeline.launches[1]) if timeline.fitted_cohorts > 1 else timeline.length
    first = timeline.normalised(timeline.total[:end])
    sold = np.diff(first, prepend=0.0) if timeline.is_stock else first
    halves = [half[np.isfinite(half)] for half in np.array_split(sold, 2)]
    if min(map(len, halves)) == 0:
        return 0.2
    early, late = (max(half.mean(), 1e-6) for half in halves)
    return float(0.05 + 0.55 * late**3 / (late**3 + (1.5 * early) ** 3))
