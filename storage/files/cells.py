"""What every format is read into, and what can be told of a cell before its column's role is known."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.files.date_forms import looks_like_date

MISSING_WORDS = frozenset(
    ["", "-", "--", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat",
     "null", "none", "nil", "\\n", "missing", "unknown", "tbd"]
)  # fmt: skip
DECOMPOSED = "[\u0300-\u036f\u3099\u309a\u1160-\u11ff\xa0]"
_TOTAL_WORD = (
    r"(?:(?:grand|sub|annual|year|fy)[ -]?)?(?:totals?|totale|totaal|sum|summe|suma|gesamt\w*|insgesamt|"
    r"overall|average|mean|ytd|合計|総計|小計|总计|合计|итого)"
)
_TOTAL = re.compile(
    rf"{_TOTAL_WORD}(?:\W+(?:units|sales|sold|all|(?:fy ?)?\d{{4}}))*\W*(?:\(.*\))?|.{{1,20}} totals?",
    re.IGNORECASE,
)
_STARTS_AS_TOTAL = re.compile(rf"{_TOTAL_WORD}[\W_].{{0,30}}", re.IGNORECASE)
_RUN_KEYS = {
    "text",
    "type",
    "href",
    "url",
    "bold",
    "italics",
    "emoji",
    "language",
    "user_id",
    "document_id",
    "collapsed",
    "navigationEndpoint",
}
_TEXT = pd.api.types.pandas_dtype("str")


@dataclass
class Grid:
    """Rows in batches, indexed by row number.

    If `named`, a batch's columns carry the headings. Otherwise they are positions, and the header is
    among the rows. `rejected` gathers (row, reason) as the batches are read.
    """

    name: str
    batches: Iterator[pd.DataFrame]
    named: bool = False
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rejected: list[tuple[int, str]] = field(default_factory=list)


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list) and (text := _joined_parts(value)) is not None:
        return text
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, pd.Period) and not value.freqstr.endswith(("M", "-DEC")):
        return cell_text(value.start_time)  # its name would hide a fiscal year
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip()
    return value.isoformat() if isinstance(value, date) else str(value)


def _joined_parts(parts: list[Any]) -> str | None:
    """One text in runs of plain and formatted words, as Telegram and YouTube write it."""
    runs = [part for part in parts if isinstance(part, dict)]
    is_text = all(isinstance(run.get("text"), str) and run.keys() <= _RUN_KEYS for run in runs)
    if not runs or not is_text or not all(isinstance(part, str | dict) for part in parts):
        return None
    return "".join(part if isinstance(part, str) else part["text"] for part in parts).strip()


def as_text(column: pd.Series) -> pd.Series:
    """A column of any type as trimmed text, "" where blank."""
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "pyarrow":
        trimmed = pc.utf8_trim_whitespace(pc.fill_null(pa.array(column.array), ""))
        return pd.Series(pd.array(trimmed, _TEXT), column.index, name=column.name, copy=False)
    if pd.api.types.is_integer_dtype(column):
        return column.astype("int64[pyarrow]").astype("string[pyarrow]").astype("str").fillna("")
    texts = [cell_text(value) for value in column.tolist()]
    try:
        return pd.Series(texts, column.index, "str")
    except UnicodeError:  # half an emoji, as left by a program that cut the text short
        whole = [text.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for text in texts]
        return pd.Series(whole, column.index, "str")


def composed(text: pd.Series) -> pd.Series:
    """Text with ordinary spaces, and with the accents that macOS stores apart joined to their letters."""
    if text.str.isascii().all():
        return text
    odd = text.str.contains(DECOMPOSED).to_numpy()
    if not odd.any():
        return text
    text = text.copy()
    text[odd] = [unicodedata.normalize("NFC", cell).replace("\xa0", " ") for cell in text[odd]]
    return text


def holds_any_byte(text: pd.Series, wanted: bytes) -> np.ndarray:
    """A sieve on the cells' UTF-8, several times as fast as a pattern."""
    cells = pa.table({"text": text.array})["text"].cast(pa.large_string()).combine_chunks()
    _, offsets, data = cells.buffers()
    edges = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1]
    content = np.frombuffer(data or b"", np.uint8)[: edges[-1]]
    is_wanted = np.zeros(len(content), bool)
    for byte in wanted:
        is_wanted |= content == byte
    return np.diff(np.searchsorted(np.flatnonzero(is_wanted), edges)) > 0


def is_missing(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(MISSING_WORDS)


def blank_rows(frame: pd.DataFrame) -> np.ndarray:
    blank = np.ones(len(frame), bool)
    for _, column in frame.items():
        if not blank.any():
            break
        blank[blank] = (as_text(column if blank.all() else column[blank]) == "").to_numpy()
    return blank


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def may_be_total(labels: pd.Series) -> np.ndarray:
    """A quick sieve for `is_total_row`, on the rows' first cells."""
    return labels.str.contains(f"(?i){_TOTAL_WORD}").to_numpy()


def is_total_row(cells: Sequence[str]) -> bool:
    """Whether a row is labelled as a sum. One with a date is not, even if its product is called Total War."""
    label, *rest = [cell for cell in cells if cell] or [""]
    return is_total(label) or (
        bool(_STARTS_AS_TOTAL.fullmatch(label)) and not any(map(looks_like_date, rest))
    )
