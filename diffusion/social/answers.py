"""A survey's answers, put right by stated rules and grouped, so that a fit's cost ignores their number."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.social.receiving import BLANK
from diffusion.social.survey import ADOPTED, GIVEN, PEOPLE, RECEIVED

QUESTIONS = ("received", "adopted", "given")
MOST_TIES = 50
_ALWAYS_BELIEVED = 20
_TIMES_UPPER_QUARTILE = 5


@dataclass(frozen=True)
class Rule:
    """How many respondents gave one kind of awkward answer, and what was done about it."""

    name: str
    respondents: int
    answer: str
    treatment: str


@dataclass(frozen=True)
class Survey:
    """`answers` has a row per distinct answer. `period` counts from one, the launch period.

    `all_eventual` is the prior probability that only eventual adopters were asked, as the paper assumes.
    """

    answers: np.ndarray
    period: int
    exactly_one: bool = False
    all_eventual: float = 1.0
    rules: list[Rule] = field(default_factory=list)

    @property
    def respondents(self) -> int:
        return int(self.answers[:, PEOPLE].sum())

    def asks(self, question: str) -> bool:
        return bool((self.answers[:, QUESTIONS.index(question)] != BLANK).any())

    def purchases_only(self) -> "Survey | None":
        """What an original model can use: whether the members of a representative sample have adopted."""
        if self.exactly_one or not self.asks("adopted"):
            return None
        rows = [[BLANK, y, BLANK, self.answers[self.answers[:, ADOPTED] == y, PEOPLE].sum()] for y in (0, 1)]
        return replace(self, answers=np.array(rows, float))


def prepare(
    table: pd.DataFrame, period: int, *, exactly_one: bool = False, all_eventual: float = 1.0
) -> Survey:
    """`table` has the three questions as floats, with NaN for a blank."""
    values = table.reindex(columns=list(QUESTIONS)).to_numpy(float, copy=True)
    rules: list[Rule] = []

    def note(name: str, who: np.ndarray, answer: str, treatment: str) -> np.ndarray:
        if who.any():
            rules.append(Rule(name, int(who.sum()), answer, treatment))
        return who

    if exactly_one:
        other = ~np.isnan(values[:, RECEIVED]) & (values[:, RECEIVED] != 1)
        values = values[~note("not_one_received", other, "Did not receive exactly one", "Left out")]
        values[:, RECEIVED] = np.nan
    received, adopted, given = values.T
    asked = ~np.isnan(values).all(axis=0)

    for column, question in enumerate(QUESTIONS):
        blank = np.isnan(values[:, column]) & asked[column]
        if column != GIVEN:
            note(f"blank_{question}", blank, f"Left '{question}' blank", "Their other answers are used")
        elif not asked[ADOPTED] and blank.mean() > 0.25:
            # So many blanks mean that the question was put to adopters alone.
            given[note("blank_given", blank, "Left 'given' blank", "Taken as none")] = 0
        else:
            note("blank_given", blank & (adopted != 0), "Left 'given' blank", "Their other answers are used")

    unclear = ~np.isnan(adopted) & (adopted != 0) & (adopted != 1)
    if unclear.sum() > max(3, 0.1 * len(values)):
        raise ModelInputError(
            f"{unclear.sum():,} answers under 'adopted' are neither 0 nor 1, such as {adopted[unclear][0]:g}. "
            "Write 1 or yes for those who have bought, and 0 or no for the others."
        )
    adopted[
        note("unclear_adopted", unclear, "Answered 'adopted' with neither yes nor no", "Taken as blank")
    ] = np.nan

    if asked[ADOPTED]:
        ignored = "Their 'given' is ignored, as only adopters recommend in the model"
        note("non_adopter_recommends", (adopted == 0) & (given > 0), "Recommended without adopting", ignored)
        note(
            "unknown_recommends",
            np.isnan(adopted) & (given > 0),
            "Recommended, but may not have adopted",
            ignored,
        )
        given[adopted != 1] = np.nan

    for question, counts in (("received", received), ("given", given)):
        counts[note(f"negative_{question}", counts < 0, f"Put '{question}' below zero", "Taken as blank")] = (
            np.nan
        )
        broken = np.isfinite(counts) & (counts != np.round(counts))
        note(f"fractional_{question}", broken, f"Put '{question}' as a fraction", "Rounded")
        counts[:] = np.floor(counts + 0.5)
        limit = _believable(counts, period)
        counts[
            note(f"extreme_{question}", counts > limit, f"Put '{question}' above {limit}", "Taken as blank")
        ] = np.nan

    usable = ~note("no_answer", np.isnan(values).all(axis=1), "Gave no usable answer", "Left out")
    if not usable.any():
        design = " from people who received exactly one recommendation" if exactly_one else ""
        raise ModelInputError(
            f"The survey has no usable answers{design}. It needs a row per respondent, with at least one of "
            "received (a count), adopted (yes or no) and given (a count)."
        )
    distinct, people = np.unique(np.nan_to_num(values[usable], nan=BLANK), axis=0, return_counts=True)
    return Survey(np.column_stack([distinct, people]), period, exactly_one, all_eventual, rules)


def _believable(counts: np.ndarray, period: int) -> int:
    """The highest count that is taken at its word. Nobody can recommend before the second period."""
    possible = MOST_TIES * (period - 1)
    positive = counts[(counts > 0) & (counts <= possible)]
    quartile = np.quantile(positive, 0.75, method="lower") if len(positive) else 0
    return int(min(possible, max(_ALWAYS_BELIEVED, _TIMES_UPPER_QUARTILE * quartile)))
