"""The priors of every parameter in `model.py`, and those that a user may put in their place.

Each is a mixture of normals on the scale that its name says, for sales as a share of the line's peak and for
rates scaled by the usual time between launches. So neither the unit of sales nor the period matters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.formatting import amount
from diffusion.generations import hierarchy
from diffusion.generations.data.covariates import PRICE, covariate
from diffusion.generations.data.design import Design
from diffusion.generations.data.timeline import Timeline
from diffusion.inference.mixture import Component, NormalMixture
from diffusion.user_ranges import MAX_SIZE_RATIO, Range, normal_with_interval

Priors = dict[str, NormalMixture]  # a block of parameters each, in the order of the sampler's vector
Parameters = dict[str, np.ndarray]  # draws of those blocks, each (draws, the block's size)

# The parts of the model that are fixed.
MAX_SLOWDOWN = 8.0  # per cycle. Any more, and it would mimic the launch burst
NU = 4.0
LOG_T_CONSTANT = math.lgamma((NU + 1) / 2) - math.lgamma(NU / 2) - math.log(NU * math.pi) / 2
MIN_SIGMA, MIN_PAPER_SIGMA = 0.015, 0.002  # or figures that are all zero would drive the noise to nothing
MIN_MINOR_SIGMA = 0.04  # on top, so that the tails of old generations do not dictate the curves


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
    cycle, years, is_stock = timeline.cycle, timeline.cycle_years, timeline.is_stock
    first_size, young = rough_log_sizes(timeline)[0], _young_market_probability(timeline)
    # An old generation fades beside its successor, or is withdrawn.
    fades, withdrawn = (
        Component(0.8, np.array([0.7]), np.eye(1) / 2),
        Component(0.2, np.array([2.5]), np.eye(1) * 2),
    )
    priors = {
        "log_size": hierarchy.log_sizes(design.prelaunch, first_size, young, years),
        "log_p": hierarchy.drift(design.cohorts, np.log(0.6 / cycle), 1.3, 0.17 * years**0.25),
        "log_q": hierarchy.drift(design.cohorts, np.log(2 / cycle), 1.0, 0.13 * years**0.25),
        "log_burst": normal(np.log(0.05), 1.0),
        "logit_slowdown": normal(-2.5, 1.0),
        "logit_upgrade": normal(0.5, 1.0),
        "log_displacement": NormalMixture.of([fades, withdrawn]),
        "log_sigma": normal(np.log(0.04 if is_stock else 0.12), 0.7),
        "sigma_age": normal(0.3, 0.6),
        "sigma_minor": normal(-0.5, 0.7),
        "log_tau": normal(np.log(max(cycle / (1 if is_stock else 4), 1.0)), 0.6),
        "logit_alpha": normal(1.5 if is_stock else 0.5, 1.0),
    }
    if design.season_basis.size:
        _, orders = timeline.calendar.season_basis(1)
        sd = (0.2 if is_stock else 1.0) / orders**0.75
        priors["season"] = normal(0.0, 0.08 * sd, 0.15 * sd, 0.3 * sd)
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
