"""The mean of `model.py` in numpy, for many posterior draws at once. Arrays are (draws, cohorts, periods)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from diffusion.bass import bass_share
from diffusion.generations.data.covariates import Term
from diffusion.generations.data.design import Design
from diffusion.generations.priors import MAX_SLOWDOWN, Parameters

BUYERS = ("new_buyers", "leapfroggers", "switchers")
Cells = tuple[slice, slice]  # of cohorts and of periods


@dataclass(frozen=True)
class Curves:
    """The model's X, F and A are at the periods' edges. Sales are a share of the line's peak."""

    m: np.ndarray
    u: np.ndarray
    ages: np.ndarray  # X
    share: np.ndarray  # F
    reached: np.ndarray  # A
    retained: np.ndarray  # R, times the season
    is_stock: bool
    transient: np.ndarray | float  # the figure per buyer of the period
    recurring: np.ndarray | float  # and per buyer so far

    @property
    def expected(self) -> np.ndarray:
        """What the history measures: sales, or units in use."""
        adopting = np.maximum(np.diff(self.reached), 0.0)
        return (self.transient * adopting + self.recurring * self.reached[:, :, 1:]) * self.retained

    def buyers(self) -> dict[str, np.ndarray]:
        """Sales by where the buyers came from (eqs. 11 and 12), even if the history has units in use.

        Recurring sales are shared as the buyers so far are.
        """
        upgraders = np.zeros_like(self.reached)
        upgraders[:, 1:] = self.reached[:, :-1] * self.u[:, 1:, None]
        adopting = np.maximum(np.diff(self.share), 0.0)
        adopters = [
            self.m[:, :, None] * adopting,
            np.maximum(np.diff(upgraders), 0.0) * self.share[:, :, 1:],
            upgraders[:, :, :-1] * adopting,
        ]
        if not self.is_stock:
            adopters = [self.transient * new + self.recurring * np.cumsum(new, axis=2) for new in adopters]
        return {name: values * self.retained for name, values in zip(BUYERS, adopters, strict=True)}


def expit(logit: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-logit))


def curves(
    design: Design,
    parameters: Parameters,
    *,
    first: int = 0,
    initial_ages: np.ndarray | None = None,
    rate_terms: dict[Term, np.ndarray] | None = None,
) -> Curves:
    """From period `first`, when the cohorts' effective ages were `initial_ages`, to the design's last."""
    terms = design.rate_terms if rate_terms is None else rate_terms
    cells = slice(None), slice(first, None)
    rate = _rate(parameters, terms, cells)
    ages = _effective_ages(design, parameters, rate, cells)
    if initial_ages is not None:
        ages[:, : initial_ages.shape[1]] += initial_ages[:, :, None]
    share = bass_share(ages, np.exp(parameters["log_p"])[:, :, None], np.exp(parameters["log_q"])[:, :, None])

    m, u = _new_buyers_and_upgrading(design, parameters)
    reached = m[:, :, None] * share
    for g in range(1, design.cohorts):
        reached[:, g] += u[:, g, None] * reached[:, g - 1] * share[:, g]

    successor = share[:, 1:, 1:]
    c = np.exp(parameters["log_displacement"])[:, :, None] if design.variant.extended else 1.0
    retained = np.ones_like(share[:, :, 1:])
    staying, overlap = (1 - successor) / (1 - successor + c * successor), design.overlap[:, first:]
    retained[:, :-1] = 1 - overlap + overlap * staying
    if "season" in parameters:
        retained *= np.exp(parameters["season"] @ design.season_basis[first:].T)[:, None]
    weights = _transient_and_recurring(design, parameters, share, design.exposure[cells] * rate)
    return Curves(m, u, ages, share, reached, retained, design.timeline.is_stock, *weights)


def with_cohort_changed(design: Design, actual: Curves, parameters: Parameters, g: int) -> Curves:
    """Cohort g, where `parameters` differ from the actual in g alone. Before it comes its predecessor."""
    own, pair = slice(g, g + 1), slice(max(g - 1, 0), g + 1)
    ages, share, reached = (values[:, pair].copy() for values in (actual.ages, actual.share, actual.reached))
    m, u = (values[:, pair] for values in _new_buyers_and_upgrading(design, parameters))
    p, q = (np.exp(_columns(parameters[block], own)) for block in ("log_p", "log_q"))
    rate = _rate(parameters, design.rate_terms, (own, slice(None)))
    ages[:, -1:] = _effective_ages(design, parameters, rate, (own, slice(None)))
    share[:, -1:] = bass_share(ages[:, -1:], p, q)
    reached[:, -1] = (m[:, -1:] + (u[:, -1:] * reached[:, 0] if g else 0.0)) * share[:, -1]
    weights = _transient_and_recurring(design, parameters, share, design.exposure[own] * rate)
    return Curves(m, u, ages, share, reached, actual.retained[:, pair], actual.is_stock, *weights)


def markets(design: Design, parameters: Parameters) -> np.ndarray:
    """The paper's m, or in the extended model each cohort's whole market, upgraders included."""
    size = np.exp(parameters["log_size"])
    if not design.variant.extended:
        return size
    age = design.shape.life * (1 + np.exp(parameters["log_burst"]))
    return size / bass_share(age, np.exp(parameters["log_p"]), np.exp(parameters["log_q"]))


def _columns(values: np.ndarray, cohorts: slice) -> np.ndarray:
    """A block's draws for these cohorts, to broadcast over periods. All cohorts may share one column."""
    return (values if values.shape[1] == 1 else values[:, cohorts])[:, :, None]


def _rate(parameters: Parameters, rate_terms: dict[Term, np.ndarray], cells: Cells) -> np.ndarray:
    """exp(beta' x)."""
    terms = {term: x[cells] for term, x in rate_terms.items() if x[cells].any()}
    return np.exp(sum(_columns(parameters[term.block], cells[0]) * x for term, x in terms.items()))


def _effective_ages(design: Design, parameters: Parameters, rate: np.ndarray, cells: Cells) -> np.ndarray:
    dt = design.exposure[cells] * np.ones_like(_columns(parameters["log_q"], cells[0]))
    if design.variant.extended:
        life, k = design.shape.life, MAX_SLOWDOWN * expit(parameters["logit_slowdown"])[:, :, None]
        dt *= k / np.log1p(k) / (1 + k / life * design.midpoint_ages[cells])
        dt += np.exp(parameters["log_burst"])[:, :, None] * life * design.burst_profile[cells]
    ages = np.zeros((*dt.shape[:2], dt.shape[2] + 1))
    np.cumsum(dt * rate, axis=2, out=ages[:, :, 1:])
    return ages


def _transient_and_recurring(
    design: Design, parameters: Parameters, share: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray | float, np.ndarray | float]:
    """The weights of `Curves`. `exposure` is already multiplied by the rate."""
    is_stock, life = design.timeline.is_stock, design.shape.life
    if "logit_recurring" not in parameters:
        return float(not is_stock), float(is_stock)
    w = expit(parameters["logit_recurring"])[:, :, None]
    if is_stock:
        return (1 - w) * life, w
    c = np.exp(parameters["log_displacement"])[:, :, None]
    return 1 - w, w * exposure / life * c / (1 + (c - 1) * share[:, :, 1:])


def _new_buyers_and_upgrading(design: Design, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    m = markets(design, parameters)
    u = np.ones_like(m)
    if design.variant.extended:
        u[:, 1:] = expit(parameters["logit_upgrade"]) * (1 + (m[:, :-1] / m[:, 1:]) ** 4) ** -0.25
        m[:, 1:] -= u[:, 1:] * m[:, :-1]
    return m, u
