"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import math
import re
import zipfile
import zlib
from typing import IO

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlsxwriter.utility import xl_rowcol_to_cell

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import Grid, cell_text
from storage.files.delimited import Recognise
from storage.files.options import setting
from storage.files.reading import listed, quoted
from storage.files.unpack import check_unpacked, damaged

_OPEN_DOCUMENT_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb'-repeated="(\d{1,12})"')


def read_workbook(content: bytes, name: str, wanted: str | int | None, recognise: Recognise) -> Grid:
    try:
        if content.startswith(b"PK"):
            _check_size(content, name)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            title = _best_sheet(book, name, recognise) if wanted is None else _named(book, name, wanted)
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            several = len(book.sheet_names) > 1
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise damaged(name, error) from None
    frame = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), dtype=object)
    shown = f"{name}, sheet {quoted(title)}" if several else name
    return Grid(shown, iter([frame]), notes=[f"The table is on the sheet {quoted(title)}."])


def _check_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(
            name, len(content), sum(part.file_size for part in archive.infolist()), limits.WHOLE_BYTES
        )
        # A sheet is loaded as a full rectangle, so one stray cell far out would take all memory.
        for part in archive.namelist():
            if measure := next((each for start, each in _MEASURES.items() if part.startswith(start)), None):
                with archive.open(part) as stream:
                    rows, columns = measure(stream)
                if rows * columns > limits.SHEET_CELLS:
                    raise InputError(
                        f"{name} has a sheet that reaches to cell "
                        f"{xl_rowcol_to_cell(rows - 1, columns - 1)}; the limit is {limits.SHEET_CELLS:,} "
                        "cells. Delete what lies outside the table, or save it as CSV."
                    )


def _excel_extent(sheet: IO[bytes]) -> tuple[int, int]:
    opening = sheet.read(4096)
    if record := re.search(rb"\x94\x01\x10.{4}(.{4}).{4}(.{4})", opening, re.DOTALL):  # in an .xlsb
        return int.from_bytes(record[1], "little") + 1, int.from_bytes(record[2], "little") + 1
    corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,7})"', opening)
    if not corner:
        return 0, 0
    return int(corner[2]), sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))


def _open_document_extent(content: IO[bytes]) -> tuple[int, int]:
    """The largest sheet's last row and column with a value. Empty ones are written once, with a count."""
    largest, row, column, width = (0, 0), 0, 0, 0
    for kind, attributes in _OPEN_DOCUMENT_TAG.findall(content.read()):
        repeats = (
            int(count[1]) if b"-repeated" in attributes and (count := _REPEATS.search(attributes)) else 1
        )
        if not kind:
            row = width = 0
        elif kind == b"-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in attributes:
                width = max(width, column)
                largest = max(largest, (row, width), key=math.prod)
    return largest


_MEASURES = {"xl/worksheets/": _excel_extent, "content.xml": _open_document_extent}


def _named(book: CalamineWorkbook, name: str, wanted: str | int) -> str:
    titles = book.sheet_names
    for title in titles:
        if title.strip().casefold() == str(wanted).strip().casefold():
            return title
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(
        f"{name} has no sheet {quoted(wanted)}. It has {listed(titles)}. "
        f"Choose one with {setting('sheet', titles[0])}."
    )


def _best_sheet(book: CalamineWorkbook, name: str, recognise: Recognise) -> str:
    titles = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(titles) == 1:
        return titles[0]
    scores = {}
    for title in titles:
        rows = [list(map(cell_text, row)) for row in book.get_sheet_by_name(title).to_python(nrows=50)]
        if sum(map(any, rows)) > 1:
            tabular = any(sum(map(bool, row)) > 1 for row in rows)
            scores[title] = (max(map(recognise, rows)), tabular)
    if not scores:
        raise InputError(f"{name} is empty. Export it again.")
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{name} has several sheets that could hold the table: {listed(best)}. "
            f"Choose one with {setting('sheet', best[0])}."
        )
    return best[0]
