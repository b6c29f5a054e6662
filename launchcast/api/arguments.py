"""Checks the arguments of the functions that work on a project."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from numbers import Integral
from typing import Any

from storage.errors import InputError

Day = date | str | None
NextLaunch = str | Sequence[Day] | Mapping[str, Day] | None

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


def named_day(flag: str, given: object) -> tuple[str, date]:
    """From `NAME=DATE`, a pair, or a mapping with one entry."""
    pair: Any = given.rsplit("=", 1) if isinstance(given, str) else given
    if isinstance(given, Mapping) and len(given) == 1:
        [pair] = given.items()
    name = " ".join(str(pair[0]).split()) if isinstance(pair, list | tuple) and len(pair) == 2 else ""
    if name and (day := as_day(f"The launch of {name}", pair[1])):
        return name, day
    raise InputError(f"{flag} takes a name and a date, such as 'Model 3=2027-09-24', not {given!r}.")


def launch_arguments(launches: object, next_launch: NextLaunch) -> dict[str, Any]:
    """As keywords of `Answers`."""
    keywords: dict[str, Any] = (
        {} if next_launch is None else {"next_launch": named_day("--next", next_launch)}
    )
    if isinstance(launches, Mapping):
        return keywords | {"launches": dict(named_day("--launch", pair) for pair in launches.items())}
    return keywords | {"launch_list": launches}


def refuse_tables(folder: object, command: str) -> None:
    if getattr(folder, "_is_temporary", False):
        raise InputError(
            f"{command} needs a project's folder, which lasts. Write one with launchcast.init(folder, "
            "sales=...)."
        )
