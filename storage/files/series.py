"""The checks that sales, prices and curves share."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text
from storage.files.columns import free_columns
from storage.files.numbers import parse_numbers
from storage.files.options import SUM_SETTING, column_setting
from storage.files.periods import missing_periods, period_text
from storage.files.reading import quoted
from storage.files.roles import heading_words
from storage.files.table import Table
from storage.files.values import Values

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
        if (values.to_numpy() < 0).any():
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


def without_repeats(table: Table, rows: pd.DataFrame, keys: list[str], can_sum: bool = False) -> pd.DataFrame:
    """One row for each of `keys`. A mere repeat is dropped; a row that contradicts another is refused."""
    if not rows.duplicated(keys).any():
        return rows
    # Rows that differ in any cell, such as a region, are parts of a whole rather than repeats.
    copied = table.cells.astype("str").duplicated()
    repeats = copied.loc[rows.index].to_numpy() & rows.duplicated().to_numpy()
    distinct = rows[~repeats]
    clashes = distinct[distinct.duplicated(keys)]
    if len(clashes):
        clash = clashes.iloc[0]
        same = np.all([distinct[key].isna() | (distinct[key] == clash[key]) for key in keys], axis=0)
        whose = f" of {quoted(clash['generation'])}" if pd.notna(clash.get("generation")) else ""
        first, second = distinct.index[same][:2]
        remedy = f"add them up with {SUM_SETTING}" if can_sum else "make them one"
        raise InputError(
            f"{table.name}, rows {first} and {second}: the period {period_text(clash['period'])}{whose} "
            f"appears twice. If the rows are parts of a whole, such as orders or regions, {remedy}."
            + (_generation_advice(table, distinct) if "generation" in keys and not whose else "")
        )
    otherwise = f" If each is a sale of its own, use {SUM_SETTING}." * can_sum
    table.warnings.append(
        f"{table.name}: row {rows.index[repeats][0]} repeats an earlier row. Repeats were counted "
        f"once.{otherwise}"
    )
    return distinct


def _generation_advice(table: Table, rows: pd.DataFrame) -> str:
    """Names a column only if it would tell the rows apart, and holds what could be products' names."""
    for key in free_columns(table):
        names, values = as_text(table.cells[key]).loc[rows.index], Values(table.cells[key])
        is_names = names.ne("").all() and max(values.numbers, values.dates, values.links, values.codes) < 0.5
        if (
            is_names
            and names.nunique() < len(rows)
            and not rows[["period"]].assign(name=names.array).duplicated().any()
        ):
            heading = table.heading(key)
            return f" If {quoted(heading)} names products, use {column_setting('generation', heading)}."
    return ""


def warn_of_gaps(table: Table, starts: pd.Series | np.ndarray, period: str | None, whose: str = "") -> None:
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


def looks_cumulative(values: pd.Series | np.ndarray) -> bool:
    """Whether a series in time order never falls, over enough periods for that to be unlikely of a flow."""
    steps = np.diff(np.trim_zeros(np.asarray(values)))
    return bool((steps >= 0).all() and (steps > 0).sum() >= 5)
