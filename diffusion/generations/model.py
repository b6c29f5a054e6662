"""The generations model, in PyMC. This is its specification: `kernels.py` is tested against it.

Li and Terui's (2021) form of Jiang and Jain's model, for generation g in period t:

    X_g(t) = X_g(t-1) + dt_g(t) exp(beta' x_g(t))                    effective age (eq. 3)
    F_g    = (1 - e^-(p+q)X) / (1 + (q/p) e^-(p+q)X)                 the Bass curve
    A_g    = (m_g + u_g A_{g-1}) F_g                                 all who have reached generation g
    R_g    = (1 - F_{g+1}) / (1 - F_{g+1} + c F_{g+1})               the share that its successor leaves it
    sales  = (A_g(t) - A_g(t-1)) R_g,    units in use = A_g R_g

In the paper dt is the period, u = c = 1, size is m, and errors are normal. The extended model, which is
the default, frees each of these, and on some shapes of line mixes the two forms of the last equation.
`priors.py` has the priors' figures. The hierarchy across generations (eq. 4) is in `hierarchy.py`, and enters
here with its own parameters integrated out. It is what forecasts a generation that has no sales.

Every variant departs from the paper in these ways:

- Eq. 1's first term is m f. The paper prints m f F, which Jiang and Jain's model does not have.
- Eq. 3 adds log ratios to the age, and here they set the size of each step. The two agree for small changes,
  but this age cannot fall, so sales cannot be negative.
- Eq. 3 has no noise term, since sales cannot tell it from their own noise.
- Counts and shares of comments get pseudo-comments before their logs are taken. A quiet period has zeros, and
  its shares are mostly chance.
- Eq. 4's signals are standardised and their coefficients shrunk, or a handful of launches would fit noise.
  The caller leaves out one topic, since shares sum to one.
- Eq. 4's lag and variance lie on a grid, so that the hierarchy integrates out exactly.
- Priors are for sales over their peak, and for rates per cycle or life. The unit then only rescales results.
- Ages are fractional, since a launch can fall anywhere in a period. Launches on one day share a curve.
- The figures may be a total or by generation; sales, cumulative sales or units in use; and may have gaps.
- Where supply limited sales, a figure is a lower bound on demand.
- NUTS replaces Gibbs and Metropolis steps. R-hat, effective draws and divergences replace Geweke's test.

The paper's line can only grow, and has no seasons. So the extended model also has:

    season        harmonics of the year, and for daily sales of the week, shrunk towards none
    burst         a jump in effective age at launch, for opening spikes
    slowdown      a clock that slows with age, for long tails
    upgrade       u: only some of a predecessor's buyers move on, so a generation can shrink
    displacement  c: old models may linger, or be withdrawn at once
    recurring     on a steady line, sales that recur in every period; on a rush line, users who stay
    p and q       both drift from one generation to the next, as habits change
    price         acts on the pace, and on recurring sales, for as long as it holds
    errors        Student t on log sales and autocorrelated, for outliers and for runs of good or bad periods
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from diffusion.generations.data.design import Design
from diffusion.generations.priors import (
    MAX_SLOWDOWN,
    MIN_MINOR_SIGMA,
    MIN_PAPER_SIGMA,
    MIN_SIGMA,
    NU,
    Priors,
    is_per_cohort,
)
from diffusion.inference.mixture import NormalMixture

# PyMC gives this one distribution no transform of its own, and a sampler would step outside (0, 1).
LogitNormal = partial(pm.LogitNormal, default_transform=pm.distributions.transforms.logodds)


def generations_model(design: Design, priors: Priors) -> pm.Model:
    """Sizes and sales are in the history's own unit, and p and q are per period."""
    timeline, extended, life = design.timeline, design.variant.extended, design.shape.life
    with pm.Model(coords=design.coordinates) as model:
        log_size = _prior("log_size", priors["log_size"], "generation", shift=np.log(timeline.scale))
        size = pm.Deterministic("size", pt.exp(log_size), dims="generation")
        p_dims = "generation" if is_per_cohort(design, "log_p") else None
        p = pm.Deterministic("p", pt.exp(_prior("log_p", priors["log_p"], p_dims)), dims=p_dims)
        q = pm.Deterministic("q", pt.exp(_prior("log_q", priors["log_q"], "generation")), dims="generation")

        dt, m, u, c = design.exposure, size, pt.ones(design.cohorts), 1.0
        if extended:
            # Time jumps ahead at launch. It then slows with age, scaled to read one life after one life.
            burst = pm.LogNormal("burst", *_mu_sigma(priors["log_burst"]))
            k = MAX_SLOWDOWN * LogitNormal("slowdown", *_mu_sigma(priors["logit_slowdown"]))
            dt = dt * k / pt.log1p(k) / (1 + k * design.midpoint_ages / life)
            dt += burst * life * design.burst_profile
            # Size is the part of the market that is reached in one life, which sales pin down well.
            market = size / _bass(life * (1 + burst), p, q)
            # Upgraders are a share of the smaller of two markets (a smooth minimum), so a line can shrink.
            upgrade = LogitNormal("upgrade", *_mu_sigma(priors["logit_upgrade"]))
            previous = pt.concatenate([[0.0], market[:-1]])
            u = upgrade * (1 + (previous / market) ** 4) ** -0.25
            m = market - u * previous
            log_c = _prior("log_displacement", priors["log_displacement"])
            c = pm.Deterministic("displacement", pt.exp(log_c))

        rate = pt.exp(_log_rate(design, priors))
        X = pt.cumsum(dt * rate, axis=1)
        F = _bass(X, pt.shape_padright(p), q[:, None])
        reached = [m[0] * F[0]]
        for g in range(1, design.cohorts):
            reached.append((m[g] + u[g] * reached[-1]) * F[g])
        A = pt.stack(reached)
        lost = design.overlap * c * F[1:] / (1 - F[1:] + c * F[1:])
        R = pt.concatenate([1 - lost, pt.ones((1, design.periods))])
        adopting = pt.inc_subtensor(A[:, 1:], -A[:, :-1])
        gross = A if timeline.is_stock else adopting
        if "logit_recurring" in priors:
            w = LogitNormal("recurring", *_mu_sigma(priors["logit_recurring"]))
            if timeline.is_stock:  # the other users drop out as fast as they came
                gross = w * A + (1 - w) * life * adopting
            else:  # steady demand, which a generation gains just as its predecessor loses it
                gross = w * design.exposure * rate * A / life * c / (1 - F + c * F) + (1 - w) * adopting
        mean = R * gross
        if "season" in priors:
            mean *= pt.exp(design.season_basis @ _prior("season", priors["season"], "harmonic"))
        mean = pm.Deterministic("expected_sales", mean, dims=("generation", "period"))

        # A row for each generation and one for the line's total, of which the history has some cells.
        mean = pt.concatenate([mean, mean.sum(axis=0, keepdims=True)])
        sigma = pm.LogNormal("sigma", *_mu_sigma(priors["log_sigma"]))
        if extended:
            _student_t_errors(design, priors, mean, sigma)
        else:
            sd = timeline.scale * (MIN_PAPER_SIGMA + sigma)
            pm.Normal(
                "sales",
                mean[np.isfinite(design.observed)],
                sd,
                observed=design.observations,
                dims="observation",
            )
            _censor(
                design, (timeline.scale * np.nan_to_num(design.lower_bounds) - mean) / sd, pm.Normal.dist()
            )
    return model


def _log_rate(design: Design, priors: Priors) -> TensorVariable:
    """beta' x of eq. 3: `price_elasticity`, and a `beta_` for each signal. Some variants have them by g."""
    dims = None if design.variant.shared_effects else "generation"
    log_rate = pt.zeros((design.cohorts, design.periods))
    for term, x in design.rate_terms.items():
        log_rate += pt.shape_padright(_prior(term.variable, priors[term.block], dims)) * x
    return log_rate


def _student_t_errors(design: Design, priors: Priors, mean: TensorVariable, sigma: TensorVariable) -> None:
    """Heavy-tailed errors in log sales, autocorrelated by damped exponential smoothing:

    r(t) = log(y + offset) - log(mean + offset) ~ StudentT(NU, state(t), scale(t))
    state(t+1) = phi (state(t) + alpha (r(t) - state(t))),    phi = exp(-1 / tau)
    """
    timeline, known = design.timeline, np.isfinite(design.observed)
    offset = np.broadcast_to(timeline.scale * design.log_offset[:-1], known.shape)
    figures = timeline.scale * np.nan_to_num(np.fmax(design.observed, design.lower_bounds))
    residual = np.log(figures + offset) - pt.log(mean + offset)

    phi = pt.exp(-1 / pm.LogNormal("tau", *_mu_sigma(priors["log_tau"])))
    alpha = LogitNormal("alpha", *_mu_sigma(priors["logit_alpha"]))
    states = pytensor.scan(
        lambda r, is_known, state, phi, alpha: phi * (state + alpha * is_known * (r - state)),
        sequences=[residual.T, pt.as_tensor(known.T)],
        outputs_info=pt.zeros_like(residual[:, 0]),
        non_sequences=[phi, alpha],
        return_updates=False,
    )
    state = pt.concatenate([pt.zeros((1, len(known))), states[:-1]]).T

    # Old figures, and the remnants of a superseded generation, have their own level of noise.
    by_age = pm.Normal("sigma_age", *_mu_sigma(priors["sigma_age"])) * design.observation_age
    by_minor = pm.Normal("sigma_minor", *_mu_sigma(priors["sigma_minor"])) * design.is_minor
    scale = MIN_SIGMA + MIN_MINOR_SIGMA * design.is_minor + sigma * pt.exp(by_age + by_minor)
    pm.CustomDist(
        "sales",
        (pt.log(mean + offset) + state)[known],
        scale[known],
        offset[known],
        dist=lambda mu, scale, offset, size: (
            pt.exp(pm.StudentT.dist(NU, mu=mu, sigma=scale, size=size)) - offset
        ),
        observed=design.observations,
        dims="observation",
    )
    _censor(design, (residual - state) / scale, pm.StudentT.dist(NU))


def _censor(design: Design, z: TensorVariable, standard: TensorVariable) -> None:
    """Where supply limited sales, the error was at least z. `standard` is its symmetric distribution."""
    if (limited := np.isfinite(design.lower_bounds)).any():
        pm.Potential("limited", pm.logcdf(standard, -z[limited]).sum())


def _bass(age: TensorVariable, p: TensorVariable, q: TensorVariable) -> TensorVariable:
    decay = pt.exp(-(p + q) * age)
    return (1 - decay) / (1 + q / p * decay)


def _mu_sigma(normal: NormalMixture) -> tuple[float, float]:
    return normal.means.item(), normal.cholesky.item()


def _prior(name: str, prior: NormalMixture, dims: str | None = None, shift: float = 0.0) -> TensorVariable:
    """A normal or a mixture of normals: one number, or a vector along `dims`."""
    mu, chol = prior.means[:, : prior.size] + shift, prior.cholesky[:, : prior.size, : prior.size]
    if len(prior.weights) == 1:
        return (
            pm.MvNormal(name, mu[0], chol=chol[0], dims=dims)
            if dims
            else pm.Normal(name, mu.item(), chol.item())
        )
    if dims:
        return pm.Mixture(name, prior.weights, pm.MvNormal.dist(mu, chol=chol), dims=dims)
    return pm.NormalMixture(name, prior.weights, mu.ravel(), chol.ravel())
