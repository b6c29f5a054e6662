"""One `[[surveys]]` entry of the project file."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, StrictInt, model_validator

from storage.fields import Positive
from storage.files.options import FileSource


class SurveySettings(FileSource):
    """A generation's first purchases (`file`) and, optionally, a word-of-mouth survey of its market.

    An undated file's first row is the period that begins at the launch, and its rows are one `period`
    apart: a month unless set. `surveyed_at` is a date, or a period's number.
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
