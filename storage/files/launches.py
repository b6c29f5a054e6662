"""A catalogue's list of launches: a row each, with a name, a date and any attributes."""

from __future__ import annotations

import re

import pandas as pd

from storage.errors import InputError
from storage.fields import folded
from storage.files.cells import MISSING_WORDS
from storage.files.columns import counts_rows, date_share, free_columns
from storage.files.dates import parse_dates
from storage.files.numbers import parse_numbers
from storage.files.options import ReadOptions
from storage.files.reading import Reading, Source, quoted, refuse_rejected
from storage.files.roles import Role
from storage.files.table import Table, is_unnamed, parse_text, read_with_others
from storage.files.values import Values

ROLES = (
    Role("name", ("generation",), fallbacks=("title", "product name", "product", "model", "item", "sku")),
    Role(
        "launch",
        ("launch date", "launched", "release", "release date", "released", "on sale"),
        fallbacks=("date",),
        judge=lambda _, values: date_share(values.cells) > 0.8,
    ),
    Role("line", ("product line",), required=False, fallbacks=("franchise", "series")),
    Role("aliases", ("alias", "other names", "also known as"), required=False),
)
COLUMNS = ["generation", "launch", "line", "aliases"]

_LONGEST_NAME = 200
_YEARS = (1700, 2199)
_MOSTLY_NUMBERS = 0.9
_MOST_NUMBERED_CATEGORIES = 9


def read_launches(source: Source, options: ReadOptions | None = None) -> Reading:
    """The `COLUMNS`, then each attribute under its own heading: floats, or text. Oldest first.

    What a row leaves blank is missing. `aliases` holds lists.
    """
    table = read_with_others(source, options, ROLES)
    refuse_rejected(table.name, table.rejected)
    names = _text(table, "name")
    days = parse_dates(table, "launch")[0].require().dt.normalize()
    for faulty, cause in (
        (names == "", "the name is missing. Fill it in"),
        (names.str.len() > _LONGEST_NAME, f"the name has over {_LONGEST_NAME} characters. Shorten it"),
        (days.isna(), "the launch date is missing. Give the planned one"),
        (~days.dt.year.between(*_YEARS), "the launch date's year cannot be right. Correct it"),
    ):
        if faulty.any():
            raise InputError(f"{table.name}, row {faulty.idxmax()}: {cause}, or delete the row.")
    aliases = _text(table, "aliases").map(_aliases)
    _refuse_duplicates(table, names, aliases)
    launches = pd.DataFrame(
        {"generation": names, "launch": days, "line": _category(table, "line"), "aliases": aliases}
    )
    for key in free_columns(table):
        heading = table.heading(key)
        if not (is_unnamed(heading) and counts_rows(table.cells[key])):
            values = _attribute(table, key)
            if values.notna().any():
                launches[f"{heading} [{key[1:]}]" if heading in COLUMNS else heading] = values
    launches = launches.sort_values(["launch", "generation"], ignore_index=True)
    return Reading(launches, table.warnings, table.rejected, notes=table.notes)


def _text(table: Table, key: str) -> pd.Series:
    if key not in table:
        return pd.Series("", table.cells.index, "str")
    return parse_text(table, key).str.replace(r"\s+", " ", regex=True)


def _aliases(cell: str) -> list[str]:
    """Commas part them, unless semicolons or bars do: then an alias may hold a comma."""
    parts = map(str.strip, re.split("[;|]" if re.search("[;|]", cell) else ",", cell))
    return [part[:_LONGEST_NAME] for part in parts if part.lower() not in MISSING_WORDS]


def _category(table: Table, key: str) -> pd.Series:
    """Each value in its first spelling."""
    text = _text(table, key)
    return text.groupby(text.map(folded)).transform("first").mask(text.str.lower().isin(MISSING_WORDS))


def _attribute(table: Table, key: str) -> pd.Series:
    """Numbers, unless a word recurs among them as it would in a category: 7, 12, 16, PG."""
    cells = table.cells[key]
    percentages = _text(table, key).str.removesuffix("%")
    if not percentages.equals(_text(table, key)) and Values(percentages).numbers >= _MOSTLY_NUMBERS:
        cells = table.cells[key] = percentages
    if Values(cells).numbers < _MOSTLY_NUMBERS:
        return _category(table, key)
    [parsed] = parse_numbers(table, key)
    unread = _text(table, key)[parsed.rejected["row"]]
    if parsed.values.nunique() <= _MOST_NUMBERED_CATEGORIES and unread.duplicated().any():
        return _category(table, key)
    if len(unread):
        row, reason = parsed.rejected.iloc[0]
        more = f", as do {len(unread) - 1:,} more" if len(unread) > 1 else ""
        table.warnings.append(f"{table.name}, row {row}: {reason}. It counts as unknown{more}.")
    return parsed.values


def _refuse_duplicates(table: Table, names: pd.Series, aliases: pd.Series) -> None:
    rows: dict[str, object] = {}
    for row, name in names.items():
        for spelling in (name, *aliases[row]):
            if (first := rows.setdefault(folded(spelling), row)) != row:
                raise InputError(
                    f"{table.name}, rows {first} and {row}: the name {quoted(spelling)} appears twice. Give "
                    "each launch a name and aliases of its own, for instance by adding its year."
                )
