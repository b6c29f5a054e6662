"""Dated amounts that may foretell sales: wish-lists, pre-orders, searches, advertising."""

from __future__ import annotations

import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text
from storage.files.columns import PERIOD, date_share, figure_columns
from storage.files.date_forms import read_day, read_label
from storage.files.dates import parse_dates
from storage.files.numbers import parse_numbers
from storage.files.options import ReadOptions
from storage.files.periods import DAYS, MONTHS, parse_periods
from storage.files.reading import Reading, Source, quoted, refuse_rejected
from storage.files.roles import Role, missing_column
from storage.files.sales_columns import GENERATION
from storage.files.series import is_called_cumulative
from storage.files.table import Table, parse_text, read_with_others

ROLES = (
    Role(
        "date",
        fallbacks=(PERIOD.name, *PERIOD.aliases),
        judge=lambda _, values: date_share(values.cells) > 0.8,
    ),
    Role(
        "generation", GENERATION.aliases, required=False, fallbacks=("name", "title", "launch", "item", "sku")
    ),
    Role("signal", ("metric", "measure", "variable", "indicator"), required=False),
    Role("value", ("amount", "count"), required=False),
)
KEYS = ["date", "generation", "signal"]

_SHORTEST_RUNNING_TOTAL = 8


def read_signals(source: Source, options: ReadOptions | None = None) -> Reading:
    """`date`, `generation` (missing if the file has none), `signal` and the day's `value`, oldest first.

    The file has a `signal` and a `value` column, or a column for each signal. Rows of one day add up. A row
    for a whole week or month, such as 2027-09, is dated by its last day, when it is known. If `options` is
    the project's entry, its `signal` names a lone column, and its `measure` may be `cumulative`.
    """
    table = read_with_others(source, options, ROLES)
    refuse_rejected(table.name, table.rejected)
    keys = ["value"] if "value" in table else figure_columns(table)
    if not keys or ("signal" in table and len(keys) > 1):
        raise missing_column(table.name, "value", table.all_headings)
    given = getattr(options, "signal", None) if len(keys) == 1 else None
    labels = {"date": _days(table), "generation": _names(table, "generation")}
    rows = pd.concat(
        pd.DataFrame(labels).assign(
            signal=_names(table, "signal") if "signal" in table else given or table.heading(key),
            value=parsed.require(),
        )
        for key, parsed in zip(keys, parse_numbers(table, *keys), strict=True)
    ).dropna(subset="value")
    for role in KEYS:
        if role in table and rows[role].isna().any():
            row = rows.index[rows[role].isna()][0]
            raise InputError(
                f"{table.name}, row {row}: the {role} is missing. Fill it in, or delete the row."
            )
    if (repeats := rows.duplicated()).any():
        table.warnings.append(
            f"{table.name}: row {rows.index[repeats][0]} repeats an earlier row. Rows of one day add up, so "
            "delete any that were exported twice."
        )
    by_day = rows.groupby(KEYS, dropna=False, as_index=False)["value"]
    if getattr(options, "measure", None) == "cumulative":
        rows = by_day.max()
        rows["value"] -= rows.groupby(KEYS[1:], dropna=False)["value"].shift(fill_value=0.0)
    else:
        rows = by_day.sum()
        _warn_of_running_totals(table, rows)
    return Reading(rows, table.warnings, table.rejected, notes=table.notes)


def _days(table: Table) -> pd.Series:
    cells = as_text(table.cells["date"]).unique()
    if not all(not any(read_day(cell)) and read_label(cell) for cell in cells):
        return parse_dates(table, "date")[0].require().dt.normalize()
    periods = parse_periods(table, "date")
    assert periods.period is not None
    length = pd.DateOffset(months=MONTHS.get(periods.period, 0), days=DAYS.get(periods.period, 0))
    return periods.starts + length - pd.Timedelta(days=1)


def _names(table: Table, role: str) -> pd.Series:
    """Each in its first spelling, and missing where blank."""
    if role not in table:
        return pd.Series(None, table.cells.index, "str")
    names = parse_text(table, role).str.replace(r"\s+", " ", regex=True)
    return names.groupby(names.str.casefold()).transform("first").mask(names == "")


def _warn_of_running_totals(table: Table, rows: pd.DataFrame) -> None:
    steps = rows.groupby(KEYS[1:], dropna=False)["value"].diff()
    for name, own in steps.dropna().groupby(rows["signal"]):
        never_falls = (own >= 0).all() and (own > 0).sum() >= _SHORTEST_RUNNING_TOTAL
        if never_falls or is_called_cumulative(str(name)):
            table.warnings.append(
                f"{table.name}: {quoted(name)} looks like a running total, but was read as daily amounts. "
                'If it is one, set measure = "cumulative" in its [[signals]] entry.'
            )
