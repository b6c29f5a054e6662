"""How well a fit reproduces the survey's answers, and so how far they deserve to be believed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.social.data import QUESTIONS, Survey
from diffusion.social.fit import Fit
from diffusion.social.kernels.survey import (
    ADOPTED,
    EVENTUAL,
    GIVEN,
    NEVER,
    PEOPLE,
    answer_chances,
    answers_log_likelihood,
    survey_tables,
)
from diffusion.social.launch import Launch
from diffusion.social.receiving import BLANK

_DRAWS = 40
# A difference counts when it is both beyond chance, in standard errors, and large enough to matter.
_BEYOND_CHANCE = 3.5
_WITHIN_CHANCE = 2.5
_MATTERS = 1.25


@dataclass(frozen=True)
class Question:
    """How many respondents gave each answer from zero up, and the model's chance of each."""

    name: str
    people: np.ndarray
    chances: np.ndarray

    def means(self, values: np.ndarray | None = None) -> tuple[float, float]:
        """The observed and the modelled mean of the answer, or of `values` by answer."""
        values = np.arange(len(self.people)) if values is None else values
        return float(np.average(values, weights=self.people)), float(self.chances @ values)

    def _surprise(self, values: np.ndarray) -> float:
        """The gap between the two means in standard errors, or zero if it is chance or does not matter."""
        observed, modelled = self.means(values)
        error = np.sqrt(self.chances @ (values - modelled) ** 2 / self.people.sum()) + 1e-9
        surprise = float(abs(observed - modelled) / error)
        large = max(observed, modelled) > _MATTERS * min(observed, modelled)
        return surprise if large and surprise > _BEYOND_CHANCE else 0.0

    @property
    def disagrees(self) -> bool:
        return self._surprise(np.arange(len(self.people))) > 0

    @property
    def dispersion(self) -> float:
        """What to divide the number of respondents by, for chance to explain their mean and spread."""
        answers = np.arange(len(self.people))
        squares = (answers - self.means()[1]) ** 2
        observed, modelled = self.means(squares)
        spread = observed / modelled if self._surprise(squares) else 1.0
        return max(1.0, spread, (self._surprise(answers) / _WITHIN_CHANCE) ** 2)


@dataclass(frozen=True)
class Agreement:
    """`all_eventual` is the posterior probability that only eventual adopters were asked."""

    questions: list[Question]
    all_eventual: float

    @property
    def dispersion(self) -> float:
        return max(question.dispersion for question in self.questions)

    def table(self) -> pd.DataFrame:
        """Respondents by question and answer, as observed and as the model expects."""
        tables = []
        for question in self.questions:
            expected = question.chances * question.people.sum()
            table = pd.DataFrame({"question": question.name, "answer": range(len(expected))})
            table = table.assign(observed=question.people.astype(int), expected=expected)
            tables.append(table[: np.flatnonzero((question.people > 0) | (expected > 0.5)).max() + 1])
        return pd.concat(tables, ignore_index=True)


def agreement(fit: Fit, launch: Launch, survey: Survey) -> Agreement:
    """Averages each question's distribution of answers over some of the fit's draws."""
    draws, rows = np.linspace(0, len(fit.eventual) - 1, _DRAWS).astype(int), survey.likelihood_rows()
    reach, unused = fit.eventual[draws] / (launch.market * launch.unit), np.zeros((len(rows), 2))
    weights = np.array(
        [
            answers_log_likelihood(_chances(fit, draw, survey, rows), rows, own, survey.all_eventual, unused)[
                2
            ]
            for draw, own in zip(draws, reach, strict=True)
        ]
    )
    willing = weights + (1 - weights) * reach

    def distribution(column: int, size: int, adopted: float) -> np.ndarray:
        grid = np.full((size, 4), float(BLANK))
        grid[:, ADOPTED] = adopted
        grid[:, column] = np.arange(size)
        chances = np.array([_chances(fit, draw, survey, grid) for draw in draws])
        mixed = willing @ chances[:, :, EVENTUAL] + (1 - willing) @ chances[:, :, NEVER] + 1e-300
        return mixed / mixed.sum()

    questions = []
    for column, name in enumerate(QUESTIONS):
        answers = survey.answers[survey.answers[:, column] != BLANK]
        if not len(answers) or (survey.quota and column == ADOPTED):
            continue
        size = 2 if column == ADOPTED else 2 * int(answers[:, column].max()) + 20
        # Only adopters are asked what they gave, and a quota fixes how many of them there are.
        groups = answers[:, ADOPTED] if survey.quota or column == GIVEN else np.full(len(answers), BLANK)
        expected = np.zeros(size)
        for group in np.unique(groups):
            expected += answers[groups == group, PEOPLE].sum() * distribution(column, size, group)
        people = np.bincount(answers[:, column].astype(int), answers[:, PEOPLE], size)
        questions.append(Question(name, people, expected / expected.sum()))
    return Agreement(questions, float(weights.mean()))


def _chances(fit: Fit, draw: int, survey: Survey, answers: np.ndarray) -> np.ndarray:
    segments = fit.segments[draw]
    tables = survey_tables(
        segments, fit.adopted[draw], fit.resisted[draw], survey.period, survey.exactly_one, answers
    )
    return answer_chances(segments, tables, answers)[0]
