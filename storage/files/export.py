"""CSV and Excel files in which users' text stays text and numbers stay numbers."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from numbers import Real
from typing import IO, Any

import numpy as np
import pandas as pd

from storage.errors import InputError

# A spreadsheet runs a CSV cell that starts like this, even after spaces or inside quotes.
_FORMULA = r"[\t\r]|\s*[=+\-@＝＋－＠]"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_EXCEL_ROWS = 1_048_576
_EXCEL_CELL_LENGTH = 32_767


def formula_like(text: pd.Series) -> pd.Series:
    """Which cells a spreadsheet would run if it met them in a CSV file."""
    return text.str.match(f"(?:{_FORMULA})", na=False) & ~text.str.fullmatch(_NUMBER, na=False)


def write_csv(frame: pd.DataFrame, stream: IO[bytes], *, header: bool = True, guard: bool = True) -> None:
    """Append `frame` to `stream` as UTF-8. With `guard`, text that looks like a formula gets a leading '."""
    if header:
        names = _csv_cells(pd.Series([str(name) for name in frame.columns], dtype="str"), guard)
        stream.write((",".join(names) + "\n").encode())
    for start in range(0, len(frame), 100_000):
        part = frame.iloc[start : start + 100_000]
        columns = [_csv_cells(column, guard) for _, column in part.items()]
        stream.write("".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True)).encode())


def to_csv(frame: pd.DataFrame, *, bom: bool = False) -> bytes:
    """`frame` as a guarded CSV file. Excel needs `bom` to see that it is UTF-8."""
    stream = io.BytesIO()
    stream.write(b"\xef\xbb\xbf" * bom)
    write_csv(frame, stream)
    return stream.getvalue()


def _csv_cells(column: pd.Series, guard: bool) -> list[str]:
    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", column.dtype), na_value=np.nan)
        return [text.removesuffix(".0") if text != "nan" else "" for text in values.astype(str).tolist()]
    text = column.astype("str").where(column.notna(), "")
    if guard:
        text = text.where(~formula_like(text), "'" + text)
    # Semicolons and tabs are quoted too, because some spreadsheets split on them.
    quote = text.str.contains(r'[",;\t\r\n]')
    return text.where(~quote, '"' + text.str.replace('"', '""') + '"').tolist()


def to_excel(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet per table. Text is stored as text, so it needs no guard and is unchanged."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "remove_timezone": True}) as book:
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for title, frame in sheets.items():
            if len(frame) >= _EXCEL_ROWS:
                raise InputError(f"{title} has {len(frame):,} rows, more than Excel holds. Save it as CSV.")
            sheet = book.add_worksheet(_sheet_name(title, [sheet.name for sheet in book.worksheets()]))
            sheet.freeze_panes(1, 0)
            for position, (name, column) in enumerate(frame.items()):
                sheet.set_column(position, position, min(40, max(18, len(str(name)) + 2)))
                _write_text(sheet, 0, position, str(name), bold)
                for row, value in enumerate(column.tolist(), start=1):
                    _write_cell(sheet, row, position, value, day, moment)
    return stream.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any, day: Any, moment: Any) -> None:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, Real) and math.isfinite(value):
        sheet.write_number(row, column, float(value))
    elif isinstance(value, date):
        timed = isinstance(value, datetime) and value.time() != time()
        sheet.write_datetime(row, column, value, moment if timed else day)
    else:
        _write_text(sheet, row, column, str(value))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    text = text[:_EXCEL_CELL_LENGTH]
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would copy such a string into the workbook as markup; in pieces it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def _sheet_name(title: str, taken: list[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:31].strip("' ") or "Sheet"
    name, number = stem, 1
    while name.lower() in map(str.lower, taken):
        number += 1
        name = f"{stem[:26]} {number}"
    return name
