"""Columns of numbers, with either decimal mark, thousands separators and currency signs."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import MISSING_WORDS, as_text, cell_text
from storage.files.options import setting
from storage.files.reading import Parsed, quoted, rejections
from storage.files.table import Table

_CURRENCY = (
    r"(?:(?:us|au|ca|nz|hk|[acrs])?\$|[€£¥₹₩₽₺₫฿₪円元]|usd|eur|gbp|jpy|chf|cad|aud|cny|rmb|inr|krw|sek|nok|dkk|"
    r"pln|brl|mxn|kr\.?|zł|kč|rs\.?|fr\.?)"
)
_SCALES = {
    "k": 3, "thousand": 3, "千": 3, "万": 4, "m": 6, "mn": 6, "mm": 6, "mio": 6, "million": 6, "億": 8,
    "b": 9, "bn": 9, "billion": 9,
}  # fmt: skip
_NUMBER = re.compile(
    rf"'?(?P<open>\()?(?P<sign>[-+])? ?(?:{_CURRENCY} ?)?(?P<inner>-)?(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    rf"(?:e(?P<power>[-+]?[0-9]{{1,3}})|(?<=[.,])-)? ?(?P<scale>{'|'.join(_SCALES)})?\.? ?"
    rf"(?:{_CURRENCY}|units?|pcs|台|個)?(?P<close>\))?\*?"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+|"
        rf"[1-9][0-9]?(?:,[0-9]{{2}})+[{group}][0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
BELOW_ONE = "<1"  # Google Trends' way to write what rounds to 0 but is not 0


def read_number(text: str) -> tuple[float, float]:
    """The value with a decimal point, and with a decimal comma; NaN where it cannot be read that way."""
    plain = unicodedata.normalize("NFKC", text[:60].lower()).translate(
        {0x2212: "-", 0x2013: "-", 0x2019: "'"}
    )
    if plain.replace(" ", "") == BELOW_ONE:
        return 0.5, 0.5
    match = _NUMBER.fullmatch(plain) if len(text) < 60 else None
    if not match or bool(match["open"]) != bool(match["close"]):
        return np.nan, np.nan
    sign = "-" if match["open"] or match["inner"] or match["sign"] == "-" else ""
    power = int(match["power"] or 0) + _SCALES.get(match["scale"], 0)
    digits = match["digits"].strip()

    def value(mark: str) -> float:
        if not _FORMS[mark].fullmatch(digits) or (match["power"] and re.search(rf"[^0-9{mark}]", digits)):
            return np.nan
        number = float(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(',', '.')}e{power}")
        return number if np.isfinite(number) else np.nan

    return value("."), value(",")


def parse_numbers(table: Table, *roles: str) -> list[Parsed]:
    columns = [_readings(table.cells[role]) for role in roles]
    if not columns:
        return []
    mark = table.options.decimal or _decimal_mark(table, pd.concat(columns))
    parsed = []
    for role, column in zip(roles, columns, strict=True):
        bad = column[column[mark].isna() & ~column["blank"]]
        reasons = [
            f"{quoted(cell_text(cell))} in {quoted(table.heading(role))} is not a number"
            + (f" with {quoted(mark)} as the decimal mark" if readable else "")
            for cell, readable in zip(bad["cell"], bad[[".", ","]].notna().any(axis=1), strict=True)
        ]
        parsed.append(Parsed(table.name, column[mark].rename(None), rejections(bad.index, reasons)))
    return parsed


def share_of_numbers(cells: pd.Series) -> float:
    """How many of the filled cells hold a number; NaN if none is filled."""
    readings = _readings(cells.head(2000))
    return float(readings.loc[~readings["blank"], [".", ","]].notna().any(axis=1).mean())


def _readings(cells: pd.Series) -> pd.DataFrame:
    """Each cell under either decimal mark. A cell that was stored as a number has no mark to doubt."""
    if cells.dtype.kind in "iuf":
        exact = cells.astype("str") if cells.dtype == np.float32 else cells
        values = exact.astype("float64").to_numpy()
        blank = np.isnan(values)
        point = comma = np.where(np.isfinite(values), values, np.nan)
    else:
        codes, texts = pd.factorize(as_text(cells))
        point, comma = np.array([read_number(text) for text in texts]).reshape(-1, 2)[codes].T
        blank = np.array([text.lower() in MISSING_WORDS for text in texts], bool)[codes]
        if not isinstance(cells.dtype, pd.StringDtype):
            comma = np.where([isinstance(cell, Real | Decimal) for cell in cells], point, comma)
    return pd.DataFrame({".": point, ",": comma, "blank": blank, "cell": cells}, cells.index)


def _decimal_mark(table: Table, readings: pd.DataFrame) -> str:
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
    row, text = doubtful.index[0], cell_text(doubtful["cell"].iloc[0])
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
