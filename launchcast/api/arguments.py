"""Checks the arguments of the functions that work on a project."""

from contextlib import suppress
from datetime import date, datetime
from numbers import Integral

from storage.errors import InputError

Day = date | str | None

_EARLIEST, _LATEST = date(1700, 1, 1), date(2200, 1, 1)


def as_day(name: str, value: Day) -> date | None:
    if value is None:
        return None
    day: object = value
    if isinstance(value, str):
        with suppress(ValueError):
            day = datetime.fromisoformat(value.strip())
    if isinstance(day, datetime):
        day = day.date()
    if not isinstance(day, date) or not _EARLIEST <= day <= _LATEST:
        raise InputError(
            f"{name} must be a date written as year-month-day, such as 2027-09-24, not {value!r}."
        )
    return day


def whole_number(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**31:
        raise InputError(f"{name} must be a whole number from 0 to {2**31 - 1:,}, not {value!r}.")
    return int(value)
