"""Tables over time: which way they run, and which columns hold the periods and the figures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text, blank_rows, is_missing, is_total, is_total_row
from storage.files.date_forms import looks_like_date
from storage.files.dates import read_stamps
from storage.files.numbers import share_of_numbers
from storage.files.options import ReadOptions
from storage.files.periods import period_numbers
from storage.files.reading import Source, refuse_rejected
from storage.files.roles import Role, heading_words, is_called, missing_column, several_columns
from storage.files.table import Table, is_unnamed, read_table

_YEAR = ("year", "fiscal year", "fy", "yr", "jahr", "année", "año", "年", "年度")
_QUARTER = ("quarter", "fiscal quarter", "qtr", "q", "quartal", "trimestre", "四半期")
_MONTH = ("month", "monat", "mois", "mes", "bulan", "月")
_WEEK = ("week", "wk", "woche", "kw", "semaine", "semana", "minggu", "週")
_DAY = ("day", "tag", "jour", "día", "hari", "日")
PERIOD = Role(
    "period",
    ("date", "time", "t", "datetime", "timestamp", "ds", "hour", "minute", "datum", "fecha", "periode", "periodo",
     "zeitraum", "日付", "期間", "年月", "week ending", "period start", "start date", "begin date",
     *_YEAR, *_QUARTER, *_MONTH, *_WEEK, *_DAY),
)  # fmt: skip
_TIME_WORDS = {
    "period", "date", "time", "year", "quarter", "month", "week", "day", "hour", "minute", "minutes", "seconds",
    "hours", "days", "weeks", "months", "step",
}  # fmt: skip
_NOT_THE_PERIOD = {"launch", "release", "released", "launched", "updated", "exported", "modified"}
_COUNTERS = ("id", "index", "no", "nr", "row", "n°", "rank")


def read_over_time(
    source: Source, options: ReadOptions | None, roles: Sequence[Role], *, numbered: bool = False
) -> Table:
    """A table with a row per period under the role `period`. Columns without a role are keyed "#place".

    With `numbered`, periods may be numbers, or be left to the order of the rows.
    """
    table = _read_with_choices(source, options or ReadOptions(), roles)
    refuse_rejected(table.name, table.rejected)
    if _runs_across(table):
        table = _turned(table)
    empty = [key for key in free_columns(table) if blank_rows(table.cells[[key]]).all()]
    table.cells = table.cells.drop(columns=empty)
    table.cells = table.cells[~_asides(table)]
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows with figures. Add a row for each period.")
    if "period" not in table:
        _find_period(table, roles, numbered)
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
        if not _runs_across(table):
            raise
    refuse_rejected(table.name, table.rejected)
    table = _turned(table)
    for role, heading in options.columns.items():
        keys = [key for key in free_columns(table) if is_called(table.heading(key), [heading])]
        if not keys:
            raise missing_column(table.name, role, [table.heading(key) for key in free_columns(table)])
        assign(table, role, keys[0])
    return table


def free_columns(table: Table) -> list[str]:
    return [key for key in table.cells.columns if key.startswith("#")]


def assign(table: Table, role: str, key: str) -> None:
    table.cells = table.cells.rename(columns={key: role})
    table.headings[role] = table.headings.pop(key)


def ambiguous(table: Table, role: str, keys: Sequence[str]) -> InputError:
    return several_columns(table.name, role, [table.heading(key) for key in keys], range(len(keys)))


def figure_columns(table: Table) -> list[str]:
    """The free columns that hold numbers, other than row counters and further ways to write the period."""
    keys = []
    for key in free_columns(table):
        heading, cells = table.heading(key), table.cells[key]
        if (
            is_called(heading, (PERIOD.name, *PERIOD.aliases, *_COUNTERS))
            or not share_of_numbers(cells) >= 0.5
        ):
            continue
        if not (is_unnamed(heading) and key == "#1" and _counts_rows(cells)):
            keys.append(key)
    return keys


def is_counter(cells: pd.Series) -> bool:
    """Whether a column goes up or down by one from row to row."""
    numbers = period_numbers(as_text(cells))
    return numbers is not None and set(numbers.diff().iloc[1:]) in ({1}, {-1})


def _counts_rows(cells: pd.Series) -> bool:
    numbers = period_numbers(as_text(cells))
    return (
        numbers is not None and numbers.min() in (0, 1) and bool((numbers.diff().iloc[1:].abs() == 1).all())
    )


def _is_period_heading(heading: str) -> bool:
    numbered = re.fullmatch(r"(?i)(?:(?:period|week|day|month|[pwt]) ?)?\d{1,3}|[2-6]\d{4}", heading)
    return bool(numbered) or looks_like_date(heading)


def _runs_across(table: Table) -> bool:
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
    if _date_share(table.cells[side]) > 0.5 or is_called(table.heading(side), ["period", *PERIOD.aliases]):
        return _date_share(table.cells[side]) <= 0.5 and period_numbers(as_text(table.cells[side])) is None
    return True


def _turned(table: Table) -> Table:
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
            f'{table.name}: the heading "{headings[strays[0]]}" stands among the periods but is not one. '
            "Write it like the others, or delete its column."
        )
    cells = cells[~blank_rows(cells[dated])]
    labels = [key for key in sides if key in cells.loc[:, : dated[0]] and not blank_rows(cells[[key]]).all()]
    labels.sort(
        key=lambda key: (key != "generation", _counts_rows(cells[key]), -as_text(cells[key]).nunique())
    )
    names = as_text(cells[labels[0]]) if labels else pd.Series("", cells.index)
    places = [table.all_headings.index(table.headings[key]) + 1 for key in dated]
    turned = {"period": pd.Series([headings[key] for key in dated], places, "str")}
    named = {"period": headings[labels[0]] if labels else "period"}
    for row, name in names.items():
        turned[f"#r{row}"] = pd.Series(cells.loc[row, dated].tolist(), places, object)
        named[f"#r{row}"] = name or f"column {row}"
    table.notes.append("Periods run across the top.")
    return replace(
        table, name=f"{table.name} (its columns taken as rows)", cells=pd.DataFrame(turned), headings=named
    )


def _asides(table: Table) -> pd.Series:
    """Subtotals, and rows of words only: a line of units under the header, a section's title, a footnote."""
    text = pd.DataFrame({key: as_text(cells) for key, cells in table.cells.items()})
    filled = (text != "").sum(axis=1)
    first = (
        text.where(text != "").bfill(axis=1).iloc[:, 0].fillna("") if text.shape[1] else filled.astype("str")
    )
    has_digit = pd.DataFrame({key: cells.str.contains(r"\d") for key, cells in text.items()}).any(axis=1)
    sentence = (filled == 1) & (text.shape[1] > 1) & first.str.contains(r"[^\W\d]{3,}\W+[^\W\d]{3,}")
    totals = pd.Series([is_total_row(row) for row in text.to_numpy().tolist()], text.index, bool)
    if totals.mean() > 0.5:  # a series that is itself called Total
        totals[:] = False
    aside = totals | sentence | (~has_digit & ((text.shape[1] > 1) | (filled == 0)))
    if (aside & (filled > 0)).any():
        rows = ", ".join(map(str, text.index[aside & (filled > 0)][:20]))
        table.notes.append(f"Left out as totals or remarks: row {rows}.")
    return aside


def _date_share(cells: pd.Series, serials: bool = False) -> float:
    text = as_text(cells.head(200))
    text = text[~is_missing(text)]
    if text.empty or period_numbers(text) is not None:
        return 0.0
    dated = text.map(looks_like_date).to_numpy(bool)
    return float((dated | (serials & pd.notna(read_stamps(text).clock[0]))).mean())


def _find_period(table: Table, roles: Sequence[Role], numbered: bool) -> None:
    taken = [name for role in roles for name in (role.name, *role.aliases)]
    free = [
        key
        for key in free_columns(table)
        if not is_called(table.heading(key), taken)
        and not _NOT_THE_PERIOD & set(heading_words(table.heading(key)))
    ]
    exact = [key for key in free if is_called(table.heading(key), ["period", *PERIOD.aliases])]
    named = exact + [
        key for key in free if key not in exact and _TIME_WORDS & set(heading_words(table.heading(key)))
    ]
    dated = [
        key for key in named if _date_share(table.cells[key], serials=key in exact or key == free[0]) > 0.5
    ]
    dated = [
        key for key in dated if key in exact or not exact or not share_of_numbers(table.cells[key]) > 0.5
    ]
    if not any(not is_called(table.heading(key), _YEAR) for key in dated) and _join_parts(table, free):
        return
    dated = dated or [
        key
        for key in free
        if _date_share(
            table.cells[key], serials=key == free[0] and not named and len(free_columns(table)) > 1
        )
        > 0.5
        and (key == free[0] and not named or not share_of_numbers(table.cells[key]) > 0.5)
    ]
    if dated:
        # The finest column wins (a date beside its year), and of equals the one called period, or the start.
        def rank(key: str) -> tuple[int, bool, bool]:
            words = set(heading_words(table.heading(key)))
            return (
                as_text(table.cells[key]).nunique(),
                words == {"period"},
                not words & {"end", "ending", "to"},
            )

        assign(table, "period", max(dated, key=rank))
    elif named:
        assign(table, "period", named[0])
    elif numbered and len(table.cells.columns) == 1:
        table.cells.insert(0, "period", table.cells.index - table.cells.index[0] + 1)
        table.headings["period"] = "the order of the rows"
    elif numbered and (ordered := [key for key in free if _in_even_steps(table.cells[key])]):
        assign(table, "period", ordered[0])
    else:
        raise missing_column(table.name, "period", table.all_headings, " (dates, or periods such as 2017Q3)")


def _in_even_steps(cells: pd.Series) -> bool:
    numbers = period_numbers(as_text(cells))
    if numbers is None:
        return False
    steps = numbers.sort_values().diff().iloc[1:].round(6)
    return bool(numbers.is_unique and (steps == steps.min()).mean() > 0.8)


def _join_parts(table: Table, free: list[str]) -> bool:
    """Make one period of a year column and a quarter, month or week column beside it."""

    def part(names: Sequence[str]) -> str | None:
        return next((key for key in free if is_called(table.heading(key), names)), None)

    year, quarter, month, week, day = map(part, (_YEAR, _QUARTER, _MONTH, _WEEK, _DAY))
    finer = week if week and not (month and day) else month or quarter
    if year is None or finer is None:
        return False
    years, parts = as_text(table.cells[year]), as_text(table.cells[finer])
    years = years.where(years != "").ffill().fillna("")  # a merged cell names its year once
    letter = "W" if finer == week else "Q" if finer == quarter else ""
    joined = years + "-" + parts.where(~parts.str.fullmatch(r"\d+"), letter + parts)
    if finer == month and day:
        joined += "-" + as_text(table.cells[day])
    used = [key for key in (year, quarter, month, week, day) if key]
    table.headings["period"] = f"{table.heading(year)} and {table.heading(finer)}"
    table.cells = table.cells.drop(columns=used).assign(period=joined)[~parts.map(is_total).astype(bool)]
    return True
