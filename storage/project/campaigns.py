"""A `[[campaigns]]` entry of the project file."""

from pydantic import Field, field_validator

from storage.fields import Positive
from storage.files.options import FileSource

_MAX_HORIZON_DAYS = 3650


class CampaignSettings(FileSource):
    """A campaign's log and the questions to ask of it. Each key is also a flag of `launchcast viral`."""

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
