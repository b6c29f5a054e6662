"""Which column, or pair of columns, gives the periods."""

from __future__ import annotations

from collections.abc import Sequence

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
from storage.files.numbers import share_of_numbers
from storage.files.roles import Role, heading_words, is_called, missing_column
from storage.files.table import Table

_TIME_WORDS = {
    "period", "date", "time", "year", "quarter", "month", "week", "day", "hour", "minute", "minutes",
    "seconds", "hours", "days", "weeks", "months", "step",
}  # fmt: skip
_NOT_THE_PERIOD = {"launch", "release", "released", "launched", "updated", "exported", "modified"}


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
        return date_share(table.cells[key]) > 0.5 and not share_of_numbers(table.cells[key]) > 0.5

    def rank(key: str) -> tuple[int, bool, bool]:
        """The finest column wins (a date beside its year); of equals, the one called period, or the start."""
        distinct = as_text(table.cells[key]).nunique()
        return distinct, words[key] == {"period"}, not words[key] & {"end", "ending", "to"}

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
