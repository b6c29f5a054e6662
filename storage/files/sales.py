"""Sales and prices: a total, a row per generation and period, or a column per generation."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text, is_total
from storage.files.columns import ambiguous, assign, figure_columns, free_columns
from storage.files.layout import fill_merged_cells, read_over_time
from storage.files.options import ReadOptions, column_setting, setting
from storage.files.periods import Periods, parse_periods, period_text
from storage.files.reading import Reading, Source, listed, quoted
from storage.files.roles import (
    NO_COLUMN,
    Role,
    heading_key,
    heading_words,
    is_called,
    missing_column,
    without_unit,
)
from storage.files.series import (
    is_called_cumulative,
    looks_cumulative,
    read_figures,
    warn_of_blank_ends,
    warn_of_gaps,
    without_repeats,
)
from storage.files.table import Table, columns_note, is_unnamed, parse_text

GENERATION = Role(
    "generation",
    ("gen", "model", "product", "version", "product name", "model name", "device", "console", "series",
     "modell", "produkt", "modèle", "modelo", "世代", "機種", "製品"),
    required=False,
    fallbacks=("name", "item", "title", "platform", "sku", "variable"),
)  # fmt: skip
UNITS = Role(
    "units",
    ("sales", "units sold", "unit sales", "sold", "quantity", "qty", "volume", "shipments", "shipped",
     "units shipped", "sales units", "sales volume", "total units", "total sales", "in use", "installed base",
     "cumulative", "absatz", "stück", "menge", "verkäufe", "ventes", "ventas", "unidades", "販売台数",
     "販売数", "台数", "売上", "销量"),
    fallbacks=("value", "count", "amount", "total"),
)  # fmt: skip
PRICE = Role(
    "price",
    ("prices", "unit price", "list price", "average price", "avg price", "asp", "msrp", "rrp", "preis",
     "prix", "precio", "価格"),
    fallbacks=("value", "amount", "cost"),
)  # fmt: skip
_MEASURE_WORDS = {
    "units": {"units", "unit", "sales", "sold", "shipments", "shipped", "quantity", "qty", "volume"},
    "price": {"price", "prices", "asp", "msrp"},
}
_OTHER_FIGURES = {
    "revenue", "revenues", "turnover", "umsatz", "profit", "margin", "growth", "share", "change", "yoy", "%",
}  # fmt: skip
_MOST_GAP_WARNINGS = 1
_MONEY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|JPY)\b", re.IGNORECASE)
# Words that make a heading another measure of the same thing, rather than the name of a generation.
_QUALIFIERS = {
    "gross", "net", "actual", "actuals", "forecast", "plan", "planned", "budget", "target", "estimate",
    "estimated", "reported", "adjusted", "cumulative", "total", "returned", "returns", "ordered", "orders",
    "in", "out", "through", "sell", "retail", "online", "wholesale", "list", "average", "avg", "min", "max",
    "usd", "eur", "m", "k", "millions", "million", "thousands", "value", "amount", "count",
}  # fmt: skip


def read_sales(
    source: Source,
    options: ReadOptions | None = None,
    *,
    period: str | None = None,
    measure: str | None = None,
    generations: Collection[str] = (),
) -> Reading:
    """`period` (its first day), `generation` (missing for a line's total) and `units`, oldest first.

    Units are as in the file, whatever the `measure`, and blank ones are left out. `period` and `measure`
    default to those of `options`, if it is the project's section. The names and aliases in `generations` tell
    a generation's column from any other.
    """
    period = period or getattr(options, "period", None)
    measure = measure or getattr(options, "measure", "sales")
    table, periods, rows = _read(source, options, UNITS, period, generations, with_returns=measure == "sales")
    _check_spacing(table, periods, period)
    series = rows.groupby("generation", dropna=False, sort=False)
    others = len(table.warnings)
    for name, own in series:
        warn_of_gaps(table, own["period"], periods.period, f" for {quoted(name)}" if pd.notna(name) else "")
    if (more := len(table.warnings) - others - _MOST_GAP_WARNINGS) > 1:
        table.warnings[-more:] = [f"{table.name}: {more:,} more generations have periods without a figure."]
    rising = [looks_cumulative(own["units"]) for _, own in series if own["units"].gt(0).sum() > 5]
    if measure == "sales" and ((rising and all(rising)) or is_called_cumulative(table.heading("units"))):
        table.warnings.append(
            f"{table.name}: the sales look cumulative, as they never fall or their heading says so. They "
            "were "
            'read as sales per period. If they are running totals, set measure = "cumulative" under [sales] '
            "in the project file."
        )
    return Reading(rows, table.warnings, table.rejected, periods.period or period, notes=table.notes)


def read_prices(
    source: Source, options: ReadOptions | None = None, *, generations: Collection[str] = ()
) -> Reading:
    """`period`, `generation` and `price`, oldest first. The dates may be any on which a price changed."""
    table, periods, rows = _read(source, options, PRICE, None, generations)
    return Reading(rows, table.warnings, table.rejected, periods.period, notes=table.notes)


def _read(
    source: Source,
    options: ReadOptions | None,
    figure: Role,
    period: str | None,
    generations: Collection[str],
    *,
    with_returns: bool = False,
) -> tuple[Table, Periods, pd.DataFrame]:
    table = read_over_time(source, options, [GENERATION, figure])
    _find_generation(table, generations, lone_name_counts=figure is PRICE and not generations)
    if "generation" in table:
        fill_merged_cells(table, "generation")
        fill_merged_cells(table, "period")
    wide = {} if figure.name in table else _find_figures(table, figure, generations)
    roles = [role for role in ("period", "generation", figure.name) if role in table]
    table.notes.append(columns_note({role: table.heading(role) for role in roles}))
    names = (
        _generation_names(table, generations)
        if "generation" in table
        else pd.Series(None, table.cells.index, "str")
    )
    periods = parse_periods(table, "period", period)
    if not periods.dated:
        raise InputError(
            f"{table.name}, row {table.cells.index[0]}: {quoted(table.heading('period'))} holds numbers such "
            f"as {periods.starts.iloc[0]}, but launches are dates, so the periods must be too. Write them "
            f"like 2017-09-22, 2017-09 or 2017Q3, or name a column of dates with {column_setting('period')}."
        )
    keys = list(wide) or [figure.name]
    columns = read_figures(table, keys, below_zero="returns" if with_returns else "error")
    if not wide:
        warn_of_blank_ends(table, periods.starts, columns[0])
    rows = pd.concat(
        pd.DataFrame({"period": periods.starts, "generation": wide.get(key, names), figure.name: values})
        for key, values in zip(keys, columns, strict=True)
    )
    rows = without_repeats(table, rows.dropna(subset=figure.name), ["period", "generation"])
    rows = rows.astype({"generation": "str"}).sort_values(["period", "generation"], ignore_index=True)
    return table, periods, rows


def _find_generation(table: Table, generations: Collection[str], lone_name_counts: bool) -> None:
    if "generation" in table or table.options.columns.get("generation", "").lower() == NO_COLUMN:
        return
    free, figures = free_columns(table), figure_columns(table)
    known = tuple(generations)
    repeated = as_text(table.cells["period"]).duplicated().any()
    varied = [key for key in free if repeated or lone_name_counts or as_text(table.cells[key]).nunique() > 1]
    for keys in (
        [key for key in free if is_called(table.heading(key), ["generation", "gen"])],
        [
            key
            for key in free
            if key not in figures
            and all(is_called(name, known) for name in as_text(table.cells[key]).unique())
        ],
        # One name throughout is the product line's own.
        [key for key in varied if is_called(table.heading(key), GENERATION.aliases)],
        [key for key in varied if repeated and is_called(table.heading(key), GENERATION.fallbacks)],
        [
            key
            for key in varied
            if key not in figures and is_unnamed(table.heading(key)) and (repeated or not table.header_row)
        ],
    ):
        if len(keys) > 1:
            keys = [key for key in keys if as_text(table.cells[key]).nunique() > 1] or keys
        if len(keys) > 1:
            raise ambiguous(table, "generation", keys)
        if keys:
            assign(table, "generation", keys[0])
            return


def _generation_names(table: Table, declared: Collection[str]) -> pd.Series:
    """Each row's generation, in its first spelling. Rows for the total of all generations leave the table."""
    names = parse_text(table, "generation").str.replace(r"\s+", " ", regex=True)
    totals = names.str.fullmatch(r"(?i)(?:grand |sub)?totals?|all|sum|gesamt|合計") & ~names.isin(declared)
    if (totals | (names == "")).all():
        return pd.Series(None, names.index, "str")
    if totals.any():
        table.notes.append(
            f"Rows for {quoted(names[totals].iloc[0])} were left out, as the sum of the others."
        )
        table.cells, names = table.cells[~totals], names[~totals]
    if (names == "").any():
        raise InputError(
            f"{table.name}, row {(names == '').idxmax()}: the generation is missing in "
            f"{quoted(table.heading('generation'))}. Fill it in, or delete the row."
        )
    return names.groupby(names.str.casefold()).transform("first")


def _find_figures(table: Table, figure: Role, generations: Collection[str]) -> dict[str, str]:
    """Each column's generation, if there is a column for each. Otherwise assigns the one column."""
    numeric = figure_columns(table)
    numeric += [
        key
        for key in free_columns(table)
        if key not in numeric and is_called(table.heading(key), tuple(generations))
    ]
    measure_words = _MEASURE_WORDS[figure.name]
    names = {key: _generation_in(table.heading(key), measure_words, generations) for key in numeric}
    known = {key: name for key, name in names.items() if is_called(name, tuple(generations))}
    foreign = _OTHER_FIGURES.union(*_MEASURE_WORDS.values()) - measure_words - {"unit"}
    own = [key for key in numeric if key in known or not foreign & set(heading_words(table.heading(key)))]
    exact = [key for key in free_columns(table) if is_called(table.heading(key), [figure.name])]
    aliased = [key for key in free_columns(table) if is_called(table.heading(key), figure.aliases)]
    parts = [key for key in own if not is_total(table.heading(key)) and key not in exact + aliased]
    if "generation" not in table:
        if known and (len(known) > 1 or not exact + aliased):
            if ignored := [table.heading(key) for key in parts if key not in known]:
                table.warnings.append(
                    f"{table.name}: left out {listed(ignored)}, as no generation has such a name or alias."
                )
            return known
        distinct = all(set(heading_words(names[key])) - _QUALIFIERS - measure_words for key in parts)
        summed = all(is_total(table.heading(key)) for key in exact + aliased)
        if len(parts) > 1 and distinct and summed and not generations:
            # Numbered headings are plainly generations. Others may as well be products or regions.
            numbered = sum(bool(re.search(r"\d", names[key])) for key in parts) >= len(parts) - 1
            (table.notes if numbered else table.warnings).append(
                f"Each of {listed([table.heading(key) for key in parts])} was read as a generation. To read "
                f"one alone as the line's total, use {column_setting(figure.name, table.heading(parts[0]))}."
            )
            return {key: names[key] for key in parts}
    worded = [key for key in own if measure_words & set(heading_words(table.heading(key)))]
    rivals = [
        key for key in worded if key not in aliased and "cumulative" not in heading_words(table.heading(key))
    ]
    fallbacks = [key for key in own if is_called(table.heading(key), figure.fallbacks)]
    if figure is UNITS and (
        counts := [key for key in aliased + rivals if not _MONEY.search(table.heading(key))]
    ):
        aliased, rivals = ([key for key in keys if key in counts] for keys in (aliased, rivals))
    if len(aliased) > 1:
        aliased = [key for key in aliased if heading_key(table.heading(key)) != "cumulative"]
    for keys in (exact, aliased + rivals, worded, fallbacks, own):
        if len(keys) > 1:
            raise ambiguous(table, figure.name, keys)
        if keys:
            assign(table, figure.name, keys[0])
            return {}
    raise missing_column(table.name, figure.name, table.all_headings)


def _generation_in(heading: str, measure_words: set[str], generations: Collection[str]) -> str:
    """A heading without its unit and measure: "iPhone 7 sales (m)" names iPhone 7."""
    if heading_key(heading) in map(heading_key, generations):
        return _as_declared(heading, generations)
    words = "|".join(sorted(measure_words))
    unit = re.search(
        rf"(?i)[(\[].*(?:\b(?:{words}|m|k|mn|millions?|thousands?|usd|eur)\b|000|[$€£¥])", heading
    )
    bare = without_unit(heading) if unit else heading
    name = re.sub(rf"(?i)^(?:(?:{words})[ _:-]+)+|(?:[ _:-]+(?:{words}))+$", "", bare) or heading
    return _as_declared(name, generations)


def _as_declared(name: str, generations: Collection[str]) -> str:
    """iphone_8 as the project spells it. A plus sign makes another product."""
    alike = [
        known
        for known in generations
        if heading_key(known) == heading_key(name) and ("+" in known) == ("+" in name)
    ]
    return alike[0] if len(alike) == 1 else name


def _check_spacing(table: Table, periods: Periods, wanted: str | None) -> None:
    if periods.period and wanted not in (None, periods.period):
        raise InputError(
            f"{table.name} has a row for each {periods.period}, but its period is set to {wanted}. "
            f"Give a row for each {wanted}, or use {setting('period', periods.period)}."
        )
    starts = periods.starts.drop_duplicates().sort_values()
    if periods.period or (len(starts) == 1 and wanted):
        return
    if len(starts) == 1:
        raise InputError(
            f"{table.name} has one date only, which does not show how long a period is. Write it like 2017Q3 "
            "or "
            f"2017-09, or use {setting('period', 'quarter')}."
        )
    gaps = starts.diff().iloc[1:] / pd.Timedelta(days=1)
    odd = np.abs(gaps - gaps.median()).idxmax()
    raise InputError(
        f"{table.name}, row {odd}: {period_text(starts[odd])} comes {gaps[odd]:g} days after the date before "
        "it, and the dates are not a day, week, month, quarter or year apart. Correct the date, or add the "
        "sales up to one of those periods."
    )
