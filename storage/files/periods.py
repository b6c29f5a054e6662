"""A column of periods: the first day of each, and how long they are."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.calendars import label_starts, needs_fiscal_start, spelled_out
from storage.files.cells import as_text
from storage.files.date_forms import FIRST_YEAR, ORDERS, Label, read_day, read_label
from storage.files.dates import OrderEvidence, Stamps, read_stamps
from storage.files.options import SUM_SETTING, setting
from storage.files.reading import quoted
from storage.files.roles import heading_words
from storage.files.table import Table

MONTHS = {"month": 1, "quarter": 3, "year": 12}
DAYS = {"day": 1, "week": 7}
_RETAIL_DAYS = {"month": (26, 37), "quarter": (82, 99), "year": (357, 373)}
_END_WORDS = {"end", "ending", "ended", "ends", "through", "until"}
_START_WORDS = {"start", "starting", "begin", "beginning", "commencing", "from"}
_NUMBERED = (
    r"(?i)(?:(?:period|week|wk|day|month|year|hour|quarter|step|[pwdmtyq])[ _.#=-]*)?"
    r"(-?\d{1,9}(?:[.,]\d+)?(?:e\+\d\d?)?)"
)


@dataclass
class Periods:
    """`starts` by row: dates, or numbers if the file has no dates. `period` is None for an uncommon step."""

    starts: pd.Series
    period: str | None

    @property
    def dated(self) -> bool:
        return self.starts.dtype.kind == "M"


def period_numbers(text: pd.Series) -> pd.Series | None:
    """The numbers in a column such as 1, 2, 3 or Week 1, Week 2. Years and serial dates do not count."""
    if not len(text) or not text.str.fullmatch(_NUMBERED).all():
        return None
    if text.str.fullmatch(r"(?:0?[1-9]|1[0-2])\.(?:19|20)\d\d").all():  # 10.2023 is a month
        return None
    numbers = text.str.extract(_NUMBERED)[0].str.replace(",", ".").astype(float)
    if numbers.min() >= FIRST_YEAR and pd.notna(read_stamps(text).clock[0]).all():
        return None
    return numbers.astype("int64") if (numbers % 1 == 0).all() else numbers


def parse_periods(table: Table, role: str, expected: str | None = None, *, to_sum: bool = False) -> Periods:
    """`expected` is the period that the user set, which settles what the dates leave open.

    Rows `to_sum` may be shorter than that, or be single orders, which are known by their local day.
    """
    cells = table.cells[role]
    text = as_text(cells)
    if _are_split_years(text):
        if table.options.fiscal_year_start is None:
            raise needs_fiscal_start(table, text, "year")
        starts = pd.to_datetime(text.str.extract(r"(\d{4})")[0] + f"-{table.options.fiscal_year_start:02}-01")
        return Periods(starts.astype("datetime64[us]"), "year")
    text = spelled_out(table, role, text, expected)
    if (numbers := period_numbers(text)) is not None:
        return Periods(numbers, None)
    labels = {
        cell: None if ":" in cell or any(read_day(cell)) else read_label(cell)
        for cell in text.unique().tolist()
    }
    named = {cell: label for cell, label in labels.items() if label}
    if len(named) == len(labels):
        return _from_labels(table, role, text, named)
    stamps = read_stamps(cells)
    unread = np.isnat(stamps.clock).all(axis=0) & ~text.isin(named).to_numpy()
    if unread.any():
        numbered = text.str.fullmatch(_NUMBERED)
        row = text.index[~numbered if 1 > numbered.mean() > 0.5 else unread][0]
        cause = f"{quoted(text[row])} is not a date or period" if text[row] else "the period is missing"
        if re.fullmatch(r"(?i).*\bp(?:eriod)? ?13", text[row]):
            raise InputError(
                f"{table.name}, row {row}: {quoted(text[row])} is a thirteenth period, and a year's must be "
                f"its twelve months. Export the sales by week or by day, and add them up with {SUM_SETTING}."
            )
        raise InputError(
            f"{table.name}, row {row}: {cause} in {quoted(table.heading(role))}. Write it like the others, "
            "such as 2017-09-22, 2017-09 or 2017Q3, or delete the row."
        )
    times = _times(table, role, stamps, None if to_sum else expected, to_sum)
    if to_sum and _are_orders(table, role, text, times, expected):
        period, starts = None, times
    else:
        period, starts = _calendar(table, role, times, None if to_sum else expected)
    for cell, label in named.items():
        if label.period != period or label.fiscal:
            raise _mixed(table, text, cell, text[~text.isin(named)].iloc[0])
    return Periods(starts.astype("datetime64[us]"), period)


def _are_orders(table: Table, role: str, text: pd.Series, days: pd.Series, expected: str | None) -> bool:
    """Whether the dates are those of single sales, however evenly they happen to fall, and not of periods."""
    if text.head(1000).str.extract(r"(\d:\d\d)")[0].nunique() > 2:
        return True
    on_the_turn = (days.dt.day == 1).all() or days.dt.is_month_end.all() or days.dt.day_of_week.nunique() == 1
    return bool(expected and not on_the_turn and not _marks(table, role) and _regular(days) not in DAYS)


def _are_split_years(text: pd.Series) -> bool:
    """Whether the cells are like 2009/10 and 2010/11, each ending in the year after it begins."""
    if not text.head(1).str.fullmatch(r"(?:FY ?)?\d{4}[-/–]\d{2,4}").all():
        return False
    years = text.str.extract(r"^(?:FY ?)?(\d{4})[-/–](?:\d\d)?(\d\d)$").astype(float)
    return text.nunique() > 1 and bool(((years[0] + 1) % 100 == years[1]).all())


def _mixed(table: Table, text: pd.Series, odd: str, usual: str) -> InputError:
    return InputError(
        f"{table.name}, row {text.index[text == odd][0]}: {quoted(odd)} is not the same kind of period as "
        f"{quoted(usual)}. Use one kind throughout, and delete subtotals."
    )


def _from_labels(table: Table, role: str, text: pd.Series, labels: dict[str, Label]) -> Periods:
    kinds = text.map({cell: label.period for cell, label in labels.items()})
    period = kinds.mode().iloc[0]
    if kinds.nunique() > 1:
        raise _mixed(table, text, text[kinds != period].iloc[0], text[kinds == period].iloc[0])
    starts = label_starts(table, role, text, labels)
    # 2017-01, 2017-04, 2017-07 are quarters.
    if period == "month" and starts.nunique() > 2 and (regular := _regular(starts)) in ("quarter", "year"):
        period = regular
        if _marks(table, role) == "end":
            starts -= pd.DateOffset(months=MONTHS[period] - 1)
        elif period == "quarter" and starts.iloc[0].month % 3 == 0 and _marks(table, role) is None:
            raise _start_or_end(table, text.index[0], text.iloc[0], period)
    return Periods(starts, period)


def _times(table: Table, role: str, stamps: Stamps, expected: str | None, as_days: bool) -> pd.Series:
    evidence = OrderEvidence()
    evidence.add(stamps)
    orders = evidence.candidates()
    if len(orders) > 1 and not table.options.date_order:
        # 01/02/2024 and 01/03/2024 could be days or months, but a longer run is even in one order only.
        steps = {order: _even_step(pd.Series(stamps.clock[order])) for order in orders}
        orders = [order for order, step in steps.items() if step and expected in (None, step)]
    if len(orders) == 1 and len(evidence.candidates()) > 1 and not table.options.date_order:
        order = orders[0]
        table.notes.append(f"Dates are {ORDERS[order]}, as only then are they evenly spaced.")
    else:
        order = evidence.settle(table)
    stamps.parsed(table, role, order).require()
    local = pd.Series(stamps.clock[order], stamps.cells.index)
    if not as_days and local.nunique() > local.dt.normalize().nunique() and _median_days(local) < 0.9:
        return stamps.utc(order, table.options.timezone)
    if table.options.timezone and (stamps.offset == 0).all():
        local = local.dt.tz_localize("UTC").dt.tz_convert(table.options.timezone).dt.tz_localize(None)
    # Midnight east of Greenwich is the evening before in UTC.
    next_day = local.dt.ceil("D")
    if (stamps.offset == 0).all() and (local.dt.minute % 15 == 0).all() and (next_day.dt.day == 1).all():
        return next_day
    return local.dt.normalize()


def _gaps(times: pd.Series) -> np.ndarray:
    return np.diff(np.unique(times.dropna().to_numpy())) / np.timedelta64(1, "D")


def _median_days(times: pd.Series) -> float:
    return float(np.median(_gaps(times))) if times.nunique() > 1 else np.inf


def _even_step(times: pd.Series) -> str | None:
    if times.isna().any() or times.nunique() < 2:
        return None
    period = _regular(times)
    if period is None:
        return "part of a day" if _gaps(times).max() < 1 else None
    longest = 31 * MONTHS[period] if period in MONTHS else DAYS[period]
    gaps = _gaps(times)
    return period if (gaps > longest).mean() <= 0.2 and gaps.max() <= 4 * longest else None


def _regular(times: pd.Series) -> str | None:
    """The period of which every gap between the dates is a multiple."""
    gaps = _gaps(times)
    if not len(gaps) or (gaps % 1).any():
        return None
    if times.dt.day.nunique() == 1 or times.dt.is_month_end.all():
        step = np.gcd.reduce(np.diff(np.unique(times.dt.year * 12 + times.dt.month)))
        return next((period for period, months in MONTHS.items() if months == step), None)
    step = np.gcd.reduce(gaps.astype(int))
    if step == 7 and np.median(gaps) < 26:
        return "week"
    return "day" if step == 1 and np.median(gaps) <= 3 else None


def _marks(table: Table, role: str) -> str | None:
    words = set(heading_words(table.heading(role)))
    return table.options.dates_mark or (
        "end" if words & _END_WORDS else "start" if words & _START_WORDS else None
    )


def _start_or_end(table: Table, row: int, shown: str, period: str) -> InputError:
    return InputError(
        f"{table.name}, row {row}: {quoted(shown)} could be where its {period} starts or where it ends. "
        f"Say which with {setting('dates_mark', 'end', 'start')}."
    )


def _calendar(
    table: Table, role: str, times: pd.Series, expected: str | None
) -> tuple[str | None, pd.Series]:
    period, marks = _regular(times), _marks(table, role)
    if times.nunique() == 1 or (expected in MONTHS and period in MONTHS and times.nunique() == 2):
        period = expected
    if period in DAYS:
        return period, times - pd.Timedelta(days=DAYS[period] - 1 if marks == "end" else 0)
    day = pd.Timedelta(days=1)
    if period in MONTHS:
        if (
            marks == "end"
            and not (times.dt.day == 1).all()
            or (marks is None and times.dt.is_month_end.all())
        ):
            table.notes.append(f"Each date was read as the last day of its {period}.")
            return period, times + day - pd.DateOffset(months=MONTHS[period])
        if marks == "end":
            return period, times - pd.DateOffset(months=MONTHS[period] - 1)
        return period, times
    # Retail calendars of 4, 5, 13 or 52 weeks drift round the turn of the month.
    turns = (times + 15 * day).dt.to_period("M").dt.start_time
    for period, (shortest, longest) in _RETAIL_DAYS.items():
        near = ((times - turns).abs() <= 8 * day).all() and turns.nunique() == times.nunique()
        if shortest <= _median_days(times) <= longest and near and _regular(turns) == period:
            # The first or last working day of each month explains itself.
            marks = marks or (
                "end" if times.dt.day.min() >= 26 else "start" if times.dt.day.max() <= 4 else None
            )
            if marks is None:
                raise _start_or_end(table, times.index[0], f"{times.iloc[0]:%Y-%m-%d}", period)
            table.notes.append(
                f"Each date was moved to the nearest turn of a month, to make whole {period}s."
            )
            return period, turns - pd.DateOffset(months=MONTHS[period] if marks == "end" else 0)
    if expected in MONTHS and not table.options.fiscal_year_start:
        starts = times.dt.to_period(expected[0].upper()).dt.start_time
        if starts.nunique() == times.nunique():
            table.notes.append(f"Each date stands for the calendar {expected} that it falls in.")
            return expected, starts
    return None, times


def missing_periods(starts: pd.Series | np.ndarray, period: str | None) -> tuple[int, str]:
    """How many periods are absent between the first and the last, and the one after which the first is."""
    ordered = np.unique(starts)
    if len(ordered) < 3:
        return 0, ""
    if period in MONTHS:
        steps = np.diff(ordered.astype("datetime64[M]")).astype(int) / MONTHS[period]
    else:
        gaps = np.diff(ordered)
        lengths, counts = np.unique(gaps, return_counts=True)
        steps = gaps / (np.timedelta64(DAYS[period], "D") if period else lengths[counts.argmax()])
    absent = np.maximum(steps.round() - 1, 0)
    if not absent.any():
        return 0, ""
    return int(absent.sum()), period_text(pd.Index(ordered)[(absent > 0).argmax()])


def period_text(start: object) -> str:
    return re.sub(r" 00:00:00$", "", str(start))
