"""The likelihood of a survey, from rows of identical answers: received, adopted, given, and how many."""

import math

import numpy as np

from diffusion.social.kernels.polynomials import BY_RATE, BY_TRIALS, CHANCE, binomial
from diffusion.social.receiving import BLANK, PLANES, fill_waiting, waiting_gradient
from diffusion.social.segments import SHARE, TIES, A, kernel

RECEIVED, ADOPTED, GIVEN, PEOPLE = range(4)
# Columns of `chances`: for someone who adopts in the end, and for someone who hears as much but never does.
EVENTUAL, NEVER = range(2)
# The chance that a row is unrelated to the model. It limits what one odd respondent can do to a fit.
STRAY = 1e-4

Tables = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def survey_tables(
    segments: np.ndarray,
    adopted: np.ndarray,
    resisted: np.ndarray,
    periods: int,
    exactly_one: bool,
    answers: np.ndarray,
) -> Tables:
    """By segment: `waiting[s, r]`, `giving[periods since adopting, :, d]`, and what their gradient reuses."""
    count, received, given = len(segments), 1 + int(exactly_one), np.int64(1)
    for row in range(len(answers)):
        received = max(received, int(answers[row, RECEIVED]) + 1)
        given = max(given, np.int64(answers[row, GIVEN]) + 1)
    waiting, giving = np.zeros((count, periods + 1, received + 1)), np.zeros((count, periods, 3, given + 1))
    work, links = np.zeros((count, 2 * periods + 1, PLANES, received)), np.zeros(count)
    for k in range(count):
        links[k] = fill_waiting(segments, k, adopted, resisted, exactly_one, work[k], waiting[k])
        for since in range(periods):
            binomial(segments[k, TIES] * since, segments[k, A], given, giving[k, since])
            giving[k, since, CHANCE, BLANK] = 1
    return waiting, giving, work, links


@kernel
def answer_chances(segments: np.ndarray, tables: Tables, answers: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's chance, for the two kinds of respondent, and the chance of being asked at all."""
    waiting, giving = tables[0], tables[1]
    periods, chances, asked = giving.shape[1], np.zeros((len(answers), 2)), 0.0
    for k in range(len(segments)):
        asked += segments[k, SHARE] * waiting[k, 0, BLANK]
    for k in range(len(segments)):
        share = segments[k, SHARE] / asked
        for row in range(len(answers)):
            r, y, d = int(answers[row, RECEIVED]), answers[row, ADOPTED], int(answers[row, GIVEN])
            if y != 1 and d <= 0:
                chances[row, EVENTUAL] += share * waiting[k, periods, r]
                chances[row, NEVER] += share * waiting[k, 0, r]
            if y != 0:
                for s in range(periods):
                    adopting = waiting[k, s, r] - waiting[k, s + 1, r]
                    chances[row, EVENTUAL] += share * adopting * giving[k, periods - 1 - s, CHANCE, d]
    return chances, asked


@kernel
def answers_log_likelihood(
    chances: np.ndarray, answers: np.ndarray, reach: float, prior: float, d_chances: np.ndarray
) -> tuple[float, float, float]:
    """Averages two readings of who was asked, and fills `d_chances`.

    With probability `prior` everyone asked adopts in the end; otherwise only the share `reach` (m/M) does.
    Returns the log-likelihood, its derivative by `reach`, and the first reading's posterior probability.
    """
    paper, mixture, d_reach = math.log(prior), math.log(1 - prior), 0.0
    for row in range(len(answers)):
        stray = STRAY if answers[row, ADOPTED] == BLANK else STRAY / 2
        for count in (answers[row, RECEIVED], answers[row, GIVEN]):
            if count != BLANK:
                stray /= (count + 1) * (count + 2)
        eventual, never, people = chances[row, EVENTUAL], chances[row, NEVER], answers[row, PEOPLE]
        alone = (1 - STRAY) * eventual + stray
        mixed = (1 - STRAY) * (reach * eventual + (1 - reach) * never) + stray
        paper += people * math.log(alone)
        mixture += people * math.log(mixed)
        d_chances[row, EVENTUAL], d_chances[row, NEVER] = people / alone, people / mixed
    top = max(paper, mixture)
    total = top + math.log(math.exp(paper - top) + math.exp(mixture - top))
    weight = math.exp(paper - total)
    for row in range(len(answers)):
        d_alone = (1 - STRAY) * weight * d_chances[row, EVENTUAL]
        d_mixed = (1 - STRAY) * (1 - weight) * d_chances[row, NEVER]
        d_chances[row, EVENTUAL], d_chances[row, NEVER] = d_alone + reach * d_mixed, (1 - reach) * d_mixed
        d_reach += d_mixed * (chances[row, EVENTUAL] - chances[row, NEVER])
    return total, d_reach, weight


@kernel
def survey_gradient(
    segments: np.ndarray,
    adopted: np.ndarray,
    resisted: np.ndarray,
    exactly_one: bool,
    answers: np.ndarray,
    tables: Tables,
    chances: np.ndarray,
    asked: float,
    d_tables: tuple[np.ndarray, np.ndarray],
    d_chances: np.ndarray,
    d_segments: np.ndarray,
    d_adopted: np.ndarray,
    d_resisted: np.ndarray,
) -> None:
    """`answer_chances` and `survey_tables` backwards. `d_tables` is zeroed room for `waiting` and `work`."""
    waiting, giving, work, links = tables
    periods, d_asked = giving.shape[1], 0.0
    for row in range(len(answers)):
        for kind in range(2):
            d_asked -= d_chances[row, kind] * chances[row, kind] / asked
    for k in range(len(segments)):
        share, d_share = segments[k, SHARE] / asked, 0.0
        d_waiting = d_tables[0][k]
        d_waiting[0, BLANK] = d_asked * segments[k, SHARE]
        for row in range(len(answers)):
            r, y, d = int(answers[row, RECEIVED]), answers[row, ADOPTED], int(answers[row, GIVEN])
            slope = d_chances[row, EVENTUAL]
            if y != 1 and d <= 0:
                d_share += slope * waiting[k, periods, r] + d_chances[row, NEVER] * waiting[k, 0, r]
                d_waiting[periods, r] += slope * share
                d_waiting[0, r] += d_chances[row, NEVER] * share
            if y != 0:
                for s in range(periods):
                    since, d_giving = periods - 1 - s, slope * (waiting[k, s, r] - waiting[k, s + 1, r])
                    gave = giving[k, since, CHANCE, d]
                    d_share += d_giving * gave
                    d_waiting[s, r] += slope * share * gave
                    d_waiting[s + 1, r] -= slope * share * gave
                    d_segments[k, TIES] += share * d_giving * giving[k, since, BY_TRIALS, d] * since
                    d_segments[k, A] += share * d_giving * giving[k, since, BY_RATE, d]
        d_segments[k, SHARE] += d_share / asked + d_asked * waiting[k, 0, BLANK]
        waiting_gradient(
            segments, k, adopted, resisted, exactly_one, int(links[k]), work[k], waiting[k],
            d_tables[1][k], d_waiting, d_segments, d_adopted, d_resisted,
        )  # fmt: skip
