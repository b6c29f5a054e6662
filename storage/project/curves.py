"""One `[[curves]]` entry of the project file."""

from typing import Literal

from pydantic import Field

from storage.files.options import FileSource


class CurveSettings(FileSource):
    """An adoption curve of one generation.

    An undated curve's first row is the period that begins at the launch, and its rows are one `period`
    apart: a day unless set.
    """

    generation: str
    name: str | None = None
    period: Literal["minute", "hour", "day", "week", "month", "quarter", "year"] | None = None
    mean_degree: float | None = Field(default=None, ge=1.5, le=10_000)
    clustering: float | None = Field(default=None, ge=0, le=1)
    market: float | None = Field(default=None, gt=0, le=1e15)
    edges: str | None = None
    horizon: int | None = Field(default=None, ge=1, le=10_000)
    backtest: bool = True
    simulations: int | None = Field(default=None, ge=0, le=1_000)
    index: bool | None = None

    def files(self) -> list[str]:
        """Every file that this entry reads, relative to the project folder."""
        return [self.file] if self.edges is None else [self.file, self.edges]
