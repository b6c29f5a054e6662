"""Tables over time, brought to a row for each period."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import (
    MISSING_WORDS,
    as_text,
    blank_rows,
    cell_text,
    is_missing,
    is_total,
    is_total_row,
    may_be_total,
)
from storage.files.columns import PERIOD, assign, free_columns
from storage.files.number_forms import read_number
from storage.files.options import ReadOptions
from storage.files.period_column import find_period
from storage.files.pivot import runs_across, turned, unfold_years
from storage.files.reading import Source, quoted, refuse_rejected
from storage.files.roles import Role, is_called, missing_column
from storage.files.table import Table, read_table
from storage.files.values import Values

_WORDS = re.compile(r"[^\W\d]{3,}\W+[^\W\d]{3,}")


def read_over_time(
    source: Source, options: ReadOptions | None, roles: Sequence[Role], *, numbered: bool = False
) -> Table:
    """A table with a row per period under the role `period`. Columns without a role are keyed "#place".

    With `numbered`, periods may be numbers, or be left to the order of the rows.
    """
    table = _read_with_choices(source, options or ReadOptions(), roles)
    refuse_rejected(table.name, table.rejected)
    if runs_across(table):
        table = turned(table)
    table.cells = table.cells[~_asides(table)]
    unfold_years(table)
    empty = [
        key
        for key in free_columns(table)
        if not any(Values(table.cells[key]).sample) and blank_rows(table.cells[[key]]).all()
    ]
    table.cells = table.cells.drop(columns=empty)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows with figures. Add a row for each period.")
    if "period" not in table:
        find_period(table, roles, numbered)
    labels = as_text(table.cells["period"])
    if totals := [label for label in labels[may_be_total(labels)].unique() if is_total(label)]:
        table.notes.append(f"Rows for {quoted(totals[0])} were left out, as the sum of others.")
        table.cells = table.cells[~labels.isin(totals)]
    _drop_footer(table)
    _drop_unlabelled_sum(table)
    return table


def _read_with_choices(source: Source, options: ReadOptions, roles: Sequence[Role]) -> Table:
    """Where periods run across the top, a chosen "column" is the name of a row."""
    try:
        return read_table(source, options, [PERIOD, *roles], others=True)
    except InputError as error:
        if not options.columns:
            raise
        try:
            table = read_table(
                source, options.model_copy(update={"columns": {}}), [PERIOD, *roles], others=True
            )
        except InputError:
            raise error from None
        if not runs_across(table):
            raise
    refuse_rejected(table.name, table.rejected)
    table = turned(table)
    for role, heading in options.columns.items():
        keys = [key for key in free_columns(table) if is_called(table.heading(key), [heading])]
        if not keys:
            raise missing_column(table.name, role, [table.heading(key) for key in free_columns(table)])
        assign(table, role, keys[0])
    return table


def _asides(table: Table) -> np.ndarray:
    """Subtotals, and rows of words only: a line of units under the header, a section's title, a footnote."""
    count = len(table.cells)
    filled, has_digit, labels = np.zeros(count, int), np.zeros(count, bool), np.full(count, "", object)
    for _, cells in table.cells.items():
        # Most rows are plainly data after two cells, so a wide table is not read to its end.
        if not len(rows := np.flatnonzero((filled < 2) | ~has_digit)):
            break
        text = as_text(cells.iloc[rows])
        is_filled = ~is_missing(text).to_numpy()
        is_first = is_filled & (filled[rows] == 0)
        labels[rows[is_first]] = text[is_first]
        filled[rows] += is_filled
        has_digit[rows] |= text.str.contains(r"\d").to_numpy()
    totals = may_be_total(pd.Series(labels, dtype="str")).copy()
    totals[totals] = [
        is_total_row([text for text in map(cell_text, row) if text.lower() not in MISSING_WORDS])
        for row in table.cells[totals].itertuples(index=False, name=None)
    ]
    aside = (filled == 0) | (totals & (2 * totals.sum() <= count))  # a series can be called Total
    if table.cells.shape[1] > 1:
        aside[filled == 1] |= np.array([bool(_WORDS.search(label)) for label in labels[filled == 1]], bool)
        aside |= ~has_digit & ((filled == 1) | (has_digit.cumsum() == 0))
    if len(remarks := table.cells.index[aside & (filled > 0)]):
        table.notes.append(f"Left out as totals or remarks: row {', '.join(map(str, remarks[:20]))}.")
    return aside


def _drop_footer(table: Table) -> None:
    """Last rows go that have no period and leave most of a wide table blank, such as a count of records."""
    while len(table.cells) > 1 and not cell_text(table.cells["period"].iloc[-1]):
        if 3 * sum(bool(cell_text(cell)) for cell in table.cells.iloc[-1]) > table.cells.shape[1] - 3:
            break
        table.notes.append(f"Left out as a footer: row {table.cells.index[-1]}.")
        table.cells = table.cells.iloc[:-1]


def _drop_unlabelled_sum(table: Table) -> None:
    """A last row without a period goes, if it holds the sum of a column."""
    if len(table.cells) < 3 or as_text(table.cells["period"]).iloc[-1]:
        return
    for _, cells in table.cells.drop(columns="period").items():
        for values in np.array([read_number(cell) for cell in as_text(cells)]).T:
            if np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3):
                table.notes.append(f"Left out as a total: row {table.cells.index[-1]}.")
                table.cells = table.cells.iloc[:-1]
                return


def fill_merged_cells(table: Table, role: str) -> None:
    """A pivot table names each group once, in its first column, and leaves the rest of the group blank."""
    text = as_text(table.cells[role])
    if table.all_headings[0] == table.heading(role) and text.iloc[0] and (text == "").mean() >= 0.3:
        table.cells[role] = text.where(text != "").ffill()
        table.notes.append(f"Blanks in {quoted(table.heading(role))} were filled from above.")
