"""What every format is read into, and what can be told of a cell before its column's role is known."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

MISSING_WORDS = frozenset(
    ["", "-", "--", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null",
     "none", "nil", "\\n", "missing", "unknown", "tbd"]
)  # fmt: skip
_TOTAL = re.compile(
    r"(?:(?:grand|sub|annual|year|fy)[ -]?)?(?:totals?|totale|totaal|sum|summe|suma|gesamt\w*|insgesamt|"
    r"average|mean|ytd|合計|総計|小計|总计|合计|итого)(?:\W.{0,30})?|.{1,20} totals?",
    re.IGNORECASE,
)


@dataclass
class Grid:
    """Rows in batches, indexed by row number.

    If `named`, a batch's columns carry the headings. Otherwise they are positions, and the header is somewhere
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
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip()
    return value.isoformat() if isinstance(value, date) else str(value)


def as_text(column: pd.Series) -> pd.Series:
    """A column of any type as trimmed text, "" where blank."""
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "pyarrow":
        return column.astype("str").fillna("").str.strip()
    if pd.api.types.is_integer_dtype(column):
        return column.astype("int64[pyarrow]").astype("string[pyarrow]").astype("str").fillna("")
    texts = [cell_text(value) for value in column.tolist()]
    try:
        return pd.Series(texts, column.index, "str")
    except UnicodeError:  # half an emoji, as left by a program that cut the text short
        whole = [text.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for text in texts]
        return pd.Series(whole, column.index, "str")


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
