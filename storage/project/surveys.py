"""One `[[surveys]]` entry of the project file."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, StrictInt, model_validator

from storage.fields import Positive
from storage.files.options import FileSource


class SurveySettings(FileSource):
    """A generation's first purchases (`file`) and, optionally, a word-of-mouth survey of its market.

    Attributes:
        generation: The launch that they belong to.
        name: What to call them.
        market: Everyone who could buy, in the file's unit. How many of them will is estimated.
        survey: A file with a row per respondent. It is used once its period has ended.
        surveyed_at: The period at whose end the survey was taken: a date within it, or its number.
        model: One segment of buyers; innovators and imitators; or four segments.
        design: `one-recommendation` is for people who received exactly one, in the survey's period.
        respondents: Who was asked.
        horizon: Periods to forecast. By default a year, and at least four.
        holdout: Also score every model with this many last periods hidden. They must follow the survey.
        period: For an undated file, the time between rows; a month by default. Its first row begins at the
            launch.
    """

    generation: str
    name: str | None = None
    market: Positive
    survey: str | None = None
    surveyed_at: StrictInt | str | date | None = None
    model: Literal["mixed", "asymmetric", "heterogeneous"] = "mixed"
    design: Literal["representative", "one-recommendation"] = "representative"
    respondents: Literal["auto", "eventual-adopters", "mixture", "quota"] = "auto"
    horizon: int | None = Field(default=None, ge=1, le=1_000)
    holdout: int | None = Field(default=None, ge=1)
    period: Literal["day", "week", "month", "quarter", "year"] | None = None

    @model_validator(mode="after")
    def _survey_has_its_period(self) -> Self:
        if self.survey is not None and self.surveyed_at is None:
            raise ValueError("survey needs surveyed_at: the date it was taken, or the number of that period")
        if self.survey is None and self.surveyed_at is not None:
            raise ValueError("surveyed_at needs survey, the file of answers")
        return self

    def files(self) -> list[str]:
        """Every file that this entry reads, relative to the project folder."""
        return [self.file] if self.survey is None else [self.file, self.survey]
