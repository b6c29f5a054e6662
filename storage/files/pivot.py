"""Tables with periods across the top, turned to have them down the side."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text, blank_rows, is_missing, is_total
from storage.files.columns import (
    MONTH,
    PERIOD,
    QUARTER,
    WEEK,
    YEAR,
    counts_rows,
    date_share,
    free_columns,
)
from storage.files.date_forms import looks_like_date, read_label
from storage.files.periods import period_numbers
from storage.files.reading import quoted
from storage.files.roles import is_called, score
from storage.files.sales_columns import GENERATION
from storage.files.table import Table, is_unnamed
from storage.files.values import Values

_YEAR = re.compile(
    r"(?i)(?:(?:units|sales)\W*)?(?:fy ?(?:19|20)?\d\d|(?:19|20)\d\d)"
    r"(?:[-/–]\d\d(?:\d\d)?)?(?:\.0|年度?|\W*(?:units|sales))?"
)
_COMPARISON = re.compile(r"(?i)\b(?:change|growth|diff\w*|var\w*|yoy|vs)\b|%")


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
    if all(map(_YEAR.fullmatch, periods)) and _parts_down(table):
        return False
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

    def rank(key: str) -> tuple[object, ...]:
        names, points = as_text(cells[key]).nunique(), score(GENERATION, headings[key], Values(cells[key]))
        return key != "generation", counts_rows(cells[key]), names == 1, -names, -points

    labels.sort(key=rank)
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
    """Years down and their quarters, months or weeks across, or the reverse, become a row for each."""
    if "period" in table:
        return
    free = [key for key in free_columns(table) if not is_total(table.heading(key))]
    parts = [key for key in free if _part_of_year([table.heading(key)])]
    numbered = [key for key in free if table.heading(key).isdigit()]
    numbers = [int(table.heading(key)) for key in numbered]
    if len(numbers) in (12, 52, 53) and sorted(numbers) == list(range(1, len(numbers) + 1)):
        parts = numbered
    years = [key for key in free if _YEAR.fullmatch(table.heading(key))]
    if len(parts) >= 4:
        side = next((key for key in free if Values(table.cells[key]).share(_YEAR.fullmatch) == 1), None)
        if side and side not in parts:
            headings = {key: table.heading(key) for key in parts}
            kind = _part_of_year(list(headings.values())) or ("month" if len(parts) <= 12 else "week")
            _unfold(table, headings, kind, sort=True)
            if not is_called(table.heading(side), YEAR):
                table.headings[side] = "Year"
    elif years and (down := _parts_down(table)):
        found = {key: re.sub(r"(?i)\W*(?:units|sales)\W*", "", table.heading(key)) for key in years}
        _unfold(table, dict(sorted(found.items(), key=lambda item: item[1])), "Year", sort=False)
        table.headings[down[0]] = down[1]


def _parts_down(table: Table) -> tuple[str, str] | None:
    """The column that names quarters, months or weeks without their year, and a heading that says which."""
    for key in free_columns(table)[:3]:
        heading = table.heading(key)
        labels = [label for label in dict.fromkeys(Values(table.cells[key]).texts) if not is_total(label)]
        is_named = is_called(heading, (*QUARTER, *MONTH, *WEEK))
        if is_named and labels and all(re.fullmatch(r"\d\d?", label) for label in labels):
            return key, heading
        if len(labels) > 1 and (kind := _part_of_year(labels)):
            return key, heading if is_named else kind
    return None


def _part_of_year(labels: list[str]) -> str | None:
    """Whether these name quarters, months or weeks without a year, and which. A stray is refused later."""
    found = [None if re.match(r"\d*$|.*\d{4}", text) else read_label(f"2000 {text}") for text in labels]
    kind, count = Counter(label and label.period for label in found).most_common(1)[0]
    return kind if count > 0.7 * len(labels) else None


def _unfold(table: Table, across: dict[str, str], heading: str, sort: bool) -> None:
    """The columns `across` become one of their labels, under `heading`, and one of their figures."""
    kept = [key for key in table.cells.columns if key not in across and not is_total(table.heading(key))]
    kept = [key for key in kept if not _COMPARISON.search(table.heading(key))]
    cells = pd.concat(
        table.cells[kept].assign(**{"#label": label, "#figure": table.cells[key]})
        for key, label in across.items()
    )
    cells = cells.sort_index(kind="stable") if sort else cells
    table.cells = cells[~is_missing(as_text(cells["#figure"]))]
    table.cells.index = pd.RangeIndex(1, len(table.cells) + 1)
    table.name += " (its figures taken as rows)"
    table.headings |= {"#label": heading, "#figure": "value"}
