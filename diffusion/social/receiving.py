"""The chance that a segment's member has received r recommendations in all, and had not adopted by period s.

Each period and each recommending segment gives a factor, the Binomial(ties, a F) polynomial. The chance is
the coefficient of x^r in their product, with the k-th term weighted by (1-p)(1-q)^k up to period s.
"""

import numpy as np

from diffusion.social.kernels.polynomials import (
    BY_RATE,
    BY_TRIALS,
    CHANCE,
    binomial,
    multiply,
    multiply_gradient,
)
from diffusion.social.segments import TARGET, TIES, A, P, Q, kernel

# An answer left blank. As an index it picks a table's last column, which sums over all answers.
BLANK = -1
# Planes of the workspace: after a factor's own three rows, the products of the factors before it and from it.
_BEFORE, _FROM, _DAMPED = 3, 4, 5
PLANES = 6
# Not zero, so that "given one recommendation" has a meaning before anyone has adopted.
_LEAST_RATE = 1e-100


@kernel
def fill_waiting(
    segments: np.ndarray,
    segment: int,
    adopted: np.ndarray,
    resisted: np.ndarray,
    exactly_one: bool,
    work: np.ndarray,
    waiting: np.ndarray,
) -> int:
    """Fills `waiting[s, r]`, and returns the number of factors a period.

    With `exactly_one`, only the blank column is filled: for one recommendation, received in the last period.
    """
    periods, size = len(waiting) - 1, work.shape[2]
    unswayed, unmoved = 1 - segments[segment, P], 1 - segments[segment, Q]
    factors = 0
    work[0, _BEFORE, 0] = 1
    for t in range(periods):
        for source in range(len(segments)):
            if segments[source, TARGET] == segment:
                rate = max(segments[source, A] * adopted[t, source], _LEAST_RATE)
                binomial(segments[source, TIES], rate, size, work[factors])
                multiply(work[factors, CHANCE], work[factors, _BEFORE], work[factors + 1, _BEFORE])
                factors += 1
    work[factors, _FROM, 0] = 1
    for j in range(factors - 1, -1, -1):
        multiply(work[j, CHANCE], work[j + 1, _FROM], work[j, _FROM])
    links = factors // periods

    if exactly_one:
        chance = work[factors - links, _BEFORE, 0] * work[factors - links, _FROM, 1]
        for s in range(periods + 1):
            waiting[s, BLANK] = chance
            chance *= unswayed
        waiting[periods, BLANK] *= unmoved
        return links

    for s in range(periods + 1):
        waiting[s, BLANK] = waiting[s - 1, BLANK] * resisted[s - 1, segment] if s else 1.0
        weight = unswayed ** float(s)
        for k in range(size):
            work[s, _DAMPED, k] = work[s * links, _BEFORE, k] * weight
            weight *= unmoved
        multiply(work[s, _DAMPED], work[s * links, _FROM], waiting[s])
    return links


@kernel
def waiting_gradient(
    segments: np.ndarray,
    segment: int,
    adopted: np.ndarray,
    resisted: np.ndarray,
    exactly_one: bool,
    links: int,
    work: np.ndarray,
    waiting: np.ndarray,
    d_work: np.ndarray,
    d_waiting: np.ndarray,
    d_segments: np.ndarray,
    d_adopted: np.ndarray,
    d_resisted: np.ndarray,
) -> None:
    """`fill_waiting` backwards."""
    periods, size = len(waiting) - 1, work.shape[2]
    unswayed, unmoved = 1 - segments[segment, P], 1 - segments[segment, Q]
    factors = periods * links
    for s in range(periods, -1, -1):
        weight = unswayed ** float(s)
        if exactly_one:
            last, slope = factors - links, d_waiting[s, BLANK]
            if s == periods:
                weight *= unmoved
                d_segments[segment, Q] -= slope * waiting[s, BLANK] / unmoved
            d_segments[segment, P] -= slope * waiting[s, BLANK] * s / unswayed
            d_work[last, _BEFORE, 0] += slope * weight * work[last, _FROM, 1]
            d_work[last, _FROM, 1] += slope * weight * work[last, _BEFORE, 0]
            continue
        if s:
            d_waiting[s - 1, BLANK] += d_waiting[s, BLANK] * resisted[s - 1, segment]
            d_resisted[s - 1, segment] += d_waiting[s, BLANK] * waiting[s - 1, BLANK]
        damped, d_damped, j = work[s, _DAMPED], d_work[s, _DAMPED], s * links
        multiply_gradient(damped, work[j, _FROM], d_waiting[s], d_damped, d_work[j, _FROM])
        for k in range(size):
            d_work[j, _BEFORE, k] += d_damped[k] * weight
            d_segments[segment, P] -= d_damped[k] * damped[k] * s / unswayed
            d_segments[segment, Q] -= d_damped[k] * damped[k] * k / unmoved
            weight *= unmoved

    for j in range(factors):
        multiply_gradient(
            work[j, CHANCE], work[j + 1, _FROM], d_work[j, _FROM], d_work[j, CHANCE], d_work[j + 1, _FROM]
        )
    j = factors
    for t in range(periods - 1, -1, -1):
        for source in range(len(segments) - 1, -1, -1):
            if segments[source, TARGET] == segment:
                j -= 1
                d_factor = d_work[j, CHANCE]
                multiply_gradient(
                    work[j, CHANCE], work[j, _BEFORE], d_work[j + 1, _BEFORE], d_factor, d_work[j, _BEFORE]
                )
                d_rate = 0.0
                for k in range(size):
                    d_segments[source, TIES] += d_factor[k] * work[j, BY_TRIALS, k]
                    d_rate += d_factor[k] * work[j, BY_RATE, k]
                if segments[source, A] * adopted[t, source] > _LEAST_RATE:
                    d_segments[source, A] += d_rate * adopted[t, source]
                    d_adopted[t, source] += d_rate * segments[source, A]
