"""The distribution of a respondent's answers, and the likelihood of a survey.

For each segment and period t these are distributions of the number of recommendations received:

    FROM_OWN, FROM_OTHER   in period t, from the segment itself and from another: Binomial(ties, a F)
    FROM_ALL               in period t: the convolution of those two
    RESISTED               in period t, jointly with not adopting in it: FROM_ALL times (1-p)(1-q)^n
    BEFORE                 before t, jointly with not adopting: the convolution of the earlier RESISTED
    SINCE                  from t until the survey: the convolution of the remaining FROM_ALL
    WAITING                in all, jointly with not adopting before t: the convolution of BEFORE and SINCE
"""

import math

import numpy as np

from diffusion.inference.jit import inner_jit
from diffusion.social.data import BLANK
from diffusion.social.kernels.polynomials import binomial, convolve, convolve_adjoint
from diffusion.social.kernels.workspace import (
    ADJOINT,
    BEFORE,
    FROM_ALL,
    FROM_OTHER,
    FROM_OWN,
    RESISTED,
    SINCE,
    VALUE,
    WAITING,
)
from diffusion.social.priors import CONTAMINATION

# Not zero, so that "given one recommendation" has a meaning before anyone has adopted.
_MIN_RATE = 1e-100


@inner_jit
def recommendations(
    segments: np.ndarray, states: np.ndarray, exactly_one: bool, received: np.ndarray, given: np.ndarray
) -> None:
    """Fills `received` and `given`. With `exactly_one`, nothing is received before the survey's period."""
    periods, size = given.shape[1], received.shape[4] - 1
    for k in range(len(segments)):
        segment, pmfs = segments[k], received[k]
        pmfs[0, BEFORE, VALUE, 0] = pmfs[0, BEFORE, VALUE, BLANK] = 1.0
        pmfs[periods, SINCE, VALUE, 0] = pmfs[periods, SINCE, VALUE, BLANK] = 1.0
        for t in range(periods):
            now = pmfs[t]
            now[FROM_OWN, VALUE, 0] = now[FROM_OTHER, VALUE, 0] = given[k, t, VALUE, BLANK] = 1.0
            binomial(segment.ties * t, segment.a, given.shape[3] - 1, given[k, t])
            for j in range(len(segments)):
                source = segments[j]
                if source.target == k:
                    rate = source.a * states[t, j].adopted + _MIN_RATE
                    limit = 1 if exactly_one and t < periods - 1 else size
                    binomial(source.ties, rate, limit, now[FROM_OWN if j == k else FROM_OTHER])
            convolve(now[FROM_OTHER], now[FROM_OWN], now[FROM_ALL])
            survival = 1 - segment.p
            for n in range(size):
                now[RESISTED, VALUE, n] = now[FROM_ALL, VALUE, n] * survival
                survival *= 1 - segment.q
            now[FROM_ALL, VALUE, BLANK], now[RESISTED, VALUE, BLANK] = 1.0, states[t, k].survival
            convolve(now[RESISTED], now[BEFORE], pmfs[t + 1, BEFORE])
        for t in range(periods, -1, -1):
            now = pmfs[t]
            if t < periods:
                convolve(now[FROM_ALL], pmfs[t + 1, SINCE], now[SINCE])
            convolve(now[BEFORE], now[SINCE], now[WAITING])


@inner_jit
def recommendations_adjoint(
    segments: np.ndarray, states: np.ndarray, exactly_one: bool, received: np.ndarray, given: np.ndarray
) -> None:
    periods, size = given.shape[1], received.shape[4] - 1
    for k in range(len(segments)):
        segment, pmfs = segments[k], received[k]
        for t in range(periods + 1):
            now = pmfs[t]
            convolve_adjoint(now[BEFORE], now[SINCE], now[WAITING])
            if t < periods:
                convolve_adjoint(now[FROM_ALL], pmfs[t + 1, SINCE], now[SINCE])
        for t in range(periods - 1, -1, -1):
            now = pmfs[t]
            convolve_adjoint(now[RESISTED], now[BEFORE], pmfs[t + 1, BEFORE])
            states[t, k].d_survival += now[RESISTED, ADJOINT, BLANK]
            survival = 1 - segment.p
            for n in range(size):
                d_resisted = now[RESISTED, ADJOINT, n]
                d_log_resisted = d_resisted * now[RESISTED, VALUE, n]
                now[FROM_ALL, ADJOINT, n] += d_resisted * survival
                segment.d_p -= d_log_resisted / (1 - segment.p)
                segment.d_q -= d_log_resisted * n / (1 - segment.q)
                survival *= 1 - segment.q
            convolve_adjoint(now[FROM_OTHER], now[FROM_OWN], now[FROM_ALL])
            for j in range(len(segments)):
                source, state = segments[j], states[t, j]
                if source.target == k:
                    rate = source.a * state.adopted + _MIN_RATE
                    limit = 1 if exactly_one and t < periods - 1 else size
                    d_ties, d_rate = binomial(
                        source.ties, rate, limit, now[FROM_OWN if j == k else FROM_OTHER]
                    )
                    source.d_ties += d_ties
                    source.d_a += d_rate * state.adopted
                    state.d_adopted += d_rate * source.a
            d_trials, d_a = binomial(segment.ties * t, segment.a, given.shape[3] - 1, given[k, t])
            segment.d_ties += d_trials * t
            segment.d_a += d_a


@inner_jit
def answer_probabilities(
    segments: np.ndarray,
    received: np.ndarray,
    given: np.ndarray,
    answers: np.ndarray,
    exactly_one: bool,
    probabilities: np.ndarray,
) -> float:
    """Fills `probabilities`, given that the respondent is eligible. Returns the probability of that."""
    periods, required, eligible = given.shape[1], 1 if exactly_one else BLANK, 0.0
    for k in range(len(segments)):
        eligible += segments[k].share * received[k, 0, WAITING, VALUE, required]
    for k in range(len(segments)):
        share = segments[k].share / eligible
        for row in range(len(answers)):
            answer, probability = answers[row], probabilities[row]
            waiting = received[k, :, WAITING, VALUE, answer.received]
            if answer.adopted != 1 and answer.given <= 0:
                probability.eventual += share * waiting[periods]
                probability.never += share * waiting[0]
            if answer.adopted != 0:
                for t in range(periods):
                    giving = given[k, periods - 1 - t, VALUE, answer.given]
                    probability.eventual += share * (waiting[t] - waiting[t + 1]) * giving
    return eligible


@inner_jit
def answer_probabilities_adjoint(
    segments: np.ndarray,
    received: np.ndarray,
    given: np.ndarray,
    answers: np.ndarray,
    exactly_one: bool,
    probabilities: np.ndarray,
    eligible: float,
) -> None:
    periods, required = given.shape[1], 1 if exactly_one else BLANK
    for k in range(len(segments)):
        segment = segments[k]
        share, d_share, d_eligible = segment.share / eligible, 0.0, 0.0
        for row in range(len(answers)):
            answer, probability = answers[row], probabilities[row]
            d_eventual, d_never = probability.d_eventual, probability.d_never
            d_eligible -= (d_eventual * probability.eventual + d_never * probability.never) / eligible
            waiting = received[k, :, WAITING, VALUE, answer.received]
            d_waiting = received[k, :, WAITING, ADJOINT, answer.received]
            if answer.adopted != 1 and answer.given <= 0:
                d_share += d_eventual * waiting[periods] + d_never * waiting[0]
                d_waiting[periods] += d_eventual * share
                d_waiting[0] += d_never * share
            if answer.adopted != 0:
                for t in range(periods):
                    giving = given[k, periods - 1 - t, VALUE, answer.given]
                    d_giving, d_adopting = (
                        d_eventual * (waiting[t] - waiting[t + 1]),
                        d_eventual * share * giving,
                    )
                    d_share += d_giving * giving
                    d_waiting[t] += d_adopting
                    d_waiting[t + 1] -= d_adopting
                    given[k, periods - 1 - t, ADJOINT, answer.given] += d_giving * share
        segment.d_share += d_share / eligible + d_eligible * received[k, 0, WAITING, VALUE, required]
        received[k, 0, WAITING, ADJOINT, required] += d_eligible * segment.share


@inner_jit
def answers_log_likelihood(
    market: np.record, probabilities: np.ndarray, answers: np.ndarray, market_size: float, all_eventual: float
) -> float:
    """With prior probability `all_eventual` every respondent adopts in the end; otherwise the share m/M does.

    Also sets the posterior probability of the first, and the derivatives by m and by `probabilities`.
    """
    log_eventual, log_mixture = math.log(all_eventual), math.log(1 - all_eventual)
    eventual_share = market.m / market_size
    for row in range(len(answers)):
        answer, probability = answers[row], probabilities[row]
        mixture = eventual_share * probability.eventual + (1 - eventual_share) * probability.never
        probability.if_eventual = (1 - CONTAMINATION) * probability.eventual + answer.outlier
        probability.if_mixture = (1 - CONTAMINATION) * mixture + answer.outlier
        log_eventual += answer.frequency * math.log(probability.if_eventual)
        log_mixture += answer.frequency * math.log(probability.if_mixture)
    larger = max(log_eventual, log_mixture)
    total = larger + math.log1p(math.exp(-math.fabs(log_eventual - log_mixture)))
    market.all_eventual = math.exp(log_eventual - total)
    for row in range(len(answers)):
        probability, weight = probabilities[row], (1 - CONTAMINATION) * answers[row].frequency
        d_mixture = weight * (1 - market.all_eventual) / probability.if_mixture
        probability.d_eventual = (
            weight * market.all_eventual / probability.if_eventual + eventual_share * d_mixture
        )
        probability.d_never = (1 - eventual_share) * d_mixture
        market.d_m += d_mixture * (probability.eventual - probability.never) / market_size
    return total
