"""Distributions of counts as polynomials, cut off after the highest count that anyone reported."""

import math

import numpy as np

from diffusion.social.segments import kernel

CHANCE, BY_TRIALS, BY_RATE = range(3)


@kernel
def binomial(trials: float, rate: float, size: int, out: np.ndarray) -> None:
    """Fills `out`'s rows with the chances of 0 to size - 1 successes, and their two derivatives.

    A fraction of a trial succeeds at that fraction of the rate.
    """
    whole = np.floor(trials)
    part, odds = trials - whole, rate / (1 - rate)
    # The first term can be too small for a float while later ones matter, so its scale is kept apart.
    log_scale = whole * math.log1p(-rate)
    scale, term = math.exp(log_scale), 1.0
    previous = d_previous = 0.0
    for count in range(min(size, int(whole) + 2)):
        chance = term * scale
        d_chance = chance * (count / rate - (whole - count) / (1 - rate))
        out[CHANCE, count] = chance + part * rate * (previous - chance)
        out[BY_TRIALS, count] = rate * (previous - chance)
        out[BY_RATE, count] = d_chance + part * (previous - chance + rate * (d_previous - d_chance))
        previous, d_previous = chance, d_chance
        term *= odds * (whole - count) / (count + 1)
        if term > 1e100:
            log_scale += math.log(term)
            scale, term = math.exp(log_scale), 1.0


@kernel
def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Adds the product to `out`. Zeros in `left` cost nothing."""
    for i in range(len(left)):
        weight, shifted = left[i], out[i:]
        if weight != 0:
            for j in range(len(left) - i):
                shifted[j] += weight * right[j]


@kernel
def multiply_gradient(
    left: np.ndarray, right: np.ndarray, d_out: np.ndarray, d_left: np.ndarray, d_right: np.ndarray
) -> None:
    for i in range(len(left)):
        weight, shifted = left[i], d_out[i:]
        if weight != 0:
            total = 0.0
            for j in range(len(left) - i):
                total += shifted[j] * right[j]
                d_right[j] += shifted[j] * weight
            d_left[i] += total
