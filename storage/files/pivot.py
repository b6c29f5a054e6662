"""Tables with periods across the top, turned to have them down the side."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text, blank_rows, is_missing, is_total
from storage.files.columns import (
    PERIOD,
    counts_rows,
    date_share,
    free_columns,
)
from storage.files.date_forms import looks_like_date, read_label
from storage.files.periods import period_numbers
from storage.files.reading import quoted
from storage.files.roles import is_called
from storage.files.table import Table, is_unnamed


def _is_period_heading(heading: str) -> bool:
    numbered = re.fullmatch(r"(?i)(?:(?:period|week|day|month|[pwt]) ?)?\d{1,3}|[2-6]\d{4}", heading)
    return bool(numbered) or looks_like_date(heading)


def runs_across(table: Table) -> bool:
    if "period" in table:
        return False
    if table.header_row == 0:
        first, rest = as_text(table.cells.iloc[0]), table.cells.iloc[1:]
        return len(rest) == 1 and len(first) > 2 and all(map(_is_period_heading, first))
    headings = [heading for heading in table.headings.values() if not is_unnamed(heading)]
    periods = [heading for heading in headings if _is_period_heading(heading)]
    if len(periods) < 2 or len(periods) < len(headings) / 2:
        return False
    # Generations can be called 2016 and 2017, or 1 and 2; then the periods are still down the side.
    side = table.cells.columns[0]
    if date_share(table.cells[side]) > 0.5 or is_called(table.heading(side), ["period", *PERIOD.aliases]):
        return date_share(table.cells[side]) <= 0.5 and period_numbers(as_text(table.cells[side])) is None
    return True


def turned(table: Table) -> Table:
    """Periods across the top, as periods down the side. Messages then count columns where they said rows."""
    cells, headings = table.cells, table.headings
    if table.header_row == 0:
        cells, headings = cells.iloc[1:], dict(as_text(cells.iloc[0]))
    dated = [key for key in cells.columns if _is_period_heading(headings[key])]
    sides = [key for key in cells.columns if key not in dated and not is_total(headings[key])]
    if strays := [
        key for key in sides if key in cells.loc[:, dated[0] : dated[-1]] and not is_unnamed(headings[key])
    ]:
        raise InputError(
            f"{table.name}: the heading {quoted(headings[strays[0]])} stands among the periods but is not "
            "one. Write it like the others, or delete its column."
        )
    cells = cells[~blank_rows(cells[dated])]
    labels = [key for key in sides if key in cells.loc[:, : dated[0]] and not blank_rows(cells[[key]]).all()]
    labels.sort(
        key=lambda key: (key != "generation", counts_rows(cells[key]), -as_text(cells[key]).nunique())
    )
    names = as_text(cells[labels[0]]) if labels else pd.Series("", cells.index)
    places = [table.all_headings.index(table.headings[key]) + 1 for key in dated]
    columns = {"period": pd.Series([headings[key] for key in dated], places, "str")}
    named = {"period": headings[labels[0]] if labels else "period"}
    for row, name in names.items():
        columns[f"#r{row}"] = pd.Series(cells.loc[row, dated].tolist(), places, object)
        named[f"#r{row}"] = name or f"column {row}"
    table.notes.append("Periods run across the top.")
    return replace(
        table, name=f"{table.name} (its columns taken as rows)", cells=pd.DataFrame(columns), headings=named
    )


def unfold_years(table: Table) -> None:
    """A row for each year and a column for each quarter or month becomes a row for each quarter or month."""
    free = free_columns(table)
    labels = {key: read_label(f"2000 {table.heading(key)}") for key in free}
    parts = [key for key, label in labels.items() if label and not table.heading(key).isdigit()]
    years = [
        key for key in free if as_text(table.cells[key]).str.fullmatch(r"(?i)(?:fy ?)?(?:19|20)\d\d").all()
    ]
    rest = [key for key in free if key not in parts and not is_total(table.heading(key))]
    year = next((key for key in rest if key in years), None)
    if len(parts) < 4 or year is None or "period" in table:
        return
    retained = [key for key in table.cells.columns if key != year and (key in rest or key not in free)]
    table.cells = pd.concat(
        table.cells[retained].assign(
            **{"period": as_text(table.cells[year]) + " " + table.heading(key), "#figure": table.cells[key]}
        )
        for key in parts
    ).sort_index(kind="stable")
    table.cells = table.cells[~is_missing(as_text(table.cells["#figure"]))]
    table.cells.index = pd.RangeIndex(1, len(table.cells) + 1)
    table.name += " (its figures taken as rows)"
    table.headings |= {"period": f"{table.heading(year)} and the headings", "#figure": "value"}
