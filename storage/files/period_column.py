"""Which column, or pair of columns, gives the periods."""

from __future__ import annotations

from collections.abc import Sequence

from storage.files.calendars import joined_months, says_fiscal
from storage.files.cells import as_text, is_total
from storage.files.columns import (
    DAY,
    MONTH,
    PERIOD,
    QUARTER,
    WEEK,
    YEAR,
    assign,
    date_share,
    free_columns,
    in_even_steps,
)
from storage.files.dates import with_clock
from storage.files.roles import Role, heading_words, is_called, missing_column
from storage.files.table import Table
from storage.files.values import Values

_TIME_WORDS = {
    "period", "date", "time", "year", "quarter", "month", "week", "day", "hour", "minute", "minutes",
    "seconds", "hours", "days", "weeks", "months", "step", "created",
}  # fmt: skip
_NOT_THE_PERIOD = {
    "launch",
    "release",
    "released",
    "launched",
    "updated",
    "exported",
    "modified",
    "added",
    "imported",
}
# What happens to an order after the sale.
_LATER_WORDS = {
    "ship", "shipped", "shipping", "delivery", "delivered", "paid", "fulfilled", "cancelled", "refunded",
    "due", "available", "settlement", "payout", "transfer", "return", "returned",
}  # fmt: skip
_ACCOUNTING_PERIOD = ("period", "fiscal period", "accounting period", "posting period")


def find_period(table: Table, roles: Sequence[Role], numbered: bool) -> None:
    """Assign the role `period`. With `numbered`, numbers will do, or the order of a lone column's rows."""
    taken = [name for role in roles for name in (role.name, *role.aliases)]
    words = {key: set(heading_words(table.heading(key))) for key in free_columns(table)}
    free = [
        key for key in words if not is_called(table.heading(key), taken) and not _NOT_THE_PERIOD & words[key]
    ]
    exact = [key for key in free if is_called(table.heading(key), ["period", *PERIOD.aliases])]
    named = exact + [key for key in free if key not in exact and _TIME_WORDS & words[key]]

    def holds_dates(key: str) -> bool:
        # Sales of 2017 or 43000 are no dates, so numbers count only where a period is to be expected.
        if key in exact or (not exact and key == (named or free)[0] and len(table.cells.columns) > 1):
            return date_share(table.cells[key], serials=True) > 0.5
        return date_share(table.cells[key]) > 0.5 and Values(table.cells[key]).numbers <= 0.5

    def rank(key: str) -> tuple[bool, bool, int, bool, bool]:
        """Of full columns about the sale, the finest; of equals, the one called period, or the start."""
        distinct, is_full = as_text(table.cells[key]).nunique(), Values(table.cells[key]).filled > 0.5
        return (
            is_full,
            not words[key] & _LATER_WORDS,
            distinct,
            words[key] == {"period"},
            not words[key] & {"end", "ending", "to"},
        )

    dated = [key for key in named if holds_dates(key)]
    if all(is_called(table.heading(key), YEAR) for key in dated) and _join_parts(table, free):
        return
    if dated := dated or [key for key in free if holds_dates(key)]:
        assign(table, "period", max(dated, key=rank))
        for key in named:
            if key in table and as_text(table.cells[key]).str.match(r"\d\d?:\d\d").all():
                table.cells["period"] = with_clock(table.cells["period"], table.cells[key])
    elif named:
        assign(table, "period", named[0])
    elif numbered and len(table.cells.columns) == 1:
        table.cells.insert(0, "period", table.cells.index - table.cells.index[0] + 1)
        table.headings["period"] = "the order of the rows"
    elif numbered and (ordered := [key for key in free if in_even_steps(table.cells[key])]):
        assign(table, "period", ordered[0])
    else:
        raise missing_column(table.name, "period", table.all_headings, " (dates, or periods such as 2017Q3)")


def _join_parts(table: Table, free: list[str]) -> bool:
    """Make one period of a year column and a quarter, month or week column beside it."""

    def part(names: Sequence[str]) -> str | None:
        return next((key for key in free if is_called(table.heading(key), names)), None)

    year, quarter, month, week, day = map(part, (YEAR, QUARTER, MONTH, WEEK, DAY))
    if month is None and (numbered := part(_ACCOUNTING_PERIOD)):
        cells = as_text(table.cells[numbered])
        is_month = (
            says_fiscal(table.heading(numbered)) or cells.nunique() > 4 or cells.str.match("(?i)p").all()
        )
        month = (
            numbered if is_month and cells.str.fullmatch(r"(?i)(?:p|period )?(?:0?\d|1[0-3])").all() else None
        )
    finer = week if week and not (month and day) else month or quarter
    if year is None or finer is None:
        return False
    table.cells = table.cells[~as_text(table.cells[finer]).map(is_total).astype(bool)]
    years, parts = (as_text(table.cells[key]).str.removesuffix(".0") for key in (year, finer))
    years = years.str.replace(r"(\d{4})年度", r"FY\1", regex=True).str.removesuffix("年")
    years = years.where(years != "").ffill().fillna("")  # a merged cell names its year once
    if finer != month:
        joined = (
            years + "-" + parts.where(~parts.str.fullmatch(r"\d+"), ("W" if finer == week else "Q") + parts)
        )
    elif day:
        joined = years + "-" + parts + "-" + as_text(table.cells[day])
    else:
        joined = joined_months(table, years, parts, (table.heading(year), table.heading(finer)))
    used = [key for key in (year, quarter, month, week, day) if key]
    table.headings["period"] = f"{table.heading(year)} and {table.heading(finer)}"
    table.cells = table.cells.drop(columns=used).assign(period=joined)
    return True
