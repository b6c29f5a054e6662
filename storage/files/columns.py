"""What the columns of a table over time hold, judged by heading and content."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from storage.files.cells import as_text, is_missing
from storage.files.date_forms import looks_like_date
from storage.files.dates import read_stamps
from storage.files.periods import period_numbers
from storage.files.roles import Role, choose, is_called
from storage.files.table import Table, is_unnamed
from storage.files.values import Values

YEAR = ("year", "fiscal year", "retail year", "fy", "yr", "jahr", "année", "año", "年", "年度")
QUARTER = ("quarter", "fiscal quarter", "qtr", "q", "quartal", "trimestre", "四半期")
MONTH = ("month", "fiscal month", "month name", "month number", "monat", "mois", "mes", "bulan", "月")
WEEK = (
    "week",
    "fiscal week",
    "retail week",
    "iso week",
    "week number",
    "week no",
    "wk",
    "woche",
    "kw",
    "semaine",
    "semana",
    "minggu",
    "週",
)
DAY = ("day", "tag", "jour", "día", "hari", "日")
PERIOD = Role(
    "period",
    ("date", "time", "t", "datetime", "timestamp", "ds", "hour", "minute", "datum", "fecha", "periode",
     "periodo", "zeitraum", "日付", "期間", "年月", "week ending", "period start", "start date", "begin date",
     *YEAR, *QUARTER, *MONTH, *WEEK, *DAY),
)  # fmt: skip
_NOT_FIGURES = (
    "id",
    "index",
    "no",
    "nr",
    "row",
    "rank",
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
    "store",
    "store number",
)


def free_columns(table: Table) -> list[str]:
    return [key for key in table.cells.columns if key.startswith("#")]


def assign(table: Table, role: str, key: str) -> None:
    table.cells = table.cells.rename(columns={key: role})
    table.headings[role] = table.headings.pop(key)


def best_column(table: Table, role: Role, scores: Mapping[str, float]) -> str | None:
    """The key with the highest of the `scores`, as `choose` finds it."""
    keys = list(table.cells.columns)
    by_place = {keys.index(key): points for key, points in scores.items()}
    place = choose(table.name, role, [table.heading(key) for key in keys], by_place, table.warnings)
    return None if place is None else keys[place]


def figure_columns(table: Table) -> list[str]:
    """The free columns that hold numbers, other than row counters and further ways to write the period."""
    keys = []
    for key in free_columns(table):
        heading, cells = table.heading(key), table.cells[key]
        lettered = len(heading) == 1 and cells.nunique() > 4 and not in_even_steps(cells)  # a model called Q
        if is_called(heading, (PERIOD.name, *PERIOD.aliases, *_NOT_FIGURES)) and not lettered:
            continue
        if Values(cells).numbers >= 0.2 and not (is_unnamed(heading) and key == "#1" and counts_rows(cells)):
            keys.append(key)
    return keys


def is_counter(cells: pd.Series) -> bool:
    """Whether a column goes up or down by one from row to row."""
    numbers = period_numbers(as_text(cells))
    return numbers is not None and set(numbers.diff().iloc[1:]) in ({1}, {-1})


def counts_rows(cells: pd.Series) -> bool:
    return is_counter(cells) and bool(as_text(cells).isin(["0", "1"]).any())


def date_share(cells: pd.Series, serials: bool = False) -> float:
    text = as_text(cells.head(200))
    text = text[~is_missing(text)]
    if text.empty or period_numbers(text) is not None:
        return 0.0
    dated = text.map(looks_like_date).to_numpy(bool)
    return float((dated | (serials & pd.notna(read_stamps(text).clock[0]))).mean())


def in_even_steps(cells: pd.Series) -> bool:
    numbers = period_numbers(as_text(cells))
    if numbers is None:
        return False
    steps = numbers.sort_values().diff().iloc[1:].round(6)
    return bool(numbers.is_unique and (steps == steps.min()).mean() > 0.8)
