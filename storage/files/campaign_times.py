"""The times of a campaign log: dates, timestamps, or plain numbers counted from its start."""

from __future__ import annotations

import pandas as pd

from storage.files.cells import as_text, is_missing
from storage.files.dates import parse_dates
from storage.files.numbers import parse_numbers
from storage.files.reading import Parsed
from storage.files.table import Table

UNITS_PER_DAY = {"seconds": 86_400, "minutes": 1_440, "hours": 24}
# Larger numbers are spreadsheet dates, or seconds since 1970.
_MOST_DAYS = 10_000
_MOST_ELAPSED = 3e8
_SAMPLE = 200
_NUMBER = r"[+-]?\d*[.,]?\d+(?:[eE][+-]?\d+)?"
# What exports write for "has not happened".
_NEVER_WORDS = ("never", "no", "not joined", "not yet", "pending", "false", "inf")
_NEVER_DAYS = (
    "0001-01-01",
    "1899-12-30",
    "1899-12-31",
    "1900-01-00",
    "1900-01-01",
    "1970-01-01",
    "9999-12-31",
)


def _blank_placeholders(table: Table, role: str) -> None:
    cells = table.cells[role]
    if cells.dtype.kind == "O":
        text = as_text(cells)
        never = text.str.lower().isin(_NEVER_WORDS) | text.str[:10].isin(_NEVER_DAYS)
        table.cells[role] = cells.mask(never, "") if never.any() else cells


def _count_from_start(table: Table, roles: list[str]) -> bool:
    filled = (as_text(table.cells[role].dropna().head(50 * _SAMPLE)) for role in roles)
    cells = pd.concat([column[~is_missing(column)].head(_SAMPLE) for column in filled])
    numbers = cells[cells.str.fullmatch(_NUMBER)].str.replace(",", ".").astype(float)
    limit = _MOST_ELAPSED if roles[0] in UNITS_PER_DAY else _MOST_DAYS
    return len(numbers) > len(cells) / 2 and numbers.median() < limit


def _local(moments: pd.Series, zone: str | None) -> pd.Series:
    """Days and weekends are the campaign's own, so times go back to the zone that the user named."""
    if not zone or not has_time_of_day(moments):
        return moments
    return moments.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)


def parse_times(table: Table, roles: list[str]) -> dict[str, Parsed]:
    """Timestamps for each role, or days where the first role holds plain numbers."""
    for role in roles:
        _blank_placeholders(table, role)
    if _count_from_start(table, roles):
        columns = parse_numbers(table, *roles)
        for column in columns:
            column.values = column.values.mask(column.values == -1) / UNITS_PER_DAY.get(roles[0], 1)
    else:
        columns = parse_dates(table, *roles)
        for column in columns:
            column.values = _local(column.values, table.options.timezone)
    return dict(zip(roles, columns, strict=True))


def is_dated(times: pd.Series) -> bool:
    return pd.api.types.is_datetime64_any_dtype(times)


def start_of_day(times: pd.Series) -> pd.Series:
    return times.dt.floor("D") if is_dated(times) else times // 1


def has_time_of_day(times: pd.Series) -> bool:
    return bool((times > start_of_day(times)).any())
