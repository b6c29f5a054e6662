"""The posterior predictive check of a survey: each question's answers against the fitted distribution."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diffusion.social.data import ADOPTED, BLANK, FREQUENCY, GIVEN, QUESTIONS, Launch, Survey
from diffusion.social.kernels.density import trace
from diffusion.social.kernels.workspace import kernel_data

_DRAWS = 40
# A discrepancy counts when it is both significant, in standard errors, and large, as a ratio.
_SIGNIFICANT_Z = 3.5
_LARGE_RATIO = 1.25
# Down-weighting the survey brings a discrepancy in the mean back to this many standard errors.
_TOLERATED_Z = 2.5


@dataclass(frozen=True)
class Marginal:
    """How many respondents gave each answer to one question, from zero up, and its predictive probability."""

    question: str
    frequencies: np.ndarray
    probabilities: np.ndarray

    def means(self, statistic: np.ndarray | None = None) -> tuple[float, float]:
        """The observed and the predicted mean of the answer, or of a `statistic` of it."""
        statistic = np.arange(len(self.frequencies)) if statistic is None else statistic
        return float(np.average(statistic, weights=self.frequencies)), float(self.probabilities @ statistic)

    def _discrepancy(self, statistic: np.ndarray) -> float:
        """The z-score of the observed mean, or zero unless it is significant and large."""
        observed, predicted = self.means(statistic)
        error = np.sqrt(self.probabilities @ (statistic - predicted) ** 2 / self.frequencies.sum()) + 1e-9
        z = float(abs(observed - predicted) / error)
        large = max(observed, predicted) > _LARGE_RATIO * min(observed, predicted)
        return z if large and z > _SIGNIFICANT_Z else 0.0

    @property
    def mean_disagrees(self) -> bool:
        return self._discrepancy(np.arange(len(self.frequencies))) > 0

    @property
    def dispersion(self) -> float:
        """What to divide the number of respondents by, for sampling error to explain mean and variance."""
        answers = np.arange(len(self.frequencies))
        squares = (answers - self.means()[1]) ** 2
        observed, predicted = self.means(squares)
        variance_ratio = observed / predicted if self._discrepancy(squares) else 1.0
        return max(1.0, variance_ratio, (self._discrepancy(answers) / _TOLERATED_Z) ** 2)


@dataclass(frozen=True)
class PredictiveCheck:
    """`all_eventual` is the posterior probability that only eventual adopters were asked."""

    marginals: list[Marginal]
    all_eventual: float

    @property
    def dispersion(self) -> float:
        return max(marginal.dispersion for marginal in self.marginals)

    def table(self) -> pd.DataFrame:
        """Respondents by question and answer, as observed and as the model expects."""
        tables = []
        for marginal in self.marginals:
            expected = marginal.probabilities * marginal.frequencies.sum()
            table = pd.DataFrame({"question": marginal.question, "answer": range(len(expected))})
            table = table.assign(observed=marginal.frequencies.astype(int), expected=expected)
            tables.append(table[: np.flatnonzero((marginal.frequencies > 0) | (expected > 0.5)).max() + 1])
        return pd.concat(tables, ignore_index=True)


def predictive_check(
    variant: int, theta: np.ndarray, launch: Launch, survey: Survey, *, original: bool
) -> PredictiveCheck:
    """Averages each question's distribution of answers over some of the posterior draws `theta`."""
    theta = theta[np.linspace(0, len(theta) - 1, _DRAWS).astype(int)]
    data = kernel_data(variant, launch, survey, original=original)
    _, (market,) = trace(theta, data, "market")
    all_eventual = market["all_eventual"][:, 0]
    eventual_share = all_eventual + (1 - all_eventual) * market["m"][:, 0] / data.market_size

    def distribution(column: int, size: int, adopted: float) -> np.ndarray:
        grid = np.tile([BLANK, adopted, BLANK, 1.0], (size, 1))
        grid[:, column] = np.arange(size)
        on_grid = kernel_data(variant, launch, replace(survey, answers=grid, quota=False), original=original)
        _, (by_draw,) = trace(theta, on_grid, "probabilities")
        mixture = eventual_share @ by_draw["eventual"] + (1 - eventual_share) @ by_draw["never"] + 1e-300
        return mixture / mixture.sum()

    marginals = []
    for column, question in enumerate(QUESTIONS):
        answers = survey.answers[survey.answers[:, column] != BLANK]
        if not len(answers) or (survey.quota and column == ADOPTED):
            continue
        size = 2 if column == ADOPTED else 2 * int(answers[:, column].max()) + 20
        # Only adopters are asked what they gave, and a quota fixes how many of them there are.
        groups = answers[:, ADOPTED] if survey.quota or column == GIVEN else np.full(len(answers), BLANK)
        expected = np.zeros(size)
        for group in np.unique(groups):
            expected += answers[groups == group, FREQUENCY].sum() * distribution(column, size, group)
        frequencies = np.bincount(answers[:, column].astype(int), answers[:, FREQUENCY], size)
        marginals.append(Marginal(question, frequencies, expected / expected.sum()))
    return PredictiveCheck(marginals, float(all_eventual.mean()))
