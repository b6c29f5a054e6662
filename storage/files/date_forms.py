"""The ways in which one day, period, clock time or zone is written."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("day-first", "month-first", "year-first")
FIRST_YEAR, LAST_YEAR = 1700, 2200

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|the|de|del|at|um|on|cy|"
    r"(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch)\b\.?|(?<=\d)(?:st|nd|rd|th|er)\b|^.*\bon\b|"
    r"^(?:week|w/c|wc)(?: (?:commencing|beginning|starting))?(?= \D| \d+[-/.]\d+[-/.])|\([月火水木金土日]\)"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[\s\-/_.,':]*"
_QUARTER = r"(?:q|qtr|quarter|quartal|t|k)"
_QUARTERS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}{_GAP}{_QUARTER}{_GAP}0?(?P<part>[1-4])",
        rf"{_QUARTER}{_GAP}(?P<part>[1-4]){_GAP}{_YEAR}",
        rf"(?P<part>[1-4]){_GAP}{_QUARTER}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}(?P<part>[1-4])q",
        rf"{_YEAR}年度?\s*第?(?P<part>[1-4])(?:四半期|季度|q)",
    )
]
_WEEKS = [
    re.compile(rf"{_YEAR}{_GAP}(?:w|wk|week|kw|cw){_GAP}(?P<part>\d\d?)"),
    re.compile(rf"(?:w|wk|week|kw|cw){_GAP}(?P<part>\d\d?)[\s\-/,]+{_YEAR}"),
]
_ACCOUNTING_PERIODS = [
    re.compile(rf"{_YEAR}{_GAP}(?:p|period){_GAP}(?P<part>\d\d?)"),
    re.compile(rf"(?:p|period){_GAP}(?P<part>\d\d?)[\s\-/,]+{_YEAR}"),
]
_FISCAL = re.compile(r"fiscal(?: year)?|fy|(?<![a-z])f(?=[qwmp]?\d)|(?<=年)度")
_ZONE_HOURS = {
    "": 0, "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11,
    "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7,
}  # fmt: skip
_CLOCK = re.compile(
    r"(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?\s?m\b\.?|uhr|h\b)?\s*"
    r"(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?:\s*[(\[].*[)\]]|(?<=\d) [a-z]{3,4})?(?: (?P<year>\d{4}))?"
)


class Label(NamedTuple):
    """A period written by name. `start` is its first day, were the year the calendar's."""

    start: date
    period: str
    fiscal: bool = False
    week: tuple[int, int] | None = None  # its year and number
    is_month_name: bool = False  # April of a fiscal year, and not its fourth month


class Clock(NamedTuple):
    """What follows the hour: seconds past it, a or p for am or pm, the zone's offset, and a year."""

    seconds: float
    half: str | None
    offset: int | None
    year: str | None


def _plain(text: str) -> str:
    text = re.sub("[\u0300-\u036f\u200e\u200f]", "", unicodedata.normalize("NFKD", text.lower()))
    text = unicodedata.normalize("NFC", text).translate({0x2019: "'", 0x2013: "-", 0x2212: "-", 0x2010: "-"})
    return " ".join(_FILLER.sub(" ", text).split()).strip(" ,'*")


def _year(text: str) -> int:
    if len(text) == 2:
        return int(text) + (2000 if int(text) < 50 else 1900)
    return int(text) if len(text) == 4 else 0


def _date(year: str, month: int | str, day: int | str) -> date | None:
    try:
        return date(_year(year), int(month), int(day)) if FIRST_YEAR <= _year(year) <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=65_536)
def read_day(text: str) -> tuple[date | None, ...]:
    """The day that `text` means in each of `ORDERS`."""
    plain = _plain(text) if len(text) < 80 else ""
    if span := re.fullmatch(r"(.{6,}\d) (?:-|to|~) (.{6,})", plain):  # a week, given by both its ends
        return read_day(span[1]) if any(read_day(span[2])) else (None,) * 3
    parts = re.findall(r"[0-9]+|[a-z]+|[^\s\-/.,'年月日년월일]", plain)
    day = None
    if len(parts) == 1 and re.fullmatch(r"[0-9]{8}", parts[0]):
        day = _date(plain[:4], plain[4:6], plain[6:8])
    elif len(parts) == 3 and all(part.isascii() and part.isdigit() for part in parts):
        first, second, third = parts
        if len(first) == 4 or "年" in plain:
            day = _date(first, second, third)
        else:
            return _date(third, second, first), _date(third, first, second), _date(first, second, third)
    elif len(parts) == 3:
        months = [_MONTHS[part] for part in parts if part in _MONTHS]
        numbers = [part for part in parts if part.isascii() and part.isdigit()]
        if len(months) == 1 and len(numbers) == 2:
            year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
            day = _date(year, months[0], number)
    return day, day, day


@lru_cache(maxsize=65_536)
def read_label(text: str) -> Label | None:
    """A year, quarter, month or week, such as FY17, Q3/17, Sep 2017, FY17 P09 or 2017-W38."""
    plain, fiscal = _FISCAL.subn(" ", _plain(text) if len(text) < 40 else "")
    plain = plain.strip()
    for pattern in _QUARTERS:
        if match := pattern.fullmatch(plain):
            start = _date(match["year"], 3 * int(match["part"]) - 2, 1)
            return Label(start, "quarter", bool(fiscal)) if start else None
    if match := re.fullmatch(r"'?(\d{4}|\d\d)年?" if fiscal else r"(\d{4})年?", plain):
        start = _date(match[1], 1, 1)
        return Label(start, "year", bool(fiscal)) if start else None
    for pattern in _WEEKS:
        if match := pattern.fullmatch(plain):
            year, week = _year(match["year"]), int(match["part"])
            if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= week <= 53):
                return None
            start = date.fromisocalendar(year, 1, 1) + timedelta(weeks=week - 1)
            return Label(start, "week", bool(fiscal), (year, week))
    for pattern in _ACCOUNTING_PERIODS:
        if match := pattern.fullmatch(
            re.sub(r"(?<![a-z])m(?:onth)?(?![a-z])", "p", plain) if fiscal else plain
        ):
            start = _date(match["year"], match["part"], 1)
            return Label(start, "month", True) if start else None
    if fiscal:
        plain = re.sub(r"^(\d\d)(?= ?[a-z])", r"20\1", plain)
    if (match := re.fullmatch(rf"([a-z]+) ?- ?([a-z]+){_GAP}{_YEAR}", plain)) and match[1] in _MONTHS:
        start = _date(match[3], _MONTHS[match[1]], 1)
        return (
            Label(start, "quarter")
            if start and not fiscal and _MONTHS.get(match[2]) == start.month + 2
            else None
        )
    start = None
    if match := re.fullmatch(r"(\d{4})(?:(?:[-/. _]?m|[-/._]|年 ?| (?=\d\d?月))(\d\d?)月?|(\d\d))", plain):
        start = _date(match[1], match[2] or match[3], 1)
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d{4})", plain):
        start = _date(match[2], match[1], 1)
    elif (match := re.fullmatch(rf"([a-z]+){_GAP}{_YEAR}", plain)) and match[1] in _MONTHS:
        start = _date(match[2], _MONTHS[match[1]], 1)
    elif (match := re.fullmatch(rf"(\d{{4}}){_GAP}([a-z]+)\.?", plain)) and match[2] in _MONTHS:
        start = _date(match[1], _MONTHS[match[2]], 1)
    is_name = bool(fiscal and re.search("[a-z]{3}", plain))
    return Label(start, "month", bool(fiscal), is_month_name=is_name) if start else None


@lru_cache(maxsize=65_536)
def read_clock(text: str) -> Clock | None:
    """The part of a time after its first colon."""
    match = _CLOCK.fullmatch(text.lower().replace("\u2212", "-"))
    if not match or (match["zone"] or "") not in _ZONE_HOURS:
        return None
    minute, second = int(match["minute"]), float((match["second"] or "0").replace(",", "."))
    offset = _ZONE_HOURS[match["zone"]] * 3600 if match["zone"] else None
    if match["sign"]:
        offset = int(f"{match['sign']}1") * (int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60)
    if minute > 59 or second >= 61 or abs(offset or 0) > 14 * 3600:
        return None
    return Clock(minute * 60 + second, match["half"], offset, match["year"])


def split_hour(text: str) -> tuple[str, int]:
    """The day and the hour (-1 if there is none) in the part of a timestamp before its first colon."""
    day = text.rstrip("0123456789")
    hour = text[len(day) :]
    day = day[:-1] if day[-1:] in "Tt" and day[-2:-1].isdigit() else day
    return day.rstrip(" _,-@"), int(hour) if 0 < len(hour) <= 2 else -1


def looks_like_date(text: str) -> bool:
    before, colon, after = text.partition(":")
    clock = read_clock(after) if colon else None
    if clock:
        return any(read_day(f"{split_hour(before)[0]} {clock.year or ''}".strip()))
    return any(read_day(text)) or read_label(text) is not None
