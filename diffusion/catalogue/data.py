"""All that is known about a catalogue on one day. A launch is known by its row, a period by its number."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.errors import ModelInputError

if TYPE_CHECKING:
    from scipy import sparse

DAY = pd.Timedelta(days=1)
RECENT_DAYS = 14
_PLAN_COLUMNS = ["generation", "launch", "line"]


class Origin(NamedTuple):
    """A launch, to be forecast from what was known through the day `cutoff`."""

    launch: int
    cutoff: pd.Timestamp


@dataclass(frozen=True)
class Comments:
    """Every launch's comments, as they stood the same number of days before it. NaN is unknown."""

    counts: np.ndarray  # (launches, 4), over the stretches of `stretches`
    topics: pd.DataFrame  # the mean share of each topic
    intent: pd.DataFrame  # the share of comments with intent to buy, and with scorn
    words: sparse.csr_array  # (launches, words): how many comments use each
    vocabulary: np.ndarray
    is_stop_word: np.ndarray


# Takes the lead in days, the last day whose comments may shape the topics, and the launches that need topics.
CommentSource = Callable[[int, pd.Timestamp, np.ndarray], Comments]


def stretches(lead: int) -> np.ndarray:
    """(first, last) days from launch, both included: the run-up, its end, the time on sale, and its end."""
    eve = min(-lead, -1)
    after = [(0, -lead), (max(1 - lead - RECENT_DAYS, 0), -lead)]
    return np.array([(-np.inf, eve), (eve + 1 - RECENT_DAYS, eve), *after])


@dataclass(frozen=True, eq=False, kw_only=True)
class Catalogue:
    """Plans and records through `as_of`, that day included. Build one with `of`."""

    as_of: pd.Timestamp
    calendar: Calendar
    unit: str
    launches: pd.DataFrame  # generation, launch, line; oldest first
    attributes: pd.DataFrame  # row for row: floats, or text in which commas part a list
    first_periods: np.ndarray  # the period in which each launch falls
    offsets: np.ndarray  # and how much of it has passed by then
    cells: pd.DataFrame  # row, age, units: the sales of periods that have ended
    signals: pd.DataFrame  # row, day (from its launch), signal, value
    sold_early: list[str]  # launches with sales dated before them, which were left out
    _matrices: dict[int, np.ndarray] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        launches: pd.DataFrame,
        sales: pd.DataFrame,
        calendar: Calendar,
        as_of: pd.Timestamp,
        *,
        signals: pd.DataFrame | None = None,
        unit: str = "units",
        cumulative: bool = False,
    ) -> Catalogue:
        """From tables with the columns of the files. Any other column of `launches` is an attribute."""
        launches = launches.sort_values(["launch", "generation"], ignore_index=True)
        plans = launches.reindex(columns=_PLAN_COLUMNS).astype({"line": "str"})
        rows = pd.Index(plans["generation"])
        positions = plans["launch"].map({day: calendar.position(day) for day in plans["launch"].unique()})
        first = np.floor(positions.to_numpy(float)).astype(int)

        if sales["generation"].isna().any():
            raise ModelInputError(
                "A catalogue needs each launch's own sales, but the sales file has only a total. Give it "
                "the columns period, generation and units, where generation is the launch's name."
            )
        periods, row = calendar.nearest(sales["period"]), rows.get_indexer(sales["generation"])
        cells = pd.DataFrame(
            {"row": row, "age": periods - first[row], "units": sales["units"].to_numpy(float).clip(0)}
        )
        cells = cells[periods < calendar.index(as_of + DAY)].groupby(["row", "age"], as_index=False).sum()
        early = cells["row"][(cells["age"] < 0) & (cells["units"] > 0)].unique()
        if cumulative:
            cells = _differenced(cells)

        if signals is None:
            signals = pd.DataFrame(
                {"date": plans["launch"][:0], "generation": "", "signal": "", "value": 0.0}
            )
        signals = signals[signals["date"] <= as_of]
        row = rows.get_indexer(signals["generation"])
        days = (signals["date"] - plans["launch"].to_numpy()[row]).dt.days
        dated = signals.assign(row=row, day=days)[["row", "day", "signal", "value"]]
        return cls(
            as_of=as_of,
            calendar=calendar,
            unit=unit,
            launches=plans,
            attributes=launches.drop(columns=[*_PLAN_COLUMNS, "aliases"], errors="ignore"),
            first_periods=first,
            offsets=positions.to_numpy(float) - first,
            cells=cells[cells["age"] >= 0].reset_index(drop=True),
            signals=dated.sort_values(["signal", "row", "day"], ignore_index=True),
            sold_early=list(rows[early]),
        )

    def __len__(self) -> int:
        return len(self.launches)

    @cached_property
    def names(self) -> list[str]:
        return self.launches["generation"].tolist()

    @cached_property
    def dates(self) -> list[pd.Timestamp]:
        return self.launches["launch"].tolist()

    @cached_property
    def days(self) -> np.ndarray:
        """Each launch's date, as days since 1970."""
        return self.launches["launch"].to_numpy("datetime64[D]").astype(int)

    @cached_property
    def siblings(self) -> list[np.ndarray]:
        """For each launch, the others of its line."""
        lines = self.launches.groupby("line").indices
        alone = np.zeros(0, int)
        members = (lines.get(line, alone) for line in self.launches["line"])
        return [rows[rows != row] for row, rows in enumerate(members)]

    def now(self, day: pd.Timestamp) -> int:
        """The first period that has not ended by the end of `day`."""
        return self.calendar.index(day + DAY)

    def age(self, origin: Origin) -> int:
        """How many of the launch's periods have ended by the cut-off."""
        return max(self.now(origin.cutoff) - int(self.first_periods[origin.launch]), 0)

    def sales(self, rows: np.ndarray | int, window: int, now: int | np.ndarray | None = None) -> np.ndarray:
        """Those launches' first `window` periods, NaN where unknown before the period `now`."""
        if window not in self._matrices:
            cells = self.cells[self.cells["age"] < window]
            self._matrices[window] = np.full((len(self), window), np.nan)
            self._matrices[window][cells["row"], cells["age"]] = cells["units"]
        sales = self._matrices[window][rows]
        if now is None:
            return sales
        ended = np.asarray(now - self.first_periods[rows])
        return np.where(np.arange(window) < ended[..., None], sales, np.nan)

    @cached_property
    def first_sales(self) -> np.ndarray:
        """The `now` from which each launch is known to have sold anything; infinite if it has not."""
        ages = self.cells[self.cells["units"] > 0].groupby("row")["age"].min().reindex(range(len(self)))
        return self.first_periods + 1 + ages.fillna(np.inf).to_numpy()

    def moved(self, row: int, day: pd.Timestamp) -> Catalogue:
        """With another date for a launch that has no sales. The rows keep their order."""
        launches, first, offsets = self.launches.copy(), self.first_periods.copy(), self.offsets.copy()
        launches.loc[row, "launch"] = day
        first[row], offsets[row] = divmod(self.calendar.position(day), 1)
        return replace(self, launches=launches, first_periods=first, offsets=offsets)

    def predecessor(self, row: int, now: int) -> int | None:
        """The latest earlier launch of its line that is known to have sold."""
        others = self.siblings[row]
        earlier = others[(self.days[others] < self.days[row]) & (self.first_sales[others] <= now)]
        return int(earlier[-1]) if len(earlier) else None

    def signal_totals(self, lead: int) -> dict[str, np.ndarray]:
        """Each signal's sums over `stretches(lead)`, as (launches, 4). NaN before a launch's first row."""
        totals = {}
        for name, rows in self.signals.groupby("signal"):
            row, day, value = (rows[column].to_numpy() for column in ("row", "day", "value"))
            sums = np.full((len(self), 4), np.nan)
            for at, (first, last) in enumerate(stretches(lead)):
                inside = (day >= first) & (day <= last)
                if at % 2 == 0:
                    has_rows = np.bincount(row[inside], minlength=len(self)) > 0
                sums[has_rows, at] = np.bincount(row[inside], value[inside], len(self))[has_rows].clip(0)
            totals[str(name)] = sums
        return totals

    def fingerprint(self, day: pd.Timestamp, planned_until: pd.Timestamp) -> str:
        """A hash of the records through `day`, and of the plans for launches through `planned_until`."""
        cells = self.cells
        signals = self.signals
        count = self.launches["launch"].searchsorted(planned_until, "right")
        ended = (cells["age"] + self.first_periods[cells["row"]] < self.now(day)).to_numpy()
        dated = (signals["day"] + self.days[signals["row"]] <= (day - pd.Timestamp(0)).days).to_numpy()
        plans, sales, values = self._row_hashes
        digest = hashlib.sha256(f"{self.calendar}|{self.unit}|{list(self.attributes)}".encode())
        for hashes in (plans[:count], sales[ended], values[dated & (signals["row"] < count).to_numpy()]):
            digest.update(hashes.tobytes() + b"|")
        return digest.hexdigest()

    @cached_property
    def _row_hashes(self) -> list[np.ndarray]:
        tables = (pd.concat([self.launches, self.attributes], axis=1), self.cells, self.signals)
        return [pd.util.hash_pandas_object(table, index=False).to_numpy() for table in tables]


def _differenced(cells: pd.DataFrame) -> pd.DataFrame:
    """Running totals as sales. After a missing period, the gain cannot be placed."""
    before = cells.groupby("row")[["age", "units"]].shift().fillna({"age": -1, "units": 0.0})
    gains = cells.assign(units=(cells["units"] - before["units"]).clip(lower=0))
    return gains[(cells["age"] - before["age"] == 1) | (cells["age"] == 0)]
