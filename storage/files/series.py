"""The checks that sales, prices and curves share."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.numbers import parse_numbers
from storage.files.options import column_setting
from storage.files.periods import missing_periods, period_text
from storage.files.reading import quoted
from storage.files.roles import heading_words
from storage.files.table import Table

_CUMULATIVE_WORDS = {
    "cumulative",
    "cum",
    "cumul",
    "cumsum",
    "running",
    "lifetime",
    "ltd",
    "kumuliert",
    "累計",
}


def read_figures(
    table: Table, keys: list[str], *, below_zero: Literal["error", "warning", "returns"] = "error"
) -> list[pd.Series]:
    """Columns of amounts, NaN where blank. Net returns get a note."""
    columns = [parsed.require() for parsed in parse_numbers(table, *keys)]
    for key, values in zip(keys, columns, strict=True):
        if (values < 0).any():
            row = (values < 0).idxmax()
            found = f"{table.name}, row {row}: {values[row]:g} in {quoted(table.heading(key))} is negative"
            message = f"{found}. Correct it, or leave the cell empty if the figure is unknown."
            if below_zero == "error":
                raise InputError(message)
            if below_zero == "warning":
                table.warnings.append(message)
            else:
                table.notes.append(f"{found}. Such figures were read as more returns than sales.")
    if not any(values.notna().any() for values in columns):
        raise InputError(f"{table.name} has no figures in {quoted(table.heading(keys[0]))}. Fill them in.")
    return columns


def without_repeats(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each of `keys`. A mere repeat is dropped; a row that contradicts another is refused."""
    # Rows that differ in any cell, such as a region, are parts of a whole rather than repeats.
    copied = table.cells.astype("str").duplicated()
    repeats = copied.loc[rows.index].to_numpy() & rows.duplicated().to_numpy()
    distinct = rows[~repeats]
    clashes = distinct[distinct.duplicated(keys)]
    if len(clashes):
        clash = clashes.iloc[0]
        same = np.all([distinct[key].isna() | (distinct[key] == clash[key]) for key in keys], axis=0)
        whose = f" of {quoted(clash['generation'])}" if pd.notna(clash.get("generation")) else ""
        unsplit = "generation" in keys and not whose
        first, second = distinct.index[same][:2]
        raise InputError(
            f"{table.name}, rows {first} and {second}: the period {period_text(clash['period'])}{whose} "
            "appears twice. Keep one row for it; if the rows are parts of a whole, such as regions, add "
            "them up."
            + (
                f" If they are generations, name their column with {column_setting('generation')}."
                if unsplit
                else ""
            )
        )
    if repeats.any():
        table.warnings.append(
            f"{table.name}: row {rows.index[repeats][0]} repeats an earlier row. Repeats were counted once."
        )
    return distinct


def warn_of_gaps(table: Table, starts: pd.Series, period: str | None, whose: str = "") -> None:
    count, after = missing_periods(starts, period)
    if count:
        what = "1 period has" if count == 1 else f"{count:,} periods have"
        table.warnings.append(
            f"{table.name}: {what} no figure{whose}, first the one after {after}. A missing figure is "
            "unknown, not zero; write 0 where there was none."
        )


def warn_of_blank_ends(table: Table, starts: pd.Series, values: pd.Series) -> None:
    """Blanks between figures show as gaps, but those before the first or after the last would go unseen."""
    known = starts[values.notna()]
    outside = starts.index[(starts < known.min()) | (starts > known.max())]
    if len(outside):
        more = f" and {len(outside) - 1:,} more" if len(outside) > 1 else ""
        table.warnings.append(f"{table.name}: left out row {outside[0]}{more}, for want of a figure.")


def is_called_cumulative(heading: str) -> bool:
    return bool(_CUMULATIVE_WORDS & set(heading_words(heading)))


def looks_cumulative(values: pd.Series) -> bool:
    """Whether a series in time order never falls, over enough periods for that to be unlikely of a flow."""
    steps = np.diff(np.trim_zeros(values.to_numpy()))
    return bool((steps >= 0).all() and (steps > 0).sum() >= 5)
