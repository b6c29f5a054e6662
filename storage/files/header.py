"""Where a table begins and ends among title rows, totals and footnotes."""

from __future__ import annotations

import re
from collections import Counter

import pandas as pd

from storage.files.cells import cell_text, is_total_row
from storage.files.date_forms import looks_like_date, read_label
from storage.files.delimited import Recognise

_NUMBER = re.compile(r"[<(+\-−$€£¥]*\s?\d[\d.,'\s]*[)%$€£¥]?")
_FOOTNOTE = re.compile(
    r"[#*©†`]|\(?\d+ (?:rows?|records?)\b|(?:sources?|notes?|quelle|exported|generated|printed|downloaded|"
    r"copyright|confidential|end of|last updated|出典|注)\b",
    re.IGNORECASE,
)
_PART_OF_YEAR = re.compile(
    r"q[1-4]|total|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.IGNORECASE
)
FOOTER_ROWS = 8


def is_value(text: str) -> bool:
    return len(text) < 50 and bool(_NUMBER.fullmatch(text) or looks_like_date(text))


def find_header(head: pd.DataFrame, recognise: Recognise) -> int:
    """The number of the row that names the columns, or 0 if the table starts with data."""
    rows = {int(row): list(map(cell_text, cells)) for row, *cells in head.itertuples(name=None)}
    rows = {row: cells for row, cells in rows.items() if any(cells)}
    filled = {row: sum(map(bool, cells)) for row, cells in rows.items()}
    usual = max(Counter(list(filled.values())[len(rows) // 3 :]).items(), key=lambda item: item[::-1])[0]
    least = min(2, usual)
    early = list(rows)[:60]
    values = {row: sum(map(is_value, rows[row])) for row in early}

    def known(row: int) -> int:
        count = recognise(rows[row])
        spans = filled[row] >= max(least, usual / 2) or count > 1
        return count if spans and (not values[row] or count > 1) else 0

    # Headings stand above the data: a word in a later row, such as a comment reading "Review", is no header.
    data_rows = [row for row in early if values[row] and filled[row] >= usual]
    above_data = [row for row in early if len(data_rows) < 12 or row <= data_rows[11]]
    best = max(
        above_data,
        key=lambda row: (known(row), min(filled[row], usual), any(values.get(row + step) for step in (1, 2))),
    )
    if known(best):
        return best
    wide = [row for row in early if filled[row] >= max(least, usual * 0.6) or _lacks_corner(rows, row)]
    for row, below in zip(wide, wide[1:], strict=False):
        if all(_PART_OF_YEAR.fullmatch(cell) for cell in rows[below][1:] if cell) and any(rows[below][1:]):
            return below
        if values[row] or values[below]:
            dated = all(len(rows[at][0]) > 4 and looks_like_date(rows[at][0]) for at in (row, below))
            return 0 if dated or (values[row] == filled[row] and not _lacks_corner(rows, row)) else row
    first = (wide or early)[0]
    prose = usual == 1 and len(" ".join(rows[first]).split()) > 3
    return 0 if prose or values[first] == filled[first] else first


def _lacks_corner(rows: dict[int, list[str]], row: int) -> bool:
    """Whether the row spans all of the next but its first cell, as a pivot table's header does."""
    below = [place for place, cell in enumerate(rows.get(row + 1, [])) if cell]
    return len(below) > 1 and not rows[row][below[0]] and all(rows[row][place] for place in below[1:])


def read_headings(head: pd.DataFrame, row: int, delimited: bool) -> list[str]:
    """The headings in `row`. A gap is filled from the row above, where a merged cell leaves its text."""
    if row == 0:
        return [""] * (int(head.notna().sum(axis=1).mode().max()) if delimited else head.shape[1])
    cells = head.loc[row].dropna() if delimited else head.loc[row]
    headings = [" ".join(cell_text(cell).lstrip("\ufeff").split()) for cell in cells]
    above = list(map(cell_text, head.loc[row - 1])) if row - 1 in head.index else []
    # A year spans its quarters or months.
    years = pd.Series([cell or None for cell in above], dtype="str").ffill().fillna("")
    dated = [f"{year} {heading}" for year, heading in zip(years, headings, strict=False)]
    spanned = [
        bool(heading) and not heading.isdigit() and read_label(text) is not None
        for heading, text in zip(headings, dated, strict=False)
    ]
    if sum(spanned) > 1:
        return [
            text if joined else heading
            for heading, text, joined in zip(headings, dated, spanned, strict=False)
        ]
    if sum(map(bool, above)) > 1:
        return [heading or upper for heading, upper in zip(headings, above, strict=False)]
    return headings


def footer_rows(tail: pd.DataFrame, text_place: int | None) -> list[int]:
    """The last rows, as far as they are totals or footnotes. Nothing in the column of free text is either."""
    footer: list[int] = []
    for row, *values in reversed(list(tail.tail(FOOTER_ROWS).itertuples(name=None))):
        cells = list(map(cell_text, values))
        label, *rest = [cell for cell in cells if cell] or [""]
        if label == "```" and not rest:  # the end of a table that was copied from a chat
            footer.append(row)
            continue
        if not label or (cells.index(label) == text_place and (len(cells) == 1 or text_place)):
            break
        sums = is_total_row(cells) and all(_NUMBER.fullmatch(cell) for cell in rest)
        if not sums and (rest or not _FOOTNOTE.match(label) or text_place == cells.index(label)):
            break
        footer.append(row)
    return footer[::-1]
