"""Sales and prices: a total, a row per generation and period, or a column per generation."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.layout import fill_merged_cells, read_over_time
from storage.files.options import SUM_SETTING, ReadOptions, column_setting, setting
from storage.files.periods import Periods, parse_periods, period_text
from storage.files.reading import Reading, Source, listed, quoted
from storage.files.roles import Role
from storage.files.sales_columns import GENERATION, PRICE, UNITS, find_figures, find_generation
from storage.files.series import (
    is_called_cumulative,
    looks_cumulative,
    read_figures,
    warn_of_blank_ends,
    warn_of_gaps,
    without_repeats,
)
from storage.files.sums import LENGTHS, add_up, subtotals
from storage.files.table import Table, columns_note, parse_text

_KEYS = ["period", "generation"]
_MOST_GAP_WARNINGS = 1


def read_sales(
    source: Source,
    options: ReadOptions | None = None,
    *,
    period: str | None = None,
    generations: Collection[str] = (),
    sum: bool | None = None,
) -> Reading:
    """`period` (its first day), `generation` (missing for a line's total) and `units`, oldest first.

    Units are as in the file, and blank ones are left out. With `sum`, the rows of a period and generation are
    added up. If `options` is the project's section, it gives the measure and the defaults of `period` and
    `sum`. The names and aliases in `generations` tell a generation's column from any other.
    """
    period = period or getattr(options, "period", None)
    measure = getattr(options, "measure", "sales")
    to_sum = getattr(options, "sum", False) if sum is None else sum
    table, periods, rows = _read(source, options, UNITS, period, generations, measure == "sales", to_sum)
    if to_sum:
        rows, periods.period = add_up(table, rows, periods, period, is_flow=measure == "sales")
    else:
        _check_spacing(table, periods, period)
        rows = without_repeats(table, rows, _KEYS, can_sum=True)
    rows = _in_order(rows)
    series = rows.groupby("generation", dropna=False, sort=False).indices
    others, starts, units = len(table.warnings), rows["period"].to_numpy(), rows["units"].to_numpy()
    for name, own in series.items():
        warn_of_gaps(table, starts[own], periods.period, f" for {quoted(name)}" if pd.notna(name) else "")
    if (more := len(table.warnings) - others - _MOST_GAP_WARNINGS) > 1:
        table.warnings[-more:] = [f"{table.name}: {more:,} more generations have periods without a figure."]
    rising = [looks_cumulative(units[own]) for own in series.values() if (units[own] > 0).sum() > 5]
    if measure == "sales" and ((rising and all(rising)) or is_called_cumulative(table.heading("units"))):
        table.warnings.append(
            f"{table.name}: the sales look cumulative, as they never fall or their heading says so. They "
            'were read as sales per period. If they are running totals, set measure = "cumulative" under '
            "[sales] in the project file."
        )
    return Reading(rows, table.warnings, table.rejected, periods.period or period, notes=table.notes)


def read_prices(
    source: Source, options: ReadOptions | None = None, *, generations: Collection[str] = ()
) -> Reading:
    """`period`, `generation` and `price`, oldest first. The dates may be any on which a price changed."""
    table, periods, rows = _read(source, options, PRICE, None, generations)
    rows = _in_order(without_repeats(table, rows, _KEYS))
    return Reading(rows, table.warnings, table.rejected, periods.period, notes=table.notes)


def _read(
    source: Source,
    options: ReadOptions | None,
    figure: Role,
    period: str | None,
    generations: Collection[str],
    with_returns: bool = False,
    to_sum: bool = False,
) -> tuple[Table, Periods, pd.DataFrame]:
    table = read_over_time(source, options, [GENERATION, figure])
    find_generation(table, generations, figure is PRICE and not generations, to_sum)
    if "generation" in table:
        fill_merged_cells(table, "generation")
        fill_merged_cells(table, "period")
    wide = {} if figure.name in table else find_figures(table, figure, generations)
    roles = [role for role in ("period", "generation", figure.name) if role in table]
    each = f" {figure.name.capitalize()} from {listed([table.heading(key) for key in wide], 4)}." * bool(wide)
    table.notes.append(columns_note({role: table.heading(role) for role in roles}) + each)
    if "generation" in table:
        _drop_total_generation(table, generations)
    periods = parse_periods(table, "period", period, to_sum=to_sum)
    if not periods.dated:
        raise InputError(
            f"{table.name}, row {table.cells.index[0]}: {quoted(table.heading('period'))} holds numbers such "
            f"as {periods.starts.iloc[0]}, but launches are dates, so the periods must be too. Write them "
            f"like 2017-09-22, 2017-09 or 2017Q3, or name a column of dates with {column_setting('period')}."
        )
    columns = read_figures(
        table, list(wide) or [figure.name], below_zero="returns" if with_returns else "error"
    )
    figures = pd.DataFrame(np.column_stack(columns), table.cells.index)
    if (
        figure is UNITS
        and (is_sum := subtotals(table, periods.starts, figures.sum(axis=1), generations)).any()
    ):
        table.cells, figures, periods.starts = table.cells[~is_sum], figures[~is_sum], periods.starts[~is_sum]
    if wide:
        names = np.repeat(list(wide.values()), len(figures))
    else:
        warn_of_blank_ends(table, periods.starts, figures[0])
        names = _generation_names(table).to_numpy()
    rows = pd.DataFrame(
        {
            "period": np.tile(periods.starts, len(columns)),
            "generation": pd.array(names, dtype="str"),
            figure.name: figures.to_numpy().ravel("F"),
        },
        np.tile(figures.index, len(columns)),
    )
    return table, periods, rows.dropna(subset=figure.name)


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype({"generation": "str"}).sort_values(_KEYS, ignore_index=True)


def _drop_total_generation(table: Table, declared: Collection[str]) -> None:
    """Rows for the total of all generations leave the table. With no others, the file is that total."""
    names = parse_text(table, "generation").str.replace(r"\s+", " ", regex=True)
    totals = names.str.fullmatch(r"(?i)(?:grand |sub)?totals?|all|sum|gesamt|合計") & ~names.isin(declared)
    if (totals | (names == "")).all():
        table.cells = table.cells.drop(columns="generation")
    elif totals.any():
        table.notes.append(
            f"Rows for {quoted(names[totals].iloc[0])} were left out, as the sum of the others."
        )
        table.cells = table.cells[~totals]


def _generation_names(table: Table) -> pd.Series:
    """Each row's generation, in its first spelling."""
    if "generation" not in table:
        return pd.Series(None, table.cells.index, "str")
    names = parse_text(table, "generation").str.replace(r"\s+", " ", regex=True)
    if (names == "").any():
        raise InputError(
            f"{table.name}, row {(names == '').idxmax()}: the generation is missing in "
            f"{quoted(table.heading('generation'))}. Fill it in, or read all rows as one total with "
            f"{column_setting('generation', 'none')}."
        )
    return names.groupby(names.str.casefold()).transform("first")


def _check_spacing(table: Table, periods: Periods, wanted: str | None) -> None:
    if periods.period and wanted and wanted != periods.period:
        is_finer = LENGTHS.index(periods.period) < LENGTHS.index(wanted)
        remedy = f"Add them up with {SUM_SETTING}" if is_finer else f"Give a row for each {wanted}"
        raise InputError(
            f"{table.name} has a row for each {periods.period}, but its period is set to {wanted}. "
            f"{remedy}, or use {setting('period', periods.period)}."
        )
    starts = periods.starts.drop_duplicates().sort_values()
    if periods.period or (len(starts) == 1 and wanted):
        return
    if len(starts) == 1:
        raise InputError(
            f"{table.name} has one date only, which does not show how long a period is. Write it like 2017Q3 "
            f"or 2017-09, or use {setting('period', 'quarter')}."
        )
    remedy = f"add them up with {SUM_SETTING}" + ("." if wanted else f" and {setting('period', 'month')}.")
    if (starts != starts.dt.normalize()).any():
        raise InputError(
            f"{table.name} has times of day, as a list of orders does. To read them as sales, {remedy}"
        )
    gaps = starts.diff().iloc[1:] / pd.Timedelta(days=1)
    odd = np.abs(gaps - gaps.median()).idxmax()
    raise InputError(
        f"{table.name}, row {odd}: {period_text(starts[odd])} comes {gaps[odd]:g} days after the date before "
        "it, and the dates are not a day, week, month, quarter or year apart. Correct the date. Or, if the "
        f"rows are orders, {remedy}"
    )
