"""Columns of numbers, with either decimal mark, thousands separators and currency signs.

Numbers that can be read only one way, such as 0,5 or 1.234,5, choose the decimal mark for the whole table, by
majority. Without any, a point is decimal and a comma separates thousands, but 1.234 beside 950 is refused as
ambiguous. In a file with semicolons either mark is ambiguous, unless such a plain number shows that it
separates thousands.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import MISSING_WORDS, as_text, cell_text
from storage.files.number_forms import read_number
from storage.files.options import setting
from storage.files.reading import Parsed, quoted, rejections
from storage.files.table import Table


def parse_numbers(table: Table, *roles: str) -> list[Parsed]:
    if not roles:
        return []
    columns = [table.cells[role] for role in roles]
    # All at once, so that a wide table costs no more than a long one.
    point, comma, blank = np.concatenate([_readings(cells) for cells in columns], axis=1)
    rows = len(table.cells)
    readings = pd.DataFrame(
        {".": point, ",": comma, "place": np.arange(len(point))}, np.tile(table.cells.index, len(roles))
    )
    mark = table.options.decimal or _decimal_mark(
        table, readings, lambda at: columns[at // rows].iloc[at % rows]
    )
    values = (point if mark == "." else comma).reshape(len(roles), rows)
    is_bad = np.isnan(values) & (blank == 0).reshape(values.shape)
    is_readable = ~np.isnan(np.fmin(point, comma)).reshape(values.shape)
    parsed, none = [], rejections()
    for role, cells, own, bad, readable in zip(roles, columns, values, is_bad, is_readable, strict=True):
        reasons = [
            f"{quoted(cell_text(cell))} in {quoted(table.heading(role))} is not a number"
            + (f" with {quoted(mark)} as the decimal mark" if otherwise else "")
            for cell, otherwise in zip(cells.array[bad], readable[bad], strict=True)
        ]
        rejected = rejections(cells.index[bad], reasons) if reasons else none
        parsed.append(Parsed(table.name, pd.Series(own, cells.index), rejected))
    return parsed


def _readings(cells: pd.Series) -> np.ndarray:
    """Each cell under a decimal point, under a decimal comma, and whether it is blank.

    A cell that was stored as a number has no mark to doubt.
    """
    if cells.dtype.kind in "iuf":
        exact = cells.astype("str") if cells.dtype == np.float32 else cells
        values = exact.astype("float64").to_numpy()
        blank = np.isnan(values)
        point = comma = np.where(np.isfinite(values), values, np.nan)
    else:
        codes, texts = as_text(cells).array.factorize()
        point, comma = np.array([read_number(text) for text in texts]).reshape(-1, 2)[codes].T
        blank = np.array([text.lower() in MISSING_WORDS for text in texts], bool)[codes]
        if not isinstance(cells.dtype, pd.StringDtype):
            comma = np.where([isinstance(cell, Real | Decimal) for cell in cells], point, comma)
    return np.array([point, comma, blank], float)


def _decimal_mark(table: Table, readings: pd.DataFrame, cell_at: Callable[[int], object]) -> str:
    point, comma = readings["."], readings[","]
    only_point, only_comma = (point.notna() & comma.isna()).sum(), (comma.notna() & point.isna()).sum()
    if only_point or only_comma:
        if only_comma > only_point:
            table.notes.append("The decimal mark is a comma.")
        return "," if only_comma > only_point else "."
    doubtful = readings[point.notna() & (point != comma)]
    if doubtful.empty:
        return "."
    # Every marked number is like 1.234 or 1,234. Unmarked neighbours may show their size.
    with_point = doubtful["."].abs() < doubtful[","].abs()
    written, other = (".", ",") if with_point.iloc[0] else (",", ".")
    plain = point[point == comma].abs()
    smallest = doubtful[written].abs().min()
    groups = len(plain) and 100 <= plain.max() < 1000 and plain.max() > 30 * smallest
    row, text = doubtful.index[0], cell_text(cell_at(doubtful["place"].iloc[0]))
    remedy = setting("decimal", "point", "comma")
    if with_point.nunique() == 1:
        semicolons = table.delimiter == ";"
        if written == "." and not groups and not semicolons:
            return "."
        if (written == "," and not semicolons) or (groups and semicolons):
            said = table.notes if table.delimiter == "," else table.warnings
            said.append(
                f"{table.name}: {quoted(text)} was read as {doubtful[other].iloc[0]:.0f}. If that mark is "
                f"the decimal one, say so with {setting('decimal', 'point' if written == '.' else 'comma')}."
            )
            return other
    raise InputError(
        f"{table.name}, row {row}: {quoted(text)} is ambiguous: it could be {doubtful[written].iloc[0]:g} or "
        f"{doubtful[other].iloc[0]:.0f}, and no other number shows which. Name the decimal mark with "
        f"{remedy}."
    )
