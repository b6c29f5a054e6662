"""Columns of dates. Each distinct day and clock time is parsed once, so millions of rows stay quick.

Of the orders of day, month and year, the one that reads the most dates wins. Where that leaves a choice,
dates with dots are day first, and `periods.py` takes the only order that spaces periods evenly. Clear cases
of both day first and month first are refused, unless one has at most a twentieth as many as the other: those
are then unreadable. A streamed file is read ahead only until one order leads, and a pipe not at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError
from storage.files.calendars import label_start
from storage.files.cells import as_text, cell_text, is_missing
from storage.files.date_forms import (
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    read_clock,
    read_day,
    read_label,
    split_hour,
)
from storage.files.options import ReadOptions, setting
from storage.files.reading import Parsed, quoted, rejections
from storage.files.table import Table

_UNIT = "datetime64[us]"
_EARLIEST, _LATEST = np.datetime64(f"{FIRST_YEAR}", "us"), np.datetime64(f"{LAST_YEAR + 1}", "us")
_EXCEL_EPOCH = 25_569  # 1970-01-01 as an Excel serial
_EXCEL_SERIALS = (10_000, 80_000)  # 1927 to 2119
_EPOCH_SECONDS = (1e8, 5e9)  # 1973 to 2128


@dataclass
class Stamps:
    """A column of dates before the order of day and month is known.

    `clock[i]` holds the times as written, read in `ORDERS[i]`. `offset` is their zone's, in seconds: NaN
    where none is given.
    """

    cells: pd.Series
    clock: np.ndarray
    offset: np.ndarray
    blank: np.ndarray

    def utc(self, order: int, timezone: str | None) -> pd.Series:
        clock = self.clock[order]
        times = clock - (np.nan_to_num(self.offset) * 1e6).astype("timedelta64[us]")
        local = np.isnan(self.offset) & ~np.isnat(clock)
        # A column of bare days has no time of day to convert.
        if timezone and (clock[local] != clock[local].astype("datetime64[D]")).any():
            summer = np.ones(local.sum(), bool)
            zoned = pd.DatetimeIndex(clock[local]).tz_localize(timezone, summer, "shift_forward")
            times[local] = zoned.tz_convert(None).to_numpy(_UNIT)
        return pd.Series(times, self.cells.index)

    def parsed(self, table: Table, role: str, order: int) -> Parsed:
        values = self.utc(order, table.options.timezone)
        bad = self.cells[values.isna().to_numpy() & ~self.blank]
        heading = quoted(table.heading(role))
        reasons = [f"{quoted(cell_text(cell))} in {heading} is not a date" for cell in bad]
        return Parsed(table.name, values, rejections(bad.index, reasons))


def parse_dates(table: Table, *roles: str) -> list[Parsed]:
    columns = [read_stamps(table.cells[role], table.options) for role in roles]
    evidence = OrderEvidence()
    for stamps in columns:
        evidence.add(stamps)
    order = evidence.settle(table)
    return [stamps.parsed(table, role, order) for role, stamps in zip(roles, columns, strict=True)]


def with_clock(days: pd.Series, clocks: pd.Series) -> pd.Series:
    """A column of days and a column of clock times, as one."""
    day, clock = as_text(days), as_text(clocks)
    apart = clock.str.match(r"\d{1,2}:\d\d") & (day != "") & ~day.str.contains(r":|^\d{5,}")
    return day.where(~apart, day + " " + clock)


def read_stamps(cells: pd.Series, options: ReadOptions | None = None) -> Stamps:
    count = len(cells)
    offset = np.full(count, np.nan)
    if cells.dtype.kind == "M":
        times = pd.DatetimeIndex(cells)
        clock = times.tz_localize(None).to_numpy(_UNIT)
        if times.tz is not None:
            offset = (clock - times.tz_convert(None).to_numpy(_UNIT)) / np.timedelta64(1, "s")
        return Stamps(cells, np.broadcast_to(clock, (3, count)), offset, np.isnat(clock))
    text = as_text(cells)
    blank = (text == "").to_numpy(copy=True)
    if (iso := _plain_iso(text, blank)) is not None:
        return Stamps(cells, np.broadcast_to(iso[0], (3, count)), np.full(count, iso[1]), blank)
    clock = np.full((3, count), np.datetime64("NaT"), _UNIT)
    numeric = text.str.fullmatch(r"[0-9]{5,19}(?:[.,][0-9]+)?|[0-9][.,][0-9]{8,}[eE]\+?[0-9]{1,2}").to_numpy()
    if numeric.any():
        clock[:, numeric], offset[numeric] = _from_numbers(text[numeric])
    written = ~blank & np.isnat(clock[0])
    if written.any():
        clock[:, written], offset[written] = _from_text(text[written], options or ReadOptions())
    unread = np.isnat(clock).all(axis=0) & ~blank
    blank[unread] = (is_missing(text[unread]) | text[unread].str.fullmatch(r"0000-00-00[ 0:]*")).to_numpy()
    return Stamps(cells, clock, offset, blank)


def _plain_iso(text: pd.Series, blank: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The quick way, for a column that is ISO throughout, without zones or all in UTC."""
    cells = pc.if_else(pa.array(blank), None, pa.array(text))
    in_utc = pc.all(pc.or_(pc.ends_with(cells, "Z"), pc.ends_with(cells, "+00:00"))).as_py()
    kind = pa.timestamp("us", "UTC" if in_utc else None)
    try:
        cells[:100].cast(kind)  # failing on every cell of a long column is slow
        times = cells.cast(kind).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    if ((times < _EARLIEST) | (times >= _LATEST)).any():
        return None
    return times, 0.0 if in_utc else np.nan


def _from_numbers(text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Excel serials, time since 1970 in any unit, and 20170922143000. Their ranges do not overlap."""
    number = text.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float)
    micros, offset = np.full(len(text), np.nan), np.full(len(text), np.nan)
    serial = (number >= _EXCEL_SERIALS[0]) & (number < _EXCEL_SERIALS[1])
    micros[serial] = np.round((number[serial] - _EXCEL_EPOCH) * 86_400) * 1e6
    for per_second in (1, 1e3, 1e6, 1e9):
        epoch = (number >= _EPOCH_SECONDS[0] * per_second) & (number < _EPOCH_SECONDS[1] * per_second)
        micros[epoch], offset[epoch] = np.round(number[epoch] * (1e6 / per_second)), 0
    times = micros.astype("timedelta64[us]") + np.datetime64(0, "us")
    for digits, form in ((12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        packed = text.str.fullmatch(rf"(?:19|20)[0-9]{{{digits - 2}}}").to_numpy()
        if packed.any():
            times[packed] = pd.to_datetime(text[packed], format=form, errors="coerce").to_numpy(_UNIT)
            offset[packed] = np.nan
    return times, offset


def _from_text(text: pd.Series, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    if text.str.contains(r"時|^[0-9]{8}T|^[^:]*[0-9] ?[aApP]\.?[mM]\b|^[0-9]+:[0-9:]+[^,]{0,4},? .{6}").any():
        for pattern, usual in (
            (r"([0-9]{1,2})時([0-9]{2})分([0-9]{2})秒", r" \1:\2:\3"),
            (r"([0-9]{1,2})時([0-9]{2})分", r" \1:\2"),
            (r"^([0-9]{8})T([0-9]{2})([0-9]{2})([0-9]{2})", r"\1 \2:\3:\4"),
            (r"^([^:]* [0-9]{1,2}) ?([aApP]\.?[mM])\b", r"\1:00 \2"),
            (r"^([0-9]{1,2}:[0-9:]+(?: ?[aApP][mM])?)[ ,·-]+(.{6,})$", r"\2 \1"),
        ):
            text = text.str.replace(pattern, usual, regex=True)
    halves = pc.split_pattern(pa.array(text + ":"), ":", max_splits=1)
    head_of, heads = _distinct(pc.list_element(halves, 0))
    tail_of, tails = _distinct(pc.utf8_rtrim(pc.list_element(halves, 1), ":"))
    clocks = [read_clock(tail) for tail in tails]
    timed = np.array([bool(tail) for tail in tails])[tail_of]
    seconds = np.array([clock.seconds if clock else np.nan for clock in clocks])[tail_of]
    offset = np.array([clock.offset if clock else None for clock in clocks], float)[tail_of]
    half = np.array([(clock.half if clock else None) or "" for clock in clocks])[tail_of]
    year = np.array([int(clock.year or 0) if clock else 0 for clock in clocks])[tail_of]

    # The same head is a day and an hour before a colon, and a day alone without one.
    key_of, keys = pd.factorize((head_of.astype("int64") * 10_000 + year) * 2 + timed)
    days, hours = [], []
    for key in keys.tolist():
        head, late_year = heads[key // 20_000], key // 2 % 10_000
        day, hour = split_hour(head) if key % 2 else (head, 0)
        days.append(f"{day} {late_year}" if late_year else day)
        hours.append(hour)
    day_of, day_texts = pd.factorize(np.array(days, object))
    midnights = np.array([_days(day, options) for day in day_texts], _UNIT).T[:, day_of[key_of]]
    hour_of = np.array(hours)[key_of]
    valid = (hour_of >= 0) & np.where(
        half == "", (hour_of < 24) | ((hour_of == 24) & (seconds == 0)), hour_of <= 12
    )
    hour_of = np.where(half == "", hour_of, hour_of % 12 + 12 * (half == "p"))
    past = np.where(timed, np.where(valid, hour_of * 3600 + seconds, np.nan), 0)
    return midnights + np.round(past * 1e6).astype("timedelta64[us]"), offset


def _distinct(cells: pa.Array | pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    coded = (cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells).dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()


def _days(text: str, options: ReadOptions) -> Sequence[date | None]:
    """The day in each order. A period, such as 2017Q3, stands for its first day."""
    days = read_day(text)
    label = None if any(days) else read_label(text)
    return days if label is None else (label_start(label, options),) * 3


@dataclass
class OrderEvidence:
    """What the dates seen so far say about whether 03/04/24 begins with its day, month or year."""

    readable: np.ndarray = field(default_factory=lambda: np.zeros(3, int))
    only: list[tuple[int, str] | None] = field(default_factory=lambda: [None, None])
    only_count: np.ndarray = field(default_factory=lambda: np.zeros(2, int))
    open_case: tuple[int, str] | None = None
    swappable: bool = False
    extremes: list[np.ndarray] = field(default_factory=list)

    def add(self, stamps: Stamps) -> None:
        clock = stamps.clock.view("int64")
        matters = (clock[0] != clock[1]) | (clock[0] != clock[2])
        if not matters.any():
            return
        clock, cells = stamps.clock[:, matters], stamps.cells[matters]
        valid = ~np.isnat(clock)
        self.readable += valid.sum(axis=1)
        self.extremes += [np.fmin.reduce(clock, axis=1), np.fmax.reduce(clock, axis=1)]

        def first(where: np.ndarray) -> tuple[int, str] | None:
            return (int(cells.index[where][0]), cell_text(cells[where].iloc[0])) if where.any() else None

        for order in (0, 1):
            alone = valid[order] & ~valid[1 - order]
            self.only[order] = self.only[order] or first(alone)
            self.only_count[order] += alone.sum()
        differs = valid[0] & valid[1] & (clock[0] != clock[1])
        if not self.swappable:
            self.open_case = first(differs) or self.open_case or first(valid.any(axis=0))
        self.swappable |= bool(differs.any())

    def candidates(self) -> list[int]:
        """The orders that read the most dates, leaving out those that change nothing."""
        if self.open_case is None:
            return [0]
        orders = [order for order in range(3) if self.readable[order] == self.readable.max()]
        if 2 in orders and len(orders) > 1:
            # Read the wrong way round, days become years, which scatters the dates over decades.
            spans = np.fmax.reduce(self.extremes) - np.fmin.reduce(self.extremes)
            if spans[2] >= spans[orders[0]]:
                orders.remove(2)
        if orders[:2] == [0, 1] and (not self.swappable or self.open_case[1].split()[0].count(".") >= 2):
            orders.remove(1)  # nobody who writes 03.04.2024 means March
        return orders

    def settle(self, table: Table) -> int:
        if table.options.date_order:
            return ORDERS.index(table.options.date_order)
        orders = self.candidates()
        remedy = setting("date_order", *(ORDERS[order] for order in (orders if len(orders) > 1 else (0, 1))))
        day_first, month_first = self.only
        if day_first and month_first and orders != [2] and self.only_count.min() * 20 > self.only_count.max():
            raise InputError(
                f"{table.name} mixes date orders: {quoted(day_first[1])} in row {day_first[0]} has the day "
                f"first, and {quoted(month_first[1])} in row {month_first[0]} the month. Write them one way, "
                f"or say which is right with {remedy}."
            )
        if self.open_case and len(orders) > 1:
            row, text = self.open_case
            raise InputError(
                f"{table.name}, row {row}: the date {quoted(text)} is ambiguous, as no date in the file "
                f"shows which number is the day and which the month. Say which comes first with {remedy}."
            )
        if self.open_case:
            table.notes.append(f"Dates are {ORDERS[orders[0]]}.")
        return orders[0]
