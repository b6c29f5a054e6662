"""Distributions of counts, cut off after the highest that anyone reported. `workspace.py` lays them out."""

import math

import numpy as np

from diffusion.inference.jit import inner_jit
from diffusion.social.data import BLANK
from diffusion.social.kernels.workspace import ADJOINT, VALUE


@inner_jit
def binomial(trials: float, rate: float, size: int, pmf: np.ndarray) -> tuple[float, float]:
    """Sets the probabilities of 0 to size - 1 successes. A part of a trial succeeds at that part of the rate.

    It is its own adjoint: it returns the derivatives by `trials` and `rate` that those in `pmf` imply.
    """
    whole = np.floor(trials)
    part, odds = trials - whole, rate / (1 - rate)
    # The first term can be too small for a float while later ones matter, so its scale is kept apart.
    log_scale = whole * math.log1p(-rate)
    scale, term = math.exp(log_scale), 1.0
    previous = previous_by_rate = d_trials = d_rate = 0.0
    for count in range(size):
        if count > whole + 1:
            break
        current = term * scale
        by_rate = current * (count / rate - (whole - count) / (1 - rate))
        shift, d_pmf = previous - current, pmf[ADJOINT, count]
        pmf[VALUE, count] = current + part * rate * shift
        d_trials += d_pmf * rate * shift
        d_rate += d_pmf * (by_rate + part * (shift + rate * (previous_by_rate - by_rate)))
        previous, previous_by_rate = current, by_rate
        term *= odds * (whole - count) / (count + 1)
        if term > 1e100:
            log_scale += math.log(term)
            scale, term = math.exp(log_scale), 1.0
    return d_trials, d_rate


@inner_jit
def convolve(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """The distribution of the sum of two counts. Zeros in `left` cost nothing."""
    size = left.shape[1] - 1
    out[VALUE, BLANK] = left[VALUE, BLANK] * right[VALUE, BLANK]
    for i in range(size):
        weight = left[VALUE, i]
        if weight != 0:
            for j in range(size - i):
                # An unsigned index cannot wrap around, which lets the loop use vector instructions.
                out[VALUE, np.uint64(i + j)] += weight * right[VALUE, j]


@inner_jit
def convolve_adjoint(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    size = left.shape[1] - 1
    left[ADJOINT, BLANK] += out[ADJOINT, BLANK] * right[VALUE, BLANK]
    right[ADJOINT, BLANK] += out[ADJOINT, BLANK] * left[VALUE, BLANK]
    for i in range(size):
        weight, d_weight = left[VALUE, i], 0.0
        if weight != 0:
            for j in range(size - i):
                d_out = out[ADJOINT, np.uint64(i + j)]
                d_weight += d_out * right[VALUE, j]
                right[ADJOINT, j] += d_out * weight
            left[ADJOINT, i] += d_weight
