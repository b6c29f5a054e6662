"""The model's variants, their parameters, and the priors on those.

Every prior is log-normal or logit-normal. The first four parameters are the ones that purchases identify, and
are the same in every variant. The next say how segments differ, and leave the launch's start as it is. The
last, which only the extended models have, split contagion into a, q and ties.
"""

from math import log
from typing import NamedTuple

import numpy as np

from diffusion.social.data import Launch

# The asymmetric model has two cases: INDEPENDENT (the paper's a) and INNOVATOR_LED (its b).
MIXED, INDEPENDENT, INNOVATOR_LED, HETEROGENEOUS = range(4)
MODELS = {"mixed": (MIXED,), "asymmetric": (INDEPENDENT, INNOVATOR_LED), "heterogeneous": (HETEROGENEOUS,)}
SEGMENT_NAMES = {
    MIXED: ("everyone",),
    INDEPENDENT: ("innovators", "imitators"),
    INNOVATOR_LED: ("innovators", "imitators"),
    HETEROGENEOUS: ("low p, low q", "high p, low q", "low p, high q", "high p, high q"),
}

MIN_NOISE = 0.003
# The probability that a respondent is an outlier, unrelated to the model. It bounds their influence on a fit.
CONTAMINATION = 1e-4
# By the period's length. Undated periods are taken to be like months.
_MEDIAN_CONTAGION = {"day": 0.04, "week": 0.1, "month": 0.2, "quarter": 0.3, "year": 0.4}


class Segments(NamedTuple):
    """The paper's parameters, each with segments on its last axis. Posterior draws come first, if any.

    A segment's adopters recommend to the segment `target`, which is the same in every draw.
    """

    share: np.ndarray
    p: np.ndarray
    q: np.ndarray
    a: np.ndarray
    ties: np.ndarray
    target: np.ndarray


class Prior(NamedTuple):
    """The mean and standard deviation of a parameter's log or logit."""

    mu: float
    sigma: float


def priors(variant: int, launch: Launch, *, original: bool) -> dict[str, Prior]:
    """Each parameter's prior, in the order of the kernel's coordinates."""
    counts = launch.counts[~np.isnan(launch.counts)]
    contagion = min(_MEDIAN_CONTAGION[launch.period or "month"], 5 / launch.periods)
    identified = {
        "remaining_potential": Prior(0.5, 2.2),  # of those yet to adopt, the share who will
        "excess_noise": Prior(-2.7, 1.6),  # above MIN_NOISE
        "initial_adopters": Prior(log(max(counts[:2].mean(), 0.5)), 2.0),  # m times the mean odds of p
        "contagion": Prior(log(contagion), 1.2),  # adoptions a period that one of the first adopters causes
    }
    extension = {"typical_q": Prior(log(0.2), 1.4), "extra_ties": Prior(log(10), 1.0)}
    if variant == HETEROGENEOUS:
        identified |= {
            "high_p_share": Prior(0.0, 1.0),
            "high_q_share": Prior(0.0, 1.0),
            "p_ratio": Prior(-1.0, 1.0),  # low over high, in odds
            "q_ratio": Prior(-0.5, 1.0),  # low over high
        }
    elif variant != MIXED:
        identified |= {
            "innovator_share": Prior(-1.0, 1.0),
            "p_ratio": Prior(-1.5, 1.2),  # imitators' over innovators', in odds
            "contagion_ratio": Prior(0.0, 0.8),  # innovators' over imitators'
        }
        extension["innovator_extra_ties"] = extension["extra_ties"]
        if variant == INDEPENDENT:
            extension["q_odds_ratio"] = Prior(0.0, 0.8)  # innovators' over imitators'
    return identified if original else identified | extension
