"""One `[[curves]]` entry of the project file."""

from typing import Literal

from pydantic import Field

from storage.files.options import FileSource


class CurveSettings(FileSource):
    """An adoption curve of one generation.

    Attributes:
        generation: The launch that it belongs to.
        name: What to call it.
        period: For an undated curve, the time between rows; a day by default. Its first row begins at the
            launch.
        mean_degree: The mean number of ties per person, if you know it.
        clustering: The share of pairs among a person's contacts who know each other, if you know it.
        market: How many will adopt in the end, if you know it.
        edges: A file with the true network, a tie per row.
        horizon: Periods to forecast. By default a year.
        backtest: Forecast again from when 30%, 55% and 80% of the adopters had come.
        simulations: Agent-level runs that check the fit; 20 with `edges`, and otherwise none.
        index: Whether the values are an index and not counts. By default Google Trends exports are, and so
            are fractions that sum to less than 2,000.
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
