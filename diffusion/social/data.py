"""A survey's answers, put right by stated rules and grouped, so that a fit's cost ignores their number."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.social.kernels.survey import ADOPTED, GIVEN, PEOPLE, RECEIVED
from diffusion.social.receiving import BLANK

QUESTIONS = ("received", "adopted", "given")
MOST_TIES = 50
_ALWAYS_BELIEVED = 20
_TIMES_UPPER_QUARTILE = 5
_BLANK_TREATMENT = "Taken as blank"
DESIGNS = ("representative", "one-recommendation")
# The prior probability that everyone asked adopts in the end, by what is said about the respondents.
RESPONDENTS = {"auto": 0.5, "eventual-adopters": 1.0, "mixture": 0.0, "quota": 0.5}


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
    In a `quota` sample the number of adopters was chosen, so only the other answers are evidence.
    """

    answers: np.ndarray
    period: int
    exactly_one: bool = False
    all_eventual: float = 1.0
    quota: bool = False
    rules: list[Rule] = field(default_factory=list)

    @property
    def respondents(self) -> int:
        return int(self.answers[:, PEOPLE].sum())

    def asks(self, question: str) -> bool:
        return bool((self.answers[:, QUESTIONS.index(question)] != BLANK).any())

    @property
    def tells_of_recommendations(self) -> bool:
        return self.exactly_one or self.asks("received") or self.asks("given")

    def weighted(self, weight: float) -> "Survey":
        """The same answers, with each respondent counting as `weight` of one."""
        return replace(self, answers=self.answers * [1, 1, 1, weight])

    def likelihood_rows(self) -> np.ndarray:
        """Conditioning on who has adopted divides by its chance, which is a row with negative people."""
        return (
            np.vstack([self.answers, self._adoption_rows() * [1, 1, 1, -1]]) if self.quota else self.answers
        )

    def purchases_only(self) -> "Survey | None":
        """What an original model can use: whether the members of a representative sample have adopted."""
        if self.exactly_one or self.quota or not self.asks("adopted"):
            return None
        return replace(self, answers=self._adoption_rows())

    def _adoption_rows(self) -> np.ndarray:
        people = (self.answers[self.answers[:, ADOPTED] == y, PEOPLE].sum() for y in (0, 1))
        return np.array([[BLANK, y, BLANK, count] for y, count in enumerate(people) if count], float)


class _Rules(list[Rule]):
    def note(self, name: str, who: np.ndarray, answer: str, treatment: str) -> np.ndarray:
        if who.any():
            self.append(Rule(name, int(who.sum()), answer, treatment))
        return who


def prepare(
    table: pd.DataFrame, period: int, *, design: str = "representative", respondents: str = "auto"
) -> Survey:
    """`table` has any of the three questions as floats, with NaN for a blank."""
    for name, value, allowed in (("design", design, DESIGNS), ("respondents", respondents, RESPONDENTS)):
        if value not in allowed:
            raise ModelInputError(f"{name} cannot be {value!r}. Choose one of {', '.join(allowed)}.")
    values, rules = table.reindex(columns=list(QUESTIONS)).to_numpy(float, copy=True), _Rules()
    exactly_one = design == "one-recommendation"
    if exactly_one:
        other = ~np.isnan(values[:, RECEIVED]) & (values[:, RECEIVED] != 1)
        values = values[~rules.note("not_one_received", other, "Did not receive exactly one", "Left out")]
        values[:, RECEIVED] = np.nan
    received, adopted, given = values.T
    _settle_blanks(values, rules)
    _settle_adoption(adopted, given, rules)
    _settle_counts("received", received, period, rules)
    _settle_counts("given", given, period, rules)

    unusable, answered = np.isnan(values).all(axis=1), adopted[~np.isnan(adopted)]
    quota = respondents == "quota"
    if respondents == "auto" and len(answered) and (answered == 1).all():
        treatment = "It is read as a survey of customers, which says nothing of how many have adopted"
        rules.note("adopters_only", adopted == 1, "Had adopted, and nobody had not", treatment)
        quota = True
    if quota:
        unusable = np.isnan(adopted) | (np.isnan(received) & np.isnan(given)).all()
    if unusable.all():
        needs = "adopted (yes or no), and received or given (counts)"
        if not quota:
            needs = "at least one of received (a count), adopted (yes or no) and given (a count)"
        whose = " from people who received exactly one recommendation" if exactly_one else ""
        raise ModelInputError(
            f"No answers{whose} can be used. A survey needs a row per person, with {needs}."
        )
    rules.note("no_answer", unusable, "Gave no usable answer", "Left out")

    distinct, people = np.unique(np.nan_to_num(values[~unusable], nan=BLANK), axis=0, return_counts=True)
    # Answers of the one-recommendation design cannot tell the two kinds of sample apart.
    all_eventual = 1.0 if exactly_one and respondents == "auto" else RESPONDENTS[respondents]
    return Survey(np.column_stack([distinct, people]), period, exactly_one, all_eventual, quota, list(rules))


def _settle_blanks(values: np.ndarray, rules: _Rules) -> None:
    blank = np.isnan(values)
    asked = ~blank.all(axis=0)
    # So many blanks under 'given' mean that the question was put to adopters alone.
    skipped = asked[GIVEN] and not asked[ADOPTED] and blank[:, GIVEN].mean() > 0.25
    blank &= asked & ~blank.all(axis=1, keepdims=True)
    blank[:, GIVEN] &= values[:, ADOPTED] != 0
    for column, question in enumerate(QUESTIONS):
        name, answer = f"blank_{question}", f"Left '{question}' blank or unreadable"
        if column == GIVEN and skipped:
            values[rules.note(name, np.isnan(values[:, GIVEN]), answer, "Taken as none"), GIVEN] = 0
        else:
            rules.note(name, blank[:, column], answer, "Their other answers are used")


def _settle_adoption(adopted: np.ndarray, given: np.ndarray, rules: _Rules) -> None:
    unclear = ~np.isnan(adopted) & (adopted != 0) & (adopted != 1)
    if unclear.sum() > max(3, 0.1 * len(adopted)):
        raise ModelInputError(
            f"{unclear.sum():,} answers under 'adopted' are neither 0 nor 1, such as "
            f"{adopted[unclear][0]:g}. Write 1 or yes for those who have bought, and 0 or no for the others."
        )
    rules.note("unclear_adopted", unclear, "Answered 'adopted' with neither yes nor no", _BLANK_TREATMENT)
    adopted[unclear] = np.nan
    if not np.isnan(adopted).all():
        ignored = "Their 'given' is ignored, as only adopters recommend in the model"
        rules.note(
            "non_adopter_recommends", (adopted == 0) & (given > 0), "Recommended without adopting", ignored
        )
        unknown = np.isnan(adopted) & (given > 0)
        rules.note("unknown_recommends", unknown, "Recommended, but may not have adopted", ignored)
        given[adopted != 1] = np.nan


def _settle_counts(question: str, counts: np.ndarray, period: int, rules: _Rules) -> None:
    negative = rules.note(
        f"negative_{question}", counts < 0, f"Put '{question}' below zero", _BLANK_TREATMENT
    )
    counts[negative] = np.nan
    broken = np.isfinite(counts) & (counts != np.round(counts))
    rules.note(f"fractional_{question}", broken, f"Put '{question}' as a fraction", "Rounded")
    counts[:] = np.floor(counts + 0.5)
    limit = _believable(counts, period)
    extreme = rules.note(
        f"extreme_{question}", counts > limit, f"Put '{question}' above {limit}", _BLANK_TREATMENT
    )
    counts[extreme] = np.nan


def _believable(counts: np.ndarray, period: int) -> int:
    """The highest count that is taken at its word. Nobody can recommend before the second period."""
    possible = MOST_TIES * (period - 1)
    positive = counts[(counts > 0) & (counts <= possible)]
    quartile = np.quantile(positive, 0.75, method="lower") if len(positive) else 0
    return int(min(possible, max(_ALWAYS_BELIEVED, _TIMES_UPPER_QUARTILE * quartile)))
