"""The diffusion model's log posterior and its gradient, by hand, in numba.

`curves.py` and `noise.py` state the same model readably in numpy; tests hold the two together.
"""

import math

import numpy as np
from numba.extending import register_jitable

from diffusion.generations.curves import FASTEST_FADE
from diffusion.generations.data.design import Design
from diffusion.generations.observation import (
    LEAST_MINOR_NOISE,
    LEAST_NOISE,
    LEAST_PAPER_NOISE,
    TAIL_CONSTANT,
    TAIL_FREEDOM,
)
from diffusion.inference.jit import jit

_HEADER = 8


def pack(design: Design) -> np.ndarray:
    """The design as the flat vector that `log_posterior` reads."""
    timeline, settings = design.timeline, design.settings
    terms = np.array(list(design.rate_terms.values())).reshape(-1, design.waves, design.periods)
    floor = timeline.floor[:-1]
    header = [design.waves, design.periods, len(terms), design.season_basis.shape[1]]
    header += [settings.extended, settings.shared_effects, timeline.is_stock, timeline.cycle]
    parts = [
        np.array(header, float),
        np.append(timeline.launches[: design.waves], 0.0),  # the last wave's successor takes no share
        design.burst,
        terms.transpose(1, 2, 0),
        design.season_basis,
        floor,
        design.pastness,
        design.minor,
        np.log(timeline.observed + floor) if settings.extended else timeline.observed,
        *(prior.pack() for prior in design.priors.values()),
    ]
    return np.concatenate([part.ravel() for part in parts])


@register_jitable(error_model="numpy")
def _log_prior(theta: np.ndarray, packed: np.ndarray, gradient: np.ndarray) -> float:
    """The sum over blocks of a log mixture of normals, each laid out by `Mixture.pack`."""
    total, at, first = 0.0, 0, 0
    while first < len(theta):
        size, count = int(packed[at]), np.uint64(packed[at + 1])
        # The innermost loops run over components, with unsigned indices, so that they vectorise.
        scores, shocks = np.zeros(count), np.zeros((2 * size, int(count)))  # and below them, their pulls
        for part in range(count):
            scores[part] = packed[np.uint64(at + 2) + part]
        start = row = np.uint64(at + 2) + count
        for i in range(size):
            for j in range(i + 2):
                value = theta[first + j] if j <= i else -1.0
                for part in range(count):
                    shocks[i, part] += packed[row + part] * value
                row += count
            for part in range(count):
                scores[part] -= 0.5 * shocks[i, part] ** 2
        best, mass = -np.inf, 0.0
        for part in range(count):
            best = max(best, scores[part])
        for part in range(count):
            scores[part] = math.exp(scores[part] - best) if scores[part] > best - 30 else 0.0
            mass += scores[part]
        row = start
        for i in range(size):
            for j in range(i + 1):
                for part in range(count):
                    shocks[size + j, part] += packed[row + part] * shocks[i, part]
                row += count
            row += count
        for part in range(count):
            for j in range(size if scores[part] > 0 else 0):
                gradient[first + j] -= shocks[size + j, part] * (scores[part] / mass)
        total += best + math.log(mass)
        at, first = at + 2 + int(packed[at + 1]) * (1 + size * (size + 3) // 2), first + size
    return total


@jit
def log_posterior(theta: np.ndarray, data: np.ndarray, gradient: np.ndarray) -> float:
    """One forward pass and one backward. `d_x` is the derivative of the result by `x`.

    It is one function because numba compiles each call's callee anew, and the first run waits for that.
    """
    waves, periods, terms, harmonics = int(data[0]), int(data[1]), int(data[2]), int(data[3])
    extended, shared, stock = data[4] > 0, data[5] > 0, data[6] > 0
    cycle, cells = data[7], waves * periods
    at_burst = _HEADER + waves + 1
    at_terms = at_burst + cells
    at_basis = at_terms + cells * terms
    at_floor = at_basis + periods * harmonics
    at_past = at_floor + periods
    at_minor = at_past + periods
    at_observed = at_minor + cells + periods
    value = _log_prior(theta, data[at_observed + cells + periods :], gradient)

    p_stride, effect_stride = (1 if extended else 0), (0 if shared else 1)
    effect_size = 1 if shared else waves
    i_q = waves + (waves if extended else 1)
    i_noise = i_q + waves
    i_effect = i_noise + 1
    i_season = i_effect + terms * effect_size
    i_extra = i_season + harmonics
    burst = fade = memory = gain = past_noise = minor_noise = 0.0
    upgrade = displacement = opening = 1.0
    if extended:
        burst, fade = math.exp(theta[i_extra]), FASTEST_FADE / cycle / (1 + math.exp(-theta[i_extra + 1]))
        upgrade, displacement = 1 / (1 + math.exp(-theta[i_extra + 2])), math.exp(theta[i_extra + 3])
        memory, gain = math.exp(-math.exp(-theta[i_extra + 4])), 1 / (1 + math.exp(-theta[i_extra + 5]))
        past_noise, minor_noise = theta[i_extra + 6], theta[i_extra + 7]
        opening = fade * cycle / math.log1p(fade * cycle)
    cycle_age, least_noise = cycle * (1 + burst), (LEAST_NOISE if extended else LEAST_PAPER_NOISE)

    # Row `waves` is the line's total. Column t + 1 is the end of period t.
    work = np.zeros((9, waves + 1, periods + 1))
    pace, age, decay, share, reached = work[0], work[1], work[2], work[3], work[4]
    mean, d_mean, d_share, d_reached = work[5], work[6], work[7], work[8]
    scratch = np.zeros((11, max(waves, periods)))
    new, carried, innovation, d_innovation = scratch[0], scratch[1], scratch[2], scratch[3]
    season, market, d_market = scratch[4], scratch[5], scratch[6]
    precision, log_noise = 7, 9  # each followed by its row for minor waves
    for t in range(periods):
        exponent = 0.0
        for k in range(harmonics):
            exponent += theta[i_season + k] * data[at_basis + t * harmonics + k]
        season[t] = math.exp(exponent)
        for minor in range(2):
            noise = least_noise + LEAST_MINOR_NOISE * minor
            noise += math.exp(theta[i_noise] + past_noise * data[at_past + t] + minor_noise * minor)
            scratch[precision + minor, t], scratch[log_noise + minor, t] = 1 / noise, math.log(noise)

    for g in range(waves):
        launch, p, q = data[_HEADER + g], math.exp(theta[waves + g * p_stride]), math.exp(theta[i_q + g])
        market[g] = math.exp(theta[g])
        if extended:
            left = math.exp(-(p + q) * cycle_age)
            market[g] *= (1 + q / p * left) / (1 - left)
        new[g], carried[g] = market[g], (1.0 if g > 0 else 0.0)
        if extended and g > 0:
            carried[g] = upgrade / math.sqrt(math.sqrt(1 + (market[g - 1] / market[g]) ** 4))
            new[g] -= carried[g] * market[g - 1]
        for t in range(int(launch), periods):
            exponent = 0.0
            for k in range(terms):
                effect = theta[i_effect + k * effect_size + g * effect_stride]
                exponent += effect * data[at_terms + (g * periods + t) * terms + k]
            pace[g, t] = math.exp(exponent) if exponent != 0 else 1.0
            span = min(t + 1 - launch, 1.0)
            step = opening * span / (1 + fade * (t + 1 - launch - span / 2))
            step += burst * cycle * data[at_burst + g * periods + t]
            age[g, t + 1] = age[g, t] + step * pace[g, t]
            decay[g, t + 1] = math.exp(-(p + q) * age[g, t + 1])
            share[g, t + 1] = (1 - decay[g, t + 1]) / (1 + q / p * decay[g, t + 1])
            reached[g, t + 1] = (new[g] + carried[g] * reached[max(g - 1, 0), t + 1]) * share[g, t + 1]

    flow, partial = (0.0 if stock else 1.0), extended and not stock
    for g in range(waves):
        for t in range(int(data[_HEADER + g]), periods):
            successor = share[g + 1, t + 1]
            overlap = min(t + 1 - data[_HEADER + g + 1], 1.0) if partial else 1.0
            kept = 1 - overlap * displacement * successor / (1 - successor + displacement * successor)
            mean[g, t] = (reached[g, t + 1] - flow * reached[g, t]) * kept * season[t]
            mean[waves, t] += mean[g, t]

    d_memory = d_gain = 0.0
    for row in range(waves + 1):
        at, state, product = row * periods, 0.0, 1.0
        first = int(data[_HEADER + row]) if row < waves else 0
        states = d_reached[waves]
        for t in range(first, periods):
            observed = data[at_observed + at + t]
            states[t], innovation[t], d_innovation[t] = state, 0.0, 0.0
            if not math.isnan(observed):
                minor, past = int(data[at_minor + at + t]), data[at_past + t]
                sharpness = scratch[precision + minor, t]
                value -= scratch[log_noise + minor, t]
                if extended:
                    innovation[t] = observed - math.log(mean[row, t] + data[at_floor + t]) - state
                    tail = 1 + (innovation[t] * sharpness) ** 2 / TAIL_FREEDOM
                    d_innovation[t] = -(1 + 1 / TAIL_FREEDOM) * innovation[t] * sharpness**2 / tail
                    value += TAIL_CONSTANT - observed
                    product *= tail  # one logarithm then serves many observations
                    if product > 1e100:
                        value, product = value - (TAIL_FREEDOM + 1) / 2 * math.log(product), 1.0
                else:
                    innovation[t] = observed - mean[row, t]
                    d_innovation[t] = -innovation[t] * sharpness**2
                    value += 0.5 * (d_innovation[t] * innovation[t] - math.log(2 * math.pi))
                learned = 1 - (least_noise + LEAST_MINOR_NOISE * minor) * sharpness
                d_noise = (-d_innovation[t] * innovation[t] - 1) * learned
                gradient[i_noise] += d_noise
                if extended:
                    gradient[i_extra + 6] += d_noise * past
                    gradient[i_extra + 7] += d_noise * minor
            state = memory * (state + gain * innovation[t])
        value -= (TAIL_FREEDOM + 1) / 2 * math.log(product)
        d_state = 0.0
        for t in range(periods - 1, first - 1, -1):
            d_memory += d_state * (states[t] + gain * innovation[t])
            d_gain += d_state * memory * innovation[t]
            d_state *= memory
            if not math.isnan(data[at_observed + at + t]):
                d_error = d_innovation[t] + d_state * gain
                d_state -= d_error
                d_mean[row, t] = -d_error / (mean[row, t] + data[at_floor + t] if extended else 1.0)

    d_displacement = 0.0
    d_season = pace[waves]
    for g in range(waves):
        for t in range(int(data[_HEADER + g]), periods):
            d_cell, successor = d_mean[g, t] + d_mean[waves, t], share[g + 1, t + 1]
            inverse = 1 / (1 - successor + displacement * successor)
            d_season[t] += d_cell * mean[g, t]
            overlap = min(t + 1 - data[_HEADER + g + 1], 1.0) if partial else 1.0
            d_gross = d_cell * (1 - overlap * displacement * successor * inverse) * season[t]
            d_reached[g, t + 1] += d_gross
            d_reached[g, t] -= flow * d_gross
            d_kept = d_cell * (reached[g, t + 1] - flow * reached[g, t]) * season[t] * overlap
            d_share[g + 1, t + 1] -= d_kept * displacement * inverse**2
            d_displacement -= d_kept * (1 - successor) * successor * inverse**2
    for t in range(periods):
        for k in range(harmonics):
            gradient[i_season + k] += d_season[t] * data[at_basis + t * harmonics + k]

    d_burst = d_fade = d_opening = 0.0
    for g in range(waves - 1, -1, -1):
        launch, p, q = data[_HEADER + g], math.exp(theta[waves + g * p_stride]), math.exp(theta[i_q + g])
        d_new = d_carried = d_rate = d_ratio = d_age = 0.0
        for t in range(periods - 1, int(launch) - 1, -1):
            earlier, d_here = reached[max(g - 1, 0), t + 1], d_reached[g, t + 1]
            d_new += d_here * share[g, t + 1]
            d_carried += d_here * share[g, t + 1] * earlier
            if g > 0:
                d_reached[g - 1, t + 1] += d_here * share[g, t + 1] * carried[g]
            d_curve = d_share[g, t + 1] + d_here * (new[g] + carried[g] * earlier)
            inverse = 1 / (1 + q / p * decay[g, t + 1])
            d_ratio -= d_curve * share[g, t + 1] * decay[g, t + 1] * inverse
            d_exponent = d_curve * (1 + q / p) * inverse**2 * decay[g, t + 1]
            d_rate += d_exponent * age[g, t + 1]
            d_age += d_exponent * (p + q)
            span = min(t + 1 - launch, 1.0)
            middle = t + 1 - launch - span / 2
            d_opening += d_age * pace[g, t] * span / (1 + fade * middle)
            d_fade -= d_age * pace[g, t] * opening * span * middle / (1 + fade * middle) ** 2
            d_burst += d_age * pace[g, t] * data[at_burst + g * periods + t]
            d_pace = d_age * (age[g, t + 1] - age[g, t])
            for k in range(terms):
                term = data[at_terms + (g * periods + t) * terms + k]
                gradient[i_effect + k * effect_size + g * effect_stride] += d_pace * term
        d_market[g] += d_new * market[g]  # by its logarithm
        if extended and g > 0:
            d_log_carried = (d_carried - d_new * market[g - 1]) * carried[g]
            lean = 1 / (1 + (market[g] / market[g - 1]) ** 4)
            d_market[g] += d_log_carried * lean
            d_market[g - 1] -= d_log_carried * lean + d_new * carried[g] * market[g - 1]
            gradient[i_extra + 2] += d_log_carried * (1 - upgrade)
        if extended:
            left = math.exp(-(p + q) * cycle_age)
            d_exponent = -d_market[g] * left * (q / p / (1 + q / p * left) + 1 / (1 - left))
            d_ratio += d_market[g] * left / (1 + q / p * left)
            d_rate += d_exponent * cycle_age
            d_burst += d_exponent * (p + q)
        gradient[g] += d_market[g]
        gradient[waves + g * p_stride] += d_rate * p - d_ratio * q / p
        gradient[i_q + g] += d_rate * q + d_ratio * q / p

    if extended:
        gradient[i_extra] += d_burst * burst * cycle
        d_log_fade = d_fade * fade + d_opening * opening * (1 - opening / (1 + fade * cycle))
        gradient[i_extra + 1] += d_log_fade * (1 - fade * cycle / FASTEST_FADE)
        gradient[i_extra + 3] += d_displacement * displacement
        gradient[i_extra + 4] += d_memory * memory * math.exp(-theta[i_extra + 4])
        gradient[i_extra + 5] += d_gain * gain * (1 - gain)
    return value
