"""The differential equation of `model` and its extended Kalman filter, compiled.

The filter's state is (h, u):

    h = -log theta, the cumulative hazard along one tie
    u = log s - log of its expected value, where s is the share of unused ties that lead to a non-adopter

    dh/dt = q (1 - s),    s = exp(u - p t) psi'(theta) / (theta psi'(1))

Process noise enters through u. It is correlated with the bin's count c, which joins the state for the length
of a bin. Covariances are named by their two letters: hh, hu, uu, hc, uc and cc.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from diffusion.inference.jit import inner_jit, jit
from diffusion.network.degrees import Degrees

# The table's columns: h, log psi(theta), log(theta psi'(theta) / psi'(1)), and the non-adopters' degree
# moments k1 = E k, k2 = E k^2 / E k and k3 = E k^3 / E k.
_H, _LOG_PSI, _LOG_TIES, _K1, _K2, _K3 = range(6)
_TABLE_ROWS = 120
_ROWS_PER_DOUBLING = 3
_ROW_RATIO = 2 ** (1 / _ROWS_PER_DOUBLING)
_MAX_STEPS_PER_BIN = 200
_SPARE_STEPS = 300  # only absurd rates use these up, and need not be followed closely


class Cascade(NamedTuple):
    """One value of each parameter per degree distribution. `initial_adopters` adopt at the launch."""

    network: Degrees
    p: np.ndarray
    q: np.ndarray
    market: np.ndarray
    initial_adopters: float = 0.0


class Observations(NamedTuple):
    """Counts in bins of `widths` periods. A bin whose `dispersion` is zero does not update the state."""

    counts: np.ndarray
    widths: np.ndarray
    dispersion: np.ndarray


NO_OBSERVATIONS = Observations(np.empty(0), np.empty(0), np.empty(0))


def expected_adopters(cascade: Cascade, periods: int) -> np.ndarray:
    """Expected adopters in each period from the launch: a row per distribution."""
    return predict_counts(cascade, NO_OBSERVATIONS, np.zeros((len(cascade.p), periods)), False)[0]


def predict_counts(
    cascade: Cascade, observations: Observations, innovations: np.ndarray | None, process_noise: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's one-step-ahead mean, and its variance from process noise.

    After the observations the cascade runs on, a period per column of the standard normal `innovations`.
    """
    network, p, q, market, initial_adopters = cascade
    counts, widths, dispersion = observations
    if innovations is None:
        innovations = np.empty((len(p), 0))
    else:
        widths, dispersion = (np.append(past, np.ones(innovations.shape[1])) for past in (widths, dispersion))
    mean, variance = np.zeros((2, len(p), len(widths)))
    # Python allocates, since numba is slow to compile that. The same types in every call compile once.
    table, powers = np.empty((_TABLE_ROWS, 6)), np.empty((_ROWS_PER_DOUBLING, network.shares.shape[1]))
    arrays = (network.degrees, network.shares, p, q, market, counts, widths, dispersion, innovations)
    inputs: list[Any] = [np.ascontiguousarray(array, float) for array in arrays]
    inputs += [float(initial_adopters), float(widths.sum()), process_noise, table, powers, mean, variance]
    _kalman_filter(*inputs)
    return mean, variance


@inner_jit
def _tabulate(
    degrees: np.ndarray, shares: np.ndarray, draw: int, max_h: float, table: np.ndarray, powers: np.ndarray
) -> int:
    """Fills the table for one distribution, and returns the number of its last row.

    h doubles every third row, so each row's `powers` theta^k are the squares of an earlier row's.
    """
    first, stop = 0, degrees.shape[1]
    h, next_h, mean_degree = 0.0, 0.05 / degrees[draw, stop - 1], 1.0
    while first < stop - 1 and shares[draw, first] == 0:
        first += 1
    for row in range(_TABLE_ROWS):
        lane = row % _ROWS_PER_DOUBLING
        people = ties = squares = cubes = 0.0
        for cell in range(first, stop):
            degree = degrees[draw, cell]
            if row > _ROWS_PER_DOUBLING:
                power = max(powers[lane, cell], 1e-60)
                power *= power
            else:
                power = math.exp(-h * degree) if row else 1.0
            powers[lane, cell] = power
            weight = shares[draw, cell] * power
            people += weight
            ties += weight * degree
            squares += weight * degree * degree
            cubes += weight * degree * degree * degree
        if row == 0:
            mean_degree = ties
        table[row, _H] = h
        table[row, _LOG_PSI] = math.log(people)
        table[row, _LOG_TIES] = math.log(ties / mean_degree)
        table[row, _K1] = ties / people
        table[row, _K2] = squares / ties
        table[row, _K3] = cubes / ties
        if row and (h > max_h or ties < 1e-20):
            break
        # The best-connected adopt first, and their cells then stay negligible.
        while first < stop - 1 and shares[draw, stop - 1] * powers[lane, stop - 1] < 1e-18 * ties:
            stop -= 1
        h, next_h = next_h, next_h * _ROW_RATIO
    return row


@inner_jit
def _interpolate(
    table: np.ndarray, last_row: int, row: int, h: float
) -> tuple[int, float, float, float, float, float]:
    """The row of `h`, searched for from `row`, and the table's five functions there."""
    while row < last_row - 1 and h > table[row + 1, _H]:
        row += 1
    while row > 0 and h < table[row, _H]:
        row -= 1
    after = row + 1
    width, beyond = table[after, _H] - table[row, _H], max(h - table[after, _H], 0.0)
    x = (h - beyond - table[row, _H]) * (1 / width)
    # Cubic Hermite interpolation of the logarithms, whose slopes are -k1 and -k2.
    rise, left, right = x * x * (3 - 2 * x), width * x * (1 - x) * (1 - x), width * x * x * (x - 1) + beyond
    log_psi = table[row, _LOG_PSI] * (1 - rise) + table[after, _LOG_PSI] * rise
    log_ties = table[row, _LOG_TIES] * (1 - rise) + table[after, _LOG_TIES] * rise
    return (
        row,
        log_psi - left * table[row, _K1] - right * table[after, _K1],
        log_ties - left * table[row, _K2] - right * table[after, _K2],
        table[row, _K1] * (1 - x) + table[after, _K1] * x,
        table[row, _K2] * (1 - x) + table[after, _K2] * x,
        table[row, _K3] * (1 - x) + table[after, _K3] * x,
    )


@inner_jit
def _log_s(log_ties: float, h: float, u: float, outside_hazard: float) -> float:
    """From the state, and the cumulative hazard p t from outside the network."""
    return min(log_ties + 2 * h + u - outside_hazard, 0.0)


@inner_jit
def _runge_kutta_step(
    table: np.ndarray,
    last_row: int,
    row: int,
    h: float,
    u: float,
    s: float,
    p: float,
    q: float,
    now: float,
    step: float,
) -> tuple[float, tuple[float, float, float]]:
    """h after one classical fourth-order step, and (s, k2, k3) at the step's midpoint."""
    slope = slopes = q * (1 - s)
    midpoint = (s, 0.0, 0.0)
    for stage in range(3):
        offset = step / 2 if stage < 2 else step
        trial = h + offset * slope
        row, _, log_ties, _, k2, k3 = _interpolate(table, last_row, row, trial)
        s = math.exp(_log_s(log_ties, trial, u, p * (now + offset)))
        slope = q * (1 - s)
        slopes += 2 * slope if stage < 2 else slope
        if stage == 1:
            midpoint = (s, k2, k3)
    return h + step * slopes / 6, midpoint


@inner_jit
def _predict_covariance(
    covariance: tuple[float, ...],
    midpoint: tuple[float, float, float],
    ties_before: float,
    ties: float,
    p: float,
    q: float,
    step: float,
) -> tuple[float, ...]:
    """The covariance after one step. Half of the step's noise enters before the dynamics, and half after.

    `ties_before` and `ties` are the number still at risk, times their mean degree before and after the step.
    """
    hh, hu, uu, hc, uc, cc = covariance
    s, k2, k3 = midpoint
    tie_hazard, half_step = q * (1 - s), step / 2 / (ties + 1)
    noise_uu = half_step * (p * k2 + tie_hazard * (k3 - 4 * s * (k2 - 1)))
    noise_uc = -half_step * ties * (p + tie_hazard * (k2 - 2 * s))
    uu += noise_uu
    uc += noise_uc

    half_growth = math.exp(min(q * s * (k2 - 2) * step / 2, 1.0))
    dh_dh, dh_du = half_growth * half_growth, -q * s * step * half_growth
    dc_dh, dc_du = ties * dh_dh - ties_before, ties * dh_du
    with_h, with_u = dc_dh * hh + dc_du * hu + hc, dc_dh * hu + dc_du * uu + uc
    cc += dc_dh * (with_h + hc) + dc_du * (with_u + uc)
    hc, uc = dh_dh * with_h + dh_du * with_u, with_u
    hh = dh_dh * dh_dh * hh + 2 * dh_dh * dh_du * hu + dh_du * dh_du * uu
    hu = dh_dh * hu + dh_du * uu
    return hh, hu, uu + noise_uu, hc, uc + noise_uc, cc


# No fast math here: it rounds differently from one process to the next, and a seed must fix the result.
@jit
def _kalman_filter(
    degrees: np.ndarray,
    shares: np.ndarray,
    ps: np.ndarray,
    qs: np.ndarray,
    markets: np.ndarray,
    counts: np.ndarray,
    widths: np.ndarray,
    dispersion: np.ndarray,
    innovations: np.ndarray,
    initial_adopters: float,
    duration: float,
    process_noise: bool,
    table: np.ndarray,
    powers: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
) -> None:
    for draw in range(len(markets)):
        p, q, at_risk = ps[draw], qs[draw], markets[draw] - initial_adopters
        row = last_row = _tabulate(degrees, shares, draw, q * duration, table, powers)
        row -= last_row  # a literal 0 would make numba compile _interpolate twice
        h, u, time, spare_steps = 0.0, math.log(at_risk / markets[draw]), 0.0, _SPARE_STEPS
        log_psi, log_ties, k1, k2 = table[0, _LOG_PSI], 0.0, table[0, _K1], table[0, _K2]
        hh = hu = uu = 0.0
        for bin_ in range(len(widths)):
            width, log_psi_before = widths[bin_], log_psi
            elapsed = hc = uc = cc = 0.0
            spare_steps += 2
            while elapsed < width - 1e-9:
                # Predict, in steps that are short enough for the fastest rate.
                now, k1_before = time + elapsed, k1
                s = math.exp(_log_s(log_ties, h, u, p * now))
                shortest = width / _MAX_STEPS_PER_BIN if spare_steps > 0 else width
                step = min(width - elapsed, max(0.5 / (q * math.sqrt(s) * (k2 + 1) + 1e-9), shortest))
                spare_steps -= 1
                h, midpoint = _runge_kutta_step(table, last_row, row, h, u, s, p, q, now, step)
                row, log_psi, log_ties, k1, k2, _ = _interpolate(table, last_row, row, h)
                elapsed += step
                if process_noise:
                    left = at_risk * math.exp(log_psi - log_psi_before - p * elapsed)
                    hh, hu, uu, hc, uc, cc = _predict_covariance(
                        (hh, hu, uu, hc, uc, cc), midpoint, left * k1_before, left * k1, p, q, step
                    )

            # Observe the bin's count, or draw it.
            time += width
            probability = -math.expm1(min(log_psi - log_psi_before - p * width, -1e-14))
            mean, cc, initial = at_risk * probability, max(cc, 0.0), 0.0 if bin_ else initial_adopters
            means[draw, bin_], variances[draw, bin_] = mean + initial, cc
            variance = dispersion[bin_] * mean * (1 - probability) + cc + 1e-9
            if bin_ < len(counts):
                count = counts[bin_] - initial
            else:
                count = min(mean + math.sqrt(variance) * innovations[draw, bin_ - len(counts)], at_risk)
            at_risk = max(at_risk - count, 0.0)
            if dispersion[bin_] == 0 or not process_noise:
                continue

            # Update the state. A linear update must not take away more adopters' ties than there are.
            scaled_error = (count - mean) / variance
            log_s = _log_s(log_ties, h, u, p * time)
            h = max(h + hc * scaled_error, h / 4)
            row, log_psi, log_ties, k1, k2, _ = _interpolate(table, last_row, row, h)
            u = min(u + uc * scaled_error, log_s / 4 - log_ties - 2 * h + p * time)
            hh, uu = max(hh - hc * hc / variance, 0.0), max(uu - uc * uc / variance, 0.0)
            bound = math.sqrt(hh * uu)
            hu = max(min(hu - hc * uc / variance, bound), -bound)
