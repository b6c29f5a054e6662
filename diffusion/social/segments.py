"""The one model behind all six: segments of eventual adopters who recommend to one another.

A model is an array with a row per segment. A member adopts in a period with chance 1 - (1-p)(1-q)^n after n
recommendations. From the next period on, they recommend to each of their `ties` in the `target` segment with
chance `a`. Part of a tie is a tie that is there that part of the time, which makes `ties` continuous.
"""

import numba
import numpy as np

SHARE, P, Q, A, TIES, TARGET = range(6)
COLUMNS = 6

kernel = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)  # type: ignore[call-overload]

_LEAST = 1e-12


@kernel
def resistance(segments: np.ndarray, segment: int, adopted: np.ndarray, original: bool) -> float:
    """One minus the hazard: (1-p) times (1 - a q F)^ties for each segment that recommends to this one.

    `adopted` is F, each segment's share that has adopted. In an `original` model a person has one tie in
    all, and `ties` is the chance that it leads to each segment.
    """
    unmoved = 1.0
    for source in range(len(segments)):
        if segments[source, TARGET] == segment:
            ties = segments[source, TIES]
            pull = segments[source, A] * segments[segment, Q] * adopted[source]
            if original:
                unmoved -= ties * pull
            else:
                whole = np.floor(ties)
                unmoved *= (1 - pull) ** whole * (1 - (ties - whole) * pull)
    return (1 - segments[segment, P]) * max(unmoved, _LEAST)


@kernel
def resistance_gradient(
    segments: np.ndarray,
    segment: int,
    adopted: np.ndarray,
    original: bool,
    value: float,
    slope: float,
    d_segments: np.ndarray,
    d_adopted: np.ndarray,
) -> None:
    """Passes `slope`, the derivative by the `value` that `resistance` returned, on to its inputs."""
    unswayed, q = 1 - segments[segment, P], segments[segment, Q]
    d_segments[segment, P] -= slope * value / unswayed
    if value <= unswayed * _LEAST:
        return
    for source in range(len(segments)):
        if segments[source, TARGET] == segment:
            a, ties = segments[source, A], segments[source, TIES]
            pull = a * q * adopted[source]
            if original:
                d_pull, d_ties = -slope * unswayed * ties, -slope * unswayed * pull
            else:
                whole = np.floor(ties)
                last = 1 - (ties - whole) * pull
                d_pull = -slope * value * (whole / (1 - pull) + (ties - whole) / last)
                d_ties = -slope * value * pull / last
            d_segments[source, TIES] += d_ties
            d_segments[source, A] += d_pull * q * adopted[source]
            d_segments[segment, Q] += d_pull * a * adopted[source]
            d_adopted[source] += d_pull * a * q
