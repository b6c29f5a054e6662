"""The kernel's data, and the arrays that it works in."""

import math
from typing import NamedTuple

import numpy as np

from diffusion.social.data import ADOPTED, BLANK, FREQUENCY, GIVEN, RECEIVED, Launch, Survey
from diffusion.social.priors import CONTAMINATION, SEGMENT_NAMES, priors

# A distribution of counts has two rows: its probabilities, and the log posterior's derivatives by them. Its
# last column, which BLANK indexes, is the total over all counts, those beyond the cut-off included.
VALUE, ADJOINT = range(2)
# The distributions of recommendations received that `survey.py` keeps for each segment and period.
FROM_OWN, FROM_OTHER, FROM_ALL, RESISTED, BEFORE, SINCE, WAITING = range(7)


def _record(*, floats: str = "", integers: str = "", differentiated: str = "") -> np.dtype:
    """A record's type from its fields' names. Each `differentiated` field `x` comes with a field `d_x`."""
    names = floats.split() + [prefix + name for name in differentiated.split() for prefix in ("", "d_")]
    fields = [(name, "f8") for name in names] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


_PRIOR = _record(floats="mu sigma")
_ANSWER = _record(integers="received adopted given", floats="frequency outlier")
_MARKET = _record(differentiated="m noise", floats="all_eventual")
_SEGMENT = _record(differentiated="share p q a ties", integers="target")
_STATE = _record(differentiated="adopted survival")
_PERIOD = _record(differentiated="mu")
_PROBABILITY = _record(differentiated="eventual never", floats="if_eventual if_mixture")


class Workspace(NamedTuple):
    """Views of `memory`, which each call of the kernel clears. Afterwards they describe the model there."""

    memory: np.ndarray
    unconstrained: np.ndarray  # (parameters,): each log or logit, and zero for those that an original lacks
    market: np.ndarray  # (1,): m, the noise, and the probability that only eventual adopters were asked
    segments: np.ndarray  # (segments,)
    states: np.ndarray  # (periods + 1, segments): F at the period's start, and one minus its hazard
    periods: np.ndarray  # (periods,): mu, the mean of first purchases
    received: np.ndarray  # (segments, survey's period + 1, 7 distributions, 2 rows, counts)
    given: np.ndarray  # (segments, periods since adopting, 2 rows, counts)
    probabilities: np.ndarray  # (answers,): for an eventual adopter, and for someone who never adopts


class Data(NamedTuple):
    """One variant on one launch. With no survey, `answers` is empty."""

    variant: int
    original: bool
    priors: np.ndarray
    counts: np.ndarray
    total_count: float
    mean_count: float
    market_size: float
    answers: np.ndarray
    exactly_one: bool
    all_eventual: float
    workspace: Workspace


def kernel_data(variant: int, launch: Launch, survey: Survey | None, *, original: bool) -> Data:
    survey = survey or Survey(np.zeros((0, 4)), period=0)
    prior = np.array([tuple(prior) for prior in priors(variant, launch, original=original).values()], _PRIOR)
    counts, answers, segments = launch.counts_to(survey.period), _answers(survey), len(SEGMENT_NAMES[variant])
    received, given = (answers[question].max(initial=BLANK) + 2 for question in ("received", "given"))
    workspace = _allocate(
        unconstrained=((len(priors(variant, launch, original=False)),), np.dtype(float)),
        market=((1,), _MARKET),
        segments=((segments,), _SEGMENT),
        states=((len(counts) + 1, segments), _STATE),
        periods=((len(counts),), _PERIOD),
        received=((segments, survey.period + 1, WAITING + 1, 2, received), np.dtype(float)),
        given=((segments, survey.period, 2, given), np.dtype(float)),
        probabilities=((len(answers),), _PROBABILITY),
    )
    return Data(
        variant=variant,
        original=original,
        priors=prior,
        counts=counts,
        total_count=launch.total * launch.unit,
        mean_count=launch.mean_count,
        market_size=launch.market * launch.unit,
        answers=answers,
        exactly_one=survey.exactly_one,
        all_eventual=survey.all_eventual,
        workspace=workspace,
    )


def _answers(survey: Survey) -> np.ndarray:
    rows = survey.likelihood_rows()
    answers = np.zeros(len(rows), _ANSWER)
    answers["received"] = 1 if survey.exactly_one else rows[:, RECEIVED]
    answers["adopted"], answers["given"] = rows[:, ADOPTED], rows[:, GIVEN]
    answers["frequency"] = rows[:, FREQUENCY]
    counts = rows[:, [RECEIVED, GIVEN]]
    one_in = np.where(counts == BLANK, 1, (counts + 1) * (counts + 2)).prod(axis=1)
    answers["outlier"] = CONTAMINATION * np.where(rows[:, ADOPTED] == BLANK, 1, 0.5) / one_in
    return answers


def _allocate(**layout: tuple[tuple[int, ...], np.dtype]) -> Workspace:
    ends = np.cumsum([math.prod(shape) * dtype.itemsize // 8 for shape, dtype in layout.values()])
    memory = np.zeros(ends[-1])
    blocks = zip(layout.items(), np.split(memory, ends[:-1]), strict=True)
    return Workspace(
        memory, **{name: block.view(dtype).reshape(shape) for (name, (shape, dtype)), block in blocks}
    )
