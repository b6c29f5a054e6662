"""A launch's first purchases and a survey's answers, cleaned by stated rules.

The rules for answers, each of which counts the respondents that it applied to:

    a blank                                          the person's other answers are used
    `given` often blank, and no `adopted` column     none given, since only adopters were asked
    `given` by someone not known to have adopted     ignored, if the survey asks who has
    `adopted` neither 0 nor 1                        blank; but many such answers are an error
    a negative count, or one above `_outlier_limit`  blank
    a fraction                                       rounded
    `received` not 1, under one-recommendation       the person is left out
    no usable answer                                 the person is left out
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar, Label
from diffusion.errors import ModelInputError
from diffusion.formatting import stretch_name

# The columns of a survey's answers.
QUESTIONS = ("received", "adopted", "given")
RECEIVED, ADOPTED, GIVEN, FREQUENCY = range(4)
# A missing answer. As an index it picks a distribution's last column, which holds its total.
BLANK = -1
DESIGNS = ("representative", "one-recommendation")
# The prior probability that everyone asked adopts in the end, by what is said about the respondents.
RESPONDENTS = {"auto": 0.5, "eventual-adopters": 1.0, "mixture": 0.0, "quota": 0.5}

_MAX_PERIODS = 20_000
# Purchases in thousands, millions or shares are scaled to this mean count, which leaves no Poisson noise.
_RESCALED_MEAN_COUNT = 1e5
# A product that sells this many in a period was not on sale in the empty ones before it.
_CLEARLY_ON_SALE = 10
_MAX_TIES = 50
_MIN_OUTLIER_LIMIT = 20
_TIMES_UPPER_QUARTILE = 5


@dataclass(frozen=True)
class Launch:
    """`adopters` starts with the launch period, and holds NaN for a period that is missing.

    `negative_periods` were taken as zero. With `late_start`, empty periods before the launch were dropped.
    """

    adopters: np.ndarray
    market: float
    period: str | None = None
    calendar: Calendar = Calendar(1)
    negative_periods: int = 0
    late_start: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.market) and self.market > 0):
            raise ModelInputError(
                f"The market must be a number above zero, but is {self.market:g}. "
                "Give everyone who could buy, in the file's own unit."
            )
        if not self.total > 0:
            raise ModelInputError("Nobody has adopted yet. The model needs a period with first purchases.")
        if self.total > self.market * (1 + 1e-9):
            rising = len(self.adopters) > 2 and bool((np.diff(self.adopters) >= 0).all())
            hint = ", and check that the file holds each period's new adopters, not a running total"
            raise ModelInputError(
                f"The market ({self.market:,.10g}) is smaller than the {self.total:,.10g} who have already "
                f"adopted. Give as market everyone who could buy, in the file's own unit{hint * rising}."
            )

    @property
    def periods(self) -> int:
        return len(self.adopters)

    @property
    def total(self) -> float:
        return float(np.nansum(self.adopters))

    @property
    def unit(self) -> float:
        """People per unit. Fractions are thousands, millions or shares, and carry no counting noise."""
        known = self.adopters[~np.isnan(self.adopters)]
        whole = (known == np.round(known)).all()
        return 1.0 if whole else max(1.0, _RESCALED_MEAN_COUNT / known.mean())

    @property
    def counts(self) -> np.ndarray:
        """First purchases in people, as the likelihood counts them."""
        return self.adopters * self.unit

    @property
    def mean_count(self) -> float:
        return float(np.nanmean(self.counts))

    def counts_to(self, period: int) -> np.ndarray:
        """`counts`, extended with missing periods up to a later survey's."""
        return np.append(self.counts, np.full(max(0, period - self.periods), np.nan))

    def survey_period(self, surveyed: Label) -> int:
        """The period, counted from one, of a survey taken in the one so labelled."""
        period = self.calendar.index(surveyed) + 1
        if not 1 <= period <= self.periods + max(self.periods, 3):
            raise ModelInputError(
                f"The survey's time lies {'before' if period < 1 else 'long after'} the first purchases, "
                f"which run from {self.period_name(0)} to {self.period_name(self.periods - 1)}. "
                "Give the period at whose end it was taken."
            )
        return period

    def period_name(self, index: int) -> str:
        start = self.calendar.start(index)
        return (
            stretch_name(pd.Timestamp(start), self.period or "period")
            if self.calendar.dated
            else f"period {start}"
        )

    def first(self, periods: int) -> "Launch":
        return replace(self, adopters=self.adopters[:periods])


def clean_launch(adopters: np.ndarray, market: float, period: str | None, calendar: Calendar) -> Launch:
    """Takes negative counts as zero, and drops periods before sales clearly began or after the last known."""
    negative_periods, late_start = int((adopters < 0).sum()), False
    adopters = adopters.clip(0)
    if (selling := np.flatnonzero(adopters > 0)).size:
        start = int(selling[0])
        if (adopters[:start] == 0).any() and (adopters[start] >= _CLEARLY_ON_SALE or adopters[start] % 1):
            adopters, calendar, late_start = adopters[start:], calendar.shifted(start), True
        adopters = adopters[: np.flatnonzero(~np.isnan(adopters))[-1] + 1]
    return Launch(adopters, market, period, calendar, negative_periods, late_start)


def infer_calendar(labels: pd.Series, period: str | None) -> Calendar:
    """The calendar of a file's period column, in rising order."""
    if not pd.api.types.is_datetime64_any_dtype(labels):
        if (labels % 1 != 0).any():
            raise ModelInputError("Some periods are fractions. Number them 1, 2, 3, or give their dates.")
        return Calendar(int(labels.iloc[0]), length=max(1, int(np.gcd.reduce(np.diff(labels.to_numpy(int))))))
    if period is not None:
        return Calendar(labels.iloc[0], period)
    if len(labels) < 2:
        raise ModelInputError("One dated row does not show how long a period is. Number it 1 instead.")
    in_months = labels.dt.day.nunique() == 1
    gaps = (labels.dt.year * 12 + labels.dt.month).diff() if in_months else labels.diff().dt.days
    return Calendar(labels.iloc[0], "month" if in_months else "day", max(1, int(gaps.mode().min())))


def by_period(calendar: Calendar, labels: pd.Series, values: pd.Series) -> np.ndarray:
    """`values` for each period from the calendar's first, with NaN for one that has no row."""
    # Retail months begin a few days early or late.
    middles = labels + pd.Timedelta(days=10) if calendar.in_months else labels
    indices = [calendar.index(label) for label in middles]
    if len(set(indices)) < len(indices) or indices[-1] >= _MAX_PERIODS:
        raise ModelInputError(
            "The rows are not equally spaced, and the model steps through periods of one length. "
            "Add the first purchases up by week or month."
        )
    series = np.full(indices[-1] + 1, np.nan)
    series[indices] = values
    return series


def survey_index(calendar: Calendar, when: Label, periods: int) -> int:
    """The period that a user means. A number is the file's own if it has it, or else counts from one."""
    if isinstance(when, pd.Timestamp):
        if not calendar.dated:
            raise ModelInputError(
                f"The survey's time is a date, {when:%Y-%m-%d}, but these periods are numbered. "
                "Give the number of the period at whose end it was taken."
            )
        return calendar.index(when)
    number = int(when)
    if calendar.dated:
        is_year = calendar.days == 365.25 and 1800 < number < 2200
        return calendar.index(pd.Timestamp(number, 12, 31)) if is_year else number - 1
    labelled = calendar.index(number)
    return number - 1 if not 0 <= labelled < periods and 1 <= number <= periods else labelled


@dataclass(frozen=True)
class Rule:
    """A cleaning rule that applied to some respondents' answers to `question`.

    `kind` is a key of `summary.RULES`. `limit` is the highest count that an `extreme` rule let pass.
    """

    kind: str
    respondents: int
    question: str = ""
    limit: int = 0


@dataclass(frozen=True)
class Survey:
    """`answers` has a row per distinct answer, so that a fit's cost ignores the number of respondents.

    `period` counts from one, the launch period. With `exactly_one`, each received one recommendation, in it.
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
        return int(self.answers[:, FREQUENCY].sum())

    def asks(self, question: str) -> bool:
        return bool((self.answers[:, QUESTIONS.index(question)] != BLANK).any())

    @property
    def covers_recommendations(self) -> bool:
        return self.exactly_one or self.asks("received") or self.asks("given")

    def weighted(self, weight: float) -> "Survey":
        """The same answers, with each respondent counting as `weight` of one."""
        return replace(self, answers=self.answers * [1, 1, 1, weight])

    def likelihood_rows(self) -> np.ndarray:
        """Conditioning on who has adopted divides by its probability: a row with negative frequency."""
        return (
            np.vstack([self.answers, self._adoption_rows() * [1, 1, 1, -1]]) if self.quota else self.answers
        )

    def adoption_only(self) -> "Survey | None":
        """What an original model can use: whether the members of a representative sample have adopted."""
        if self.exactly_one or self.quota or not self.asks("adopted"):
            return None
        return replace(self, answers=self._adoption_rows())

    def _adoption_rows(self) -> np.ndarray:
        frequencies = (self.answers[self.answers[:, ADOPTED] == y, FREQUENCY].sum() for y in (0, 1))
        return np.array([[BLANK, y, BLANK, count] for y, count in enumerate(frequencies) if count], float)


class _Rules(list[Rule]):
    def note(self, kind: str, who: np.ndarray, question: str = "", limit: int = 0) -> np.ndarray:
        if who.any():
            self.append(Rule(kind, int(who.sum()), question, limit))
        return who


def clean_survey(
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
        values = values[~rules.note("not_one_received", other)]
        values[:, RECEIVED] = np.nan
    received, adopted, given = values.T
    _clean_blanks(values, rules)
    _clean_adoption(adopted, given, rules)
    _clean_counts("received", received, period, rules)
    _clean_counts("given", given, period, rules)

    unusable, answered = np.isnan(values).all(axis=1), adopted[~np.isnan(adopted)]
    quota = respondents == "quota"
    if respondents == "auto" and len(answered) and (answered == 1).all():
        rules.note("adopters_only", adopted == 1)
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
    rules.note("no_answer", unusable)

    distinct, frequencies = np.unique(np.nan_to_num(values[~unusable], nan=BLANK), axis=0, return_counts=True)
    # Answers of the one-recommendation design cannot tell the two kinds of sample apart.
    all_eventual = 1.0 if exactly_one and respondents == "auto" else RESPONDENTS[respondents]
    return Survey(
        np.column_stack([distinct, frequencies]), period, exactly_one, all_eventual, quota, list(rules)
    )


def _clean_blanks(values: np.ndarray, rules: _Rules) -> None:
    blank = np.isnan(values)
    asked = ~blank.all(axis=0)
    # So many blanks under 'given' mean that the question was put to adopters alone.
    skipped = asked[GIVEN] and not asked[ADOPTED] and blank[:, GIVEN].mean() > 0.25
    blank &= asked & ~blank.all(axis=1, keepdims=True)
    blank[:, GIVEN] &= values[:, ADOPTED] != 0
    for column, question in enumerate(QUESTIONS):
        if column == GIVEN and skipped:
            values[rules.note("skipped", np.isnan(values[:, GIVEN]), question), GIVEN] = 0
        else:
            rules.note("blank", blank[:, column], question)


def _clean_adoption(adopted: np.ndarray, given: np.ndarray, rules: _Rules) -> None:
    unclear = ~np.isnan(adopted) & (adopted != 0) & (adopted != 1)
    if unclear.sum() > max(3, 0.1 * len(adopted)):
        raise ModelInputError(
            f"{unclear.sum():,} answers under 'adopted' are neither 0 nor 1, such as "
            f"{adopted[unclear][0]:g}. Write 1 or yes for those who have bought, and 0 or no for the others."
        )
    rules.note("unclear_adopted", unclear)
    adopted[unclear] = np.nan
    if not np.isnan(adopted).all():
        rules.note("non_adopter_recommends", (adopted == 0) & (given > 0))
        rules.note("unknown_recommends", np.isnan(adopted) & (given > 0))
        given[adopted != 1] = np.nan


def _clean_counts(question: str, counts: np.ndarray, period: int, rules: _Rules) -> None:
    counts[rules.note("negative", counts < 0, question)] = np.nan
    rules.note("fractional", np.isfinite(counts) & (counts != np.round(counts)), question)
    counts[:] = np.floor(counts + 0.5)
    limit = _outlier_limit(counts, period)
    counts[rules.note("extreme", counts > limit, question, limit)] = np.nan


def _outlier_limit(counts: np.ndarray, period: int) -> int:
    """The highest count that is taken at its word. Nobody can recommend before the second period."""
    possible = _MAX_TIES * (period - 1)
    positive = counts[(counts > 0) & (counts <= possible)]
    quartile = np.quantile(positive, 0.75, method="lower") if len(positive) else 0
    return int(min(possible, max(_MIN_OUTLIER_LIMIT, _TIMES_UPPER_QUARTILE * quartile)))
