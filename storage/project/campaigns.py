"""A `[[campaigns]]` entry of the project file."""

from pydantic import Field, field_validator

from storage.fields import Positive
from storage.files.options import FileSource

_MAX_HORIZON_DAYS = 3650


class CampaignSettings(FileSource):
    """A campaign's log, which must have dates, and the questions to ask of it.

    Attributes:
        generation: The launch that it is for.
        name: What to call it.
        counts: A file of past mails and clicks that the log does not list, as `date,source,count`.
        cascade: Which of the file's cascades to use. By default they form one campaign.
        plan: A file of mails or clicks to come, as `date,source,count`.
        keep_channels: Let running channels go on at their pace of the last three days.
        horizon: Days to forecast; 365 by default.
        conversion: The share of participants who buy, to give reach in units too.
        costs: The cost of one mail or click, such as `{ seed = 0.05, banner = 0.25 }`.
        limits: The most mails or clicks that can be bought, by source.
        budget: Find the split of this budget that reaches most people by the last forecast day.
        target: Give the chance of this reach, and the cheapest purchase that makes it the middle forecast.
        backtest: Forecast it again from four earlier days, against three benchmarks.
    """

    generation: str
    name: str | None = None
    counts: str | None = None
    cascade: str | None = None
    plan: str | None = None
    keep_channels: bool = False
    horizon: int | None = Field(default=None, ge=1, le=_MAX_HORIZON_DAYS)
    conversion: float | None = Field(default=None, gt=0, le=1)
    costs: dict[str, Positive] = Field(default_factory=dict)
    limits: dict[str, Positive] = Field(default_factory=dict)
    budget: Positive | None = None
    target: Positive | None = None
    backtest: bool = False

    @field_validator("cascade", mode="before")
    @classmethod
    def _number_as_name(cls, cascade: object) -> object:
        return str(cascade) if isinstance(cascade, int) else cascade

    def files(self) -> list[str]:
        """Every file that this entry reads, relative to the project folder."""
        return [file for file in (self.file, self.counts, self.plan) if file]
