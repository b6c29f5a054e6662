"""Adoption curves: a time column and a count column."""

from __future__ import annotations

import re

import pandas as pd

from storage.files.cells import as_text
from storage.files.columns import assign, best_column, figure_columns, free_columns, is_counter
from storage.files.layout import read_over_time
from storage.files.number_forms import BELOW_ONE
from storage.files.options import ReadOptions
from storage.files.periods import parse_periods
from storage.files.reading import Reading, Source, quoted
from storage.files.roles import Role, heading_words, is_called, missing_column, score
from storage.files.series import (
    is_called_cumulative,
    looks_cumulative,
    read_figures,
    warn_of_blank_ends,
    warn_of_gaps,
    without_repeats,
)
from storage.files.table import Table, columns_note
from storage.files.values import Values

ADOPTERS = Role(
    "adopters",
    ("new adopters", "adoptions", "count", "counts", "new", "n", "y", "value", "units", "sales", "units sold",
     "cases", "signups", "new users", "downloads", "installs", "purchases", "buyers", "interest"),
    judge=lambda heading, values: -0.5 * is_called_cumulative(heading) - 0.7 * (values.money > 0.5),
)  # fmt: skip
_INDEX_WORDS = {"interest", "index", "trend", "trends", "popularity"}
_TRENDS_HEADING = re.compile(r".+: \(.+\)")


def read_curve(
    source: Source,
    options: ReadOptions | None = None,
    *,
    period: str | None = None,
    from_launch: bool = False,
) -> Reading:
    """`period` (dates, or numbers as in the file) and `adopters`, oldest first. Blanks are left out.

    `from_launch` says that the curve is a young launch's, which may well never fall. It is then suspected of
    being a running total only if it also starts like one.
    """
    period = period or getattr(options, "period", None)
    table = read_over_time(source, options, [ADOPTERS], numbered=True)
    if "adopters" not in table:
        assign(table, "adopters", _count_column(table))
    heading = table.heading("adopters")
    table.notes.append(columns_note({"period": table.heading("period"), "adopters": heading}))
    periods = parse_periods(table, "period", period)
    [counts] = read_figures(table, ["adopters"], below_zero="warning")
    warn_of_blank_ends(table, periods.starts, counts)
    rows = pd.DataFrame({"period": periods.starts, "adopters": counts}).dropna()
    rows = without_repeats(table, rows, ["period"]).sort_values("period", ignore_index=True)
    warn_of_gaps(table, rows["period"], periods.period)
    is_index = counts.max() <= 100 and bool(
        _TRENDS_HEADING.fullmatch(heading)
        or _INDEX_WORDS & set(heading_words(heading))
        or (as_text(table.cells["adopters"]) == BELOW_ONE).any()
    )
    if is_index:
        table.notes.append('The figures are an index of interest, not counts. "<1" is read as 0.5.')
    if is_called_cumulative(heading) and rows["adopters"].is_monotonic_increasing:
        rows["adopters"] = rows["adopters"].diff().fillna(rows["adopters"])
        table.warnings.append(
            f"{table.name}: {quoted(heading)} is a running total, so its increases were used."
        )
    elif looks_cumulative(rows["adopters"]) and (not from_launch or _starts_like_a_total(rows["adopters"])):
        table.warnings.append(
            f"{table.name}: {quoted(heading)} never falls, so it may be cumulative. It was read as new "
            'adopters in each period. If it is a running total, name the column "cumulative".'
        )
    return Reading(rows, table.warnings, table.rejected, periods.period, bool(is_index), table.notes)


def _starts_like_a_total(counts: pd.Series) -> bool:
    """A running total about doubles from the first period to the second."""
    return bool(counts.iloc[1] >= 1.6 * counts.iloc[0])


def _count_column(table: Table) -> str:
    figures = figure_columns(table)
    figures = [key for key in figures if len(table.cells) < 10 or not is_counter(table.cells[key])] or figures
    named = [key for key in free_columns(table) if is_called(table.heading(key), [ADOPTERS.name])]
    scores = {
        key: 1 + score(ADOPTERS, table.heading(key), Values(table.cells[key])) for key in figures + named
    }
    if (chosen := best_column(table, ADOPTERS, scores)) is None:
        raise missing_column(table.name, "adopters", table.all_headings, " (a count for each period)")
    return chosen
