"""The log posterior of `model.py` and its gradient, in numba: the tuned path that every fit takes.

PyTensor's gradient is slow to compile and to run, so this one is written out in reverse mode. Each step
of the model has a forward function that fills `x`, and an adjoint that passes `d`, the derivatives of the
log posterior by those same cells, back to the step's inputs.

Sales pin down a curve's pace, p + q/2, far better than either rate, which bends the posterior of log p and
log q into a narrow arc. So the sampler moves in log(p + q/2) and log(q/p), where that is straight. The change
is a shear, and needs no Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np

from diffusion.generations.data.design import Design
from diffusion.generations.priors import (
    LOG_T_CONSTANT,
    MAX_SLOWDOWN,
    MIN_MINOR_SIGMA,
    MIN_PAPER_SIGMA,
    MIN_SIGMA,
    NU,
    Priors,
    split,
)
from diffusion.inference.jit import inner_jit, jit
from diffusion.inference.mixture_kernel import log_prior, pack
from diffusion.inference.nuts import Density

# The planes of `x` and `d`, indexed [plane, cohort, period]. X, DECAY, F and A are at the periods' edges, so
# column t + 1 is the end of period t. The row after the last cohort is the line's total.
RATE, X, DECAY, F, A, MEAN, STATE, INNOVATION, BY_COHORT, BY_PERIOD = range(10)
P, Q, MARKET, M, U = range(5)  # the columns of BY_COHORT
SEASON, SCALE, LOG_SCALE = 0, 1, 3  # the rows of BY_PERIOD. Each scale is followed by a minor cohort's

_LOG_NORMAL_CONSTANT = -math.log(2 * math.pi) / 2


class Positions(NamedTuple):
    """Where each block of parameters begins in theta."""

    log_size: int
    log_p: int
    log_q: int
    log_burst: int
    logit_slowdown: int
    logit_upgrade: int
    log_displacement: int
    logit_recurring: int
    log_sigma: int
    sigma_age: int
    sigma_minor: int
    log_tau: int
    logit_alpha: int
    season: int
    effects: int


class Data(NamedTuple):
    """The arrays of `Design` and `Timeline`, under their names there, without periods when nothing sells."""

    at: Positions
    cohorts: int
    periods: int
    extended: bool
    shared_effects: bool
    is_stock: bool
    recurs: bool
    by_pace: bool
    life: float
    first: np.ndarray  # each cohort's launch period, and the total's
    steps: np.ndarray  # from each period to the next that was kept
    limited: np.ndarray
    exposure: np.ndarray
    midpoint_ages: np.ndarray
    burst_profile: np.ndarray
    overlap: np.ndarray
    rate_terms: np.ndarray  # (cohorts, periods, terms)
    season_basis: np.ndarray
    log_offset: np.ndarray
    observation_age: np.ndarray
    is_minor: np.ndarray
    observed: np.ndarray  # in the extended model, the log of that plus the offset
    priors: np.ndarray


def density(design: Design, priors: Priors, *, by_pace: bool = False) -> Density:
    """Over the blocks of `priors` in order, or `to_pace` of them, for sales as a share of their peak."""
    timeline, variant = design.timeline, design.variant
    size = sum(prior.size for prior in priors.values())
    begins = {block: int(indices[0, 0]) for block, indices in split(priors, np.arange(size)[None]).items()}
    begins["effects"] = next((begins[term.block] for term in design.rate_terms), 0)
    terms = np.array(list(design.rate_terms.values())).reshape(-1, design.cohorts, design.periods)
    kept = np.flatnonzero(design.exposure.any(axis=0))
    observed = np.fmax(design.observed, design.lower_bounds)
    arrays = [
        np.searchsorted(kept, np.append(timeline.launches[: design.cohorts], 0).astype(int)),
        np.diff(kept, append=design.periods),
        timeline.limited[kept],
        design.exposure[:, kept],
        design.midpoint_ages[:, kept],
        design.burst_profile[:, kept],
        np.vstack([design.overlap, np.zeros(design.periods)])[:, kept],
        terms.transpose(1, 2, 0)[:, kept],
        design.season_basis[kept],
        design.log_offset[kept],
        design.observation_age[kept],
        design.is_minor[:, kept].astype(np.int64),
        (np.log(observed + design.log_offset[:-1]) if variant.extended else observed)[:, kept],
        np.concatenate([pack(prior) for prior in priors.values()]),
    ]
    data = Data(
        Positions(*(begins.get(block, 0) for block in Positions._fields)),
        design.cohorts,
        len(kept),
        variant.extended,
        variant.shared_effects,
        timeline.is_stock,
        "logit_recurring" in priors,
        by_pace and variant.extended,
        design.shape.life,
        *(np.array(array, order="C") for array in arrays),  # one layout, so that numba compiles once
    )
    return Density(log_posterior, data)


def to_pace(points: np.ndarray, data: Data) -> np.ndarray:
    """Rows of parameters in the sampler's coordinates."""
    moved, (p, q) = points.copy(), _rate_columns(data)
    moved[:, p] = np.logaddexp(points[:, p], points[:, q] - math.log(2))
    moved[:, q] = points[:, q] - points[:, p]
    return moved


def from_pace(points: np.ndarray, data: Data) -> np.ndarray:
    moved, (pace, ratio) = points.copy(), _rate_columns(data)
    moved[:, pace] -= np.log1p(np.exp(points[:, ratio]) / 2)
    moved[:, ratio] += moved[:, pace]
    return moved


def _rate_columns(data: Data) -> tuple[slice, slice]:
    count = data.cohorts * data.by_pace
    return slice(data.at.log_p, data.at.log_p + count), slice(data.at.log_q, data.at.log_q + count)


@jit
def log_posterior(point: np.ndarray, data: Data, gradient: np.ndarray) -> float:
    theta = _from_pace(point, data)
    work = np.zeros((2, BY_PERIOD + 1, max(data.cohorts + 1, LOG_SCALE + 2), max(data.periods, U) + 1))
    x, d = work[0], work[1]
    _markets(theta, data, x)
    _effective_ages(theta, data, x)
    _adoption(data, x)
    _means(theta, data, x)
    _error_scales(theta, data, x)
    log_likelihood = _log_likelihood(theta, data, x)

    _log_likelihood_adjoint(theta, data, x, d, gradient)
    _means_adjoint(theta, data, x, d, gradient)
    _adoption_adjoint(data, x, d)
    _effective_ages_adjoint(theta, data, x, d, gradient)
    _markets_adjoint(theta, data, x, d, gradient)
    value = log_likelihood + log_prior(theta, data.priors, gradient)
    _from_pace_adjoint(point, data, gradient)
    return value


@inner_jit
def _from_pace(point: np.ndarray, data: Data) -> np.ndarray:
    theta = point.copy()
    for g in range(data.cohorts * data.by_pace):
        theta[data.at.log_p + g] -= math.log1p(math.exp(point[data.at.log_q + g]) / 2)
        theta[data.at.log_q + g] += theta[data.at.log_p + g]
    return theta


@inner_jit
def _from_pace_adjoint(point: np.ndarray, data: Data, gradient: np.ndarray) -> None:
    for g in range(data.cohorts * data.by_pace):
        pace, ratio = data.at.log_p + g, data.at.log_q + g
        gradient[pace] += gradient[ratio]
        gradient[ratio] -= gradient[pace] * _expit(point[ratio] - math.log(2))


@inner_jit
def _expit(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))


@inner_jit
def _markets(theta: np.ndarray, data: Data, x: np.ndarray) -> None:
    """Each cohort's p, q, whole market, new buyers m and upgrading share u."""
    at, previous = data.at, 0.0
    for g in range(data.cohorts):
        p, q = math.exp(theta[at.log_p + g * data.extended]), math.exp(theta[at.log_q + g])
        market, u = math.exp(theta[at.log_size + g]), 1.0
        if data.extended:
            decay = math.exp(-(p + q) * data.life * (1 + math.exp(theta[at.log_burst])))
            market *= (1 + q / p * decay) / (1 - decay)
            u = _expit(theta[at.logit_upgrade]) / (1 + (previous / market) ** 4.0) ** 0.25
        x[BY_COHORT, g, P], x[BY_COHORT, g, Q], x[BY_COHORT, g, MARKET] = p, q, market
        x[BY_COHORT, g, M], x[BY_COHORT, g, U] = market - u * previous * data.extended, u
        previous = market


@inner_jit
def _markets_adjoint(
    theta: np.ndarray, data: Data, x: np.ndarray, d: np.ndarray, gradient: np.ndarray
) -> None:
    """The derivatives by P, Q and MARKET are by their logs."""
    at = data.at
    for g in range(data.cohorts - 1, -1, -1):
        p, q, market = x[BY_COHORT, g, P], x[BY_COHORT, g, Q], x[BY_COHORT, g, MARKET]
        d_m = d[BY_COHORT, g, M]
        d_market = d[BY_COHORT, g, MARKET] + d_m * market
        if data.extended and g > 0:
            previous, u = x[BY_COHORT, g - 1, MARKET], x[BY_COHORT, g, U]
            d_log_u = (d[BY_COHORT, g, U] - d_m * previous) * u
            d_log_growth = d_log_u / (1 + (market / previous) ** 4.0)
            d_market += d_log_growth
            d[BY_COHORT, g - 1, MARKET] -= d_log_growth + d_m * u * previous
            gradient[at.logit_upgrade] += d_log_u * _expit(-theta[at.logit_upgrade])
        d_p, d_q = d[BY_COHORT, g, P], d[BY_COHORT, g, Q]
        if data.extended:
            burst_age = data.life * math.exp(theta[at.log_burst])
            age = data.life + burst_age
            decay = math.exp(-(p + q) * age)
            d_log_ratio = d_market * q * decay / (p + q * decay)  # by log(q / p)
            d_exponent = -d_log_ratio - d_market * decay / (1 - decay)  # by (p + q) age
            d_p += d_exponent * age * p - d_log_ratio
            d_q += d_exponent * age * q + d_log_ratio
            gradient[at.log_burst] += d_exponent * (p + q) * burst_age
        gradient[at.log_size + g] += d_market
        gradient[at.log_p + g * data.extended] += d_p
        gradient[at.log_q + g] += d_q


@inner_jit
def _time_warp(theta: np.ndarray, data: Data) -> tuple[float, float, float]:
    """(speed, slowdown, jump) in dt = exposure speed / (1 + slowdown age) + jump burst_profile."""
    if not data.extended:
        return 1.0, 0.0, 0.0
    k = MAX_SLOWDOWN * _expit(theta[data.at.logit_slowdown])
    return k / math.log1p(k), k / data.life, math.exp(theta[data.at.log_burst]) * data.life


@inner_jit
def _effective_ages(theta: np.ndarray, data: Data, x: np.ndarray) -> None:
    speed, slowdown, jump = _time_warp(theta, data)
    stride = 1 if data.shared_effects else data.cohorts
    for g in range(data.cohorts):
        beta = data.at.effects + g % stride
        for t in range(data.first[g], data.periods):
            log_rate = 0.0
            for k in range(data.rate_terms.shape[2]):
                log_rate += theta[beta + k * stride] * data.rate_terms[g, t, k]
            rate = math.exp(log_rate) if log_rate != 0 else 1.0
            dt = data.exposure[g, t] * speed / (1 + slowdown * data.midpoint_ages[g, t])
            x[RATE, g, t] = rate
            x[X, g, t + 1] = x[X, g, t] + (dt + jump * data.burst_profile[g, t]) * rate


@inner_jit
def _effective_ages_adjoint(
    theta: np.ndarray, data: Data, x: np.ndarray, d: np.ndarray, gradient: np.ndarray
) -> None:
    speed, slowdown, jump = _time_warp(theta, data)
    stride = 1 if data.shared_effects else data.cohorts
    d_log_speed = d_log_slowdown = d_jump = 0.0
    for g in range(data.cohorts):
        beta, d_step = data.at.effects + g % stride, 0.0
        for t in range(data.periods - 1, data.first[g] - 1, -1):
            d_step += d[X, g, t + 1]
            d_dt, damping = d_step * x[RATE, g, t], 1 / (1 + slowdown * data.midpoint_ages[g, t])
            d_log_dt = d_dt * data.exposure[g, t] * speed * damping
            d_log_speed += d_log_dt
            d_log_slowdown -= d_log_dt * (1 - damping)
            d_jump += d_dt * data.burst_profile[g, t]
            d_log_rate = d[RATE, g, t] + d_step * (x[X, g, t + 1] - x[X, g, t])
            for k in range(data.rate_terms.shape[2]):
                gradient[beta + k * stride] += d_log_rate * data.rate_terms[g, t, k]
    if data.extended:
        per_life = slowdown * data.life
        d_log_slowdown += d_log_speed * (1 - speed / (1 + per_life))
        gradient[data.at.logit_slowdown] += d_log_slowdown * (1 - per_life / MAX_SLOWDOWN)
        gradient[data.at.log_burst] += d_jump * jump


@inner_jit
def _adoption(data: Data, x: np.ndarray) -> None:
    """The Bass curves F, and A, all who have reached each cohort."""
    for g in range(data.cohorts):
        p, q, m, u = x[BY_COHORT, g, P], x[BY_COHORT, g, Q], x[BY_COHORT, g, M], x[BY_COHORT, g, U]
        decay, share = 1.0, 0.0
        for t in range(data.first[g] + 1, data.periods + 1):
            if data.exposure[g, t - 1] > 0:
                decay = math.exp(-(p + q) * x[X, g, t])
                share = (1 - decay) / (1 + q / p * decay)
            x[DECAY, g, t], x[F, g, t] = decay, share
            x[A, g, t] = (m + u * (x[A, g - 1, t] if g > 0 else 0.0)) * share


@inner_jit
def _adoption_adjoint(data: Data, x: np.ndarray, d: np.ndarray) -> None:
    for g in range(data.cohorts - 1, -1, -1):
        p, q, m, u = x[BY_COHORT, g, P], x[BY_COHORT, g, Q], x[BY_COHORT, g, M], x[BY_COHORT, g, U]
        d_m = d_u = d_sum = d_log_ratio = 0.0  # the last two by p + q and by log(q / p)
        for t in range(data.first[g] + 1, data.periods + 1):
            d_potential, earlier = d[A, g, t] * x[F, g, t], 0.0
            if g > 0:
                earlier = x[A, g - 1, t]
                d[A, g - 1, t] += d_potential * u
            d_m += d_potential
            d_u += d_potential * earlier
            d_share, decay = d[F, g, t] + d[A, g, t] * (m + u * earlier), x[DECAY, g, t]
            inverse = 1 / (1 + q / p * decay)
            d_exponent = d_share * (1 + q / p) * inverse * inverse * decay
            d_log_ratio -= d_share * x[F, g, t] * q / p * decay * inverse
            d_sum += d_exponent * x[X, g, t]
            d[X, g, t] = d_exponent * (p + q)
        d[BY_COHORT, g, M], d[BY_COHORT, g, U] = d_m, d_u
        d[BY_COHORT, g, P], d[BY_COHORT, g, Q] = d_sum * p - d_log_ratio, d_sum * q + d_log_ratio


@inner_jit
def _mean_weights(theta: np.ndarray, data: Data) -> tuple[float, float, float]:
    """The recurring share w, and the figure per buyer of the period and per buyer so far."""
    w = _expit(theta[data.at.logit_recurring]) if data.recurs else 1.0 * data.is_stock
    return (w, (1 - w) * data.life, w) if data.is_stock else (w, 1 - w, w / data.life)


@inner_jit
def _means(theta: np.ndarray, data: Data, x: np.ndarray) -> None:
    """Expected sales or units in use: what the successor leaves of A, times the season."""
    for t in range(data.periods):
        log_season = 0.0
        for k in range(data.season_basis.shape[1]):
            log_season += theta[data.at.season + k] * data.season_basis[t, k]
        x[BY_PERIOD, SEASON, t] = math.exp(log_season)
    c = math.exp(theta[data.at.log_displacement]) if data.extended else 1.0
    _, transient, recurring = _mean_weights(theta, data)
    takes_over = data.recurs and not data.is_stock
    for g in range(data.cohorts):
        for t in range(data.first[g], data.periods):
            successor = x[F, g + 1, t + 1]
            retained = 1 - data.overlap[g, t] * c * successor / (1 - successor + c * successor)
            takeover = 1.0
            if takes_over:
                takeover = data.exposure[g, t] * x[RATE, g, t] * c / (1 + (c - 1) * x[F, g, t + 1])
            gross = transient * (x[A, g, t + 1] - x[A, g, t]) + recurring * takeover * x[A, g, t + 1]
            mean = gross * retained * x[BY_PERIOD, SEASON, t]
            x[MEAN, g, t] = mean
            x[MEAN, data.cohorts, t] += mean


@inner_jit
def _means_adjoint(theta: np.ndarray, data: Data, x: np.ndarray, d: np.ndarray, gradient: np.ndarray) -> None:
    c, d_log_c = math.exp(theta[data.at.log_displacement]) if data.extended else 1.0, 0.0
    w, transient, recurring = _mean_weights(theta, data)
    takes_over, d_logit_w = data.recurs and not data.is_stock, 0.0
    for g in range(data.cohorts):
        for t in range(data.first[g], data.periods):
            d_mean, successor = d[MEAN, g, t] + d[MEAN, data.cohorts, t], x[F, g + 1, t + 1]
            d[BY_PERIOD, SEASON, t] += d_mean * x[MEAN, g, t]  # by its log
            d_mean *= x[BY_PERIOD, SEASON, t]
            inverse = 1 / (1 - successor + c * successor)
            loss_rate = data.overlap[g, t] * c * inverse
            d_gross = d_mean * (1 - loss_rate * successor)
            own = x[F, g, t + 1]
            own_inverse = 1 / (1 + (c - 1) * own) if takes_over else 1.0
            per_buyer = recurring * (
                data.exposure[g, t] * x[RATE, g, t] * c * own_inverse if takes_over else 1.0
            )
            once, again = transient * (x[A, g, t + 1] - x[A, g, t]), per_buyer * x[A, g, t + 1]
            d[A, g, t + 1] += (transient + per_buyer) * d_gross
            d[A, g, t] -= transient * d_gross
            d_logit_w += d_gross * (again * (1 - w) - once * w)
            if takes_over:
                d[RATE, g, t] = d_gross * again  # by its log
                d[F, g, t + 1] -= d_gross * again * (c - 1) * own_inverse
                d_log_c += d_gross * again * (1 - own) * own_inverse
            d_successor = -d_mean * (once + again) * loss_rate * inverse
            d[F, g + 1, t + 1] = d_successor
            d_log_c += d_successor * successor * (1 - successor)
    if data.extended:
        gradient[data.at.log_displacement] += d_log_c
    if data.recurs:
        gradient[data.at.logit_recurring] += d_logit_w
    for t in range(data.periods):
        for k in range(data.season_basis.shape[1]):
            gradient[data.at.season + k] += d[BY_PERIOD, SEASON, t] * data.season_basis[t, k]


@inner_jit
def _error_scales(theta: np.ndarray, data: Data, x: np.ndarray) -> None:
    at = data.at
    for t in range(data.periods):
        for minor in range(2):
            log_sigma, least = theta[at.log_sigma], MIN_PAPER_SIGMA
            if data.extended:
                log_sigma += theta[at.sigma_age] * data.observation_age[t] + theta[at.sigma_minor] * minor
                least = MIN_SIGMA + MIN_MINOR_SIGMA * minor
            scale = least + math.exp(log_sigma)
            x[BY_PERIOD, SCALE + minor, t], x[BY_PERIOD, LOG_SCALE + minor, t] = scale, math.log(scale)


@inner_jit
def _smoothing(theta: np.ndarray, data: Data) -> tuple[float, float]:
    """phi and alpha. The paper's errors are independent."""
    if not data.extended:
        return 0.0, 0.0
    return math.exp(-math.exp(-theta[data.at.log_tau])), _expit(theta[data.at.logit_alpha])


@inner_jit
def _log_survival(z: float, extended: bool) -> tuple[float, float]:
    """log P(Z > z) and minus its derivative, for the normal or for Student's t with NU = 4."""
    if extended:
        x = z / math.sqrt(4 + z * z)
        return math.log((1 - x) ** 2 * (2 + x) / 4), 1.5 * (1 + x) ** 2 * math.sqrt(1 - x * x) / (2 + x)
    if z > 30:  # where erfc underflows
        return _LOG_NORMAL_CONSTANT - z * z / 2 - math.log(z), z + 1 / z
    survival = math.erfc(z / math.sqrt(2)) / 2
    return math.log(survival), math.exp(_LOG_NORMAL_CONSTANT - z * z / 2) / survival


@inner_jit
def _log_likelihood(theta: np.ndarray, data: Data, x: np.ndarray) -> float:
    """Filters each series' residuals into a STATE and an INNOVATION, and scores the innovations."""
    phi, alpha = _smoothing(theta, data)
    total, tails = 0.0, 1.0  # a product, so that one logarithm serves many observations
    for row in range(data.cohorts + 1):
        state = 0.0
        for t in range(data.first[row], data.periods):
            observed, innovation = data.observed[row, t], 0.0
            if not math.isnan(observed):
                mean, minor = x[MEAN, row, t], data.is_minor[row, t]
                innovation = (
                    observed - state - (math.log(mean + data.log_offset[t]) if data.extended else mean)
                )
                z = innovation / x[BY_PERIOD, SCALE + minor, t]
                if data.limited[t]:
                    total += _log_survival(z, data.extended)[0]
                elif data.extended:
                    total += LOG_T_CONSTANT - x[BY_PERIOD, LOG_SCALE + minor, t] - observed  # the Jacobian
                    tails *= 1 + z * z / NU
                    if tails > 1e100:
                        total, tails = total - (NU + 1) / 2 * math.log(tails), 1.0
                else:
                    total += _LOG_NORMAL_CONSTANT - x[BY_PERIOD, LOG_SCALE + minor, t] - z * z / 2
            x[STATE, row, t], x[INNOVATION, row, t] = state, innovation
            state += 0.0 if data.limited[t] else alpha * innovation
            state *= phi if data.steps[t] == 1 else phi ** data.steps[t]
    return total - (NU + 1) / 2 * math.log(tails)


@inner_jit
def _log_likelihood_adjoint(
    theta: np.ndarray, data: Data, x: np.ndarray, d: np.ndarray, gradient: np.ndarray
) -> None:
    """Of the error scales too."""
    phi, alpha = _smoothing(theta, data)
    least = MIN_SIGMA if data.extended else MIN_PAPER_SIGMA
    d_log_phi = d_alpha = d_sigma = d_sigma_age = d_sigma_minor = 0.0
    for row in range(data.cohorts + 1):
        d_state = 0.0
        for t in range(data.periods - 1, data.first[row] - 1, -1):
            innovation, taken_in = x[INNOVATION, row, t], 0.0 if data.limited[t] else 1.0
            d_state *= phi if data.steps[t] == 1 else phi ** data.steps[t]
            d_log_phi += d_state * (x[STATE, row, t] + taken_in * alpha * innovation) * data.steps[t]
            d_alpha += d_state * taken_in * innovation
            if not math.isnan(data.observed[row, t]):
                minor = data.is_minor[row, t]
                scale = x[BY_PERIOD, SCALE + minor, t]
                if data.limited[t]:
                    score = _log_survival(innovation / scale, data.extended)[1] / scale
                elif data.extended:
                    score = (NU + 1) * innovation / (NU * scale * scale + innovation * innovation)
                else:
                    score = innovation / (scale * scale)
                d_log_sigma = (score * innovation - taken_in) * (
                    1 - (least + MIN_MINOR_SIGMA * minor) / scale
                )
                d_sigma += d_log_sigma
                d_sigma_age += d_log_sigma * data.observation_age[t]
                d_sigma_minor += d_log_sigma * minor
                d_innovation = d_state * taken_in * alpha - score
                d_state -= d_innovation
                d[MEAN, row, t] = -d_innovation / (
                    x[MEAN, row, t] + data.log_offset[t] if data.extended else 1.0
                )
    at = data.at
    gradient[at.log_sigma] += d_sigma
    if data.extended:
        gradient[at.sigma_age] += d_sigma_age
        gradient[at.sigma_minor] += d_sigma_minor
        gradient[at.log_tau] += d_log_phi * math.exp(-theta[at.log_tau])
        gradient[at.logit_alpha] += d_alpha * alpha * (1 - alpha)
