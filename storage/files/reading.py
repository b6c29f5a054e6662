"""What the readers return, and how they speak of rows that they could not use."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from storage.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

COLUMNS_NOTE = "Columns: "  # opens the note that says which column gave what


def file_name(source: Source, kind: str = "table") -> str:
    """What a message calls a source."""
    return f"The {kind}" if isinstance(source, pd.DataFrame) else Path(source).name


def rejections(rows: Iterable[int] = (), reasons: Iterable[str] | str = ()) -> pd.DataFrame:
    """A table of rejected rows. Rows are numbered as a spreadsheet would show them, from 1."""
    table = pd.DataFrame({"row": pd.array(list(rows), dtype="int64")})
    table["reason"] = pd.Series(reasons if isinstance(reasons, str) else list(reasons), table.index, "str")
    return table


def merge_rejections(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    merged = pd.concat([rejections(), *tables])
    return merged.sort_values("row", kind="stable", ignore_index=True)


@dataclass
class Reading:
    """A file as it was understood.

    `period` is day, week, month, quarter or year, and None for any other step or an undated file.
    `is_index` marks a curve of relative interest rather than counts. `notes` say which columns and forms were
    used; unlike `warnings`, they call for no action. `absent` names the optional columns that the file lacks.
    """

    table: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    rejected: pd.DataFrame = field(default_factory=rejections)
    period: str | None = None
    is_index: bool = False
    notes: list[str] = field(default_factory=list)
    absent: tuple[str, ...] = ()


@dataclass
class Parsed:
    """A column's values by row number, missing where blank or unreadable, and the unreadable cells."""

    name: str
    values: pd.Series
    rejected: pd.DataFrame

    def require(self) -> pd.Series:
        """The values, provided that no cell was unreadable."""
        refuse_rejected(self.name, self.rejected)
        return self.values


def refuse_rejected(name: str, rejected: pd.DataFrame) -> None:
    if len(rejected):
        row, reason = rejected.iloc[0]
        more = f" It is the first of {len(rejected):,} such problems." if len(rejected) > 1 else ""
        raise InputError(f"{name}, row {row}: {reason}. Correct it, or delete the row.{more}")


def rejection_warning(name: str, count: int, first: pd.DataFrame) -> str:
    row, reason = first.iloc[0]
    if count == 1:
        return f"{name}: row {row} was rejected: {reason}."
    return (
        f"{name}: {count:,} rows were rejected, first row {row}: {reason}. "
        "`launchcast read --rejected` lists them."
    )


def quoted(value: object) -> str:
    """A cell or heading as a message shows it: on one line, and short."""
    text = " ".join(str(value)[:200].split())
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def listed(values: Sequence[object], most: int = 12) -> str:
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + rest
