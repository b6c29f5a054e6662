"""Dates as forums write them, read into whole seconds since 1970."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, tzinfo

DAY = 86_400
_EARLIEST, _LATEST = 315_532_800, 7_258_118_400  # 1980 and 2200
_UNITS = {
    "sec": 1, "second": 1, "min": 60, "minute": 60, "hr": 3600, "hour": 3600,
    "day": DAY, "week": 7 * DAY, "month": 30 * DAY, "year": 365 * DAY,
}  # fmt: skip
_AGO = re.compile(rf"(?:about )?(\d{{1,4}}|an?|one) ({'|'.join(_UNITS)})s? ago", re.IGNORECASE)
_NOW = re.compile(r"(just )?now|(a moment|moments|(a few )?seconds|less than a minute) ago", re.IGNORECASE)
_NEAR_DAY = re.compile(r"\b(today|yesterday)\b", re.IGNORECASE)
_USUAL_FORMATS = ("%d %b %Y", "%a %b %d, %Y %I:%M %p")
_CLOCK = re.compile(r"\d[:h]\d\d|\d ?[ap]m\b", re.IGNORECASE)
_ALL_DIGITS = re.compile(r"(?<![\d./-])(\d{1,2})([./-])(\d{1,2})\2\d{2,4}\b")


def machine_time(value: object) -> int | None:
    """Epoch seconds, as a number or a string, or an ISO date."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        seconds = float(value)
    except (ValueError, OverflowError):
        try:
            moment = datetime.fromisoformat(str(value).strip())
        except ValueError:
            return None
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return int(seconds) if _EARLIEST <= seconds <= _LATEST else None


def displayed_time(
    text: str, fetched_at: int, zone: tzinfo = UTC, language: str = "en", date_order: str | None = None
) -> int | None:
    """A date written for people, on a page whose clock is in `zone`."""
    if _NOW.fullmatch(text):
        return fetched_at
    if ago := _AGO.fullmatch(text):
        count = int(ago[1]) if ago[1].isdigit() else 1
        return machine_time(fetched_at - count * _UNITS[ago[2].lower()])
    moment = _usual_date(text) or _any_date(
        text, datetime.fromtimestamp(fetched_at, zone), language, date_order
    )
    if moment is None:
        return None
    # A day without a time of day is that day in any zone.
    has_clock = moment.time() != time.min or _CLOCK.search(text)
    return machine_time(moment.replace(tzinfo=moment.tzinfo or (zone if has_clock else UTC)).timestamp())


def is_relative(text: str) -> bool:
    return bool(_NOW.fullmatch(text) or _AGO.fullmatch(text) or _NEAR_DAY.search(text))


def possible_orders(texts: Iterable[str]) -> set[str] | None:
    """The orders that fit every all-digit date. None if the choice would not matter."""
    orders, matters = {"day-first", "month-first"}, False
    for match in filter(None, map(_ALL_DIGITS.search, texts)):
        first, second = int(match[1]), int(match[3])
        matters |= first != second
        if first > 12 or match[2] == ".":
            orders.discard("month-first")
        if second > 12:
            orders.discard("day-first")
    return orders if matters else None


def start_of(day: date) -> int:
    return (day - date(1970, 1, 1)).days * DAY


def day_of(seconds: float) -> date:
    return datetime.fromtimestamp(seconds, UTC).date()


def _usual_date(text: str) -> datetime | None:
    for pattern in _USUAL_FORMATS:
        with contextlib.suppress(ValueError):
            return datetime.strptime(text, pattern)
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    return None


def _any_date(text: str, now: datetime, language: str, date_order: str | None) -> datetime | None:
    if not text or len(text) > 80:
        return None
    import dateparser  # slow to load, and most boards never need it
    from dateparser.data import language_order

    settings = {
        "RELATIVE_BASE": now.replace(tzinfo=None),
        "STRICT_PARSING": True,
        "TIMEZONE": "UTC",
        "PARSERS": ["relative-time", "absolute-time"],
    }
    if date_order and _ALL_DIGITS.search(text):
        settings["DATE_ORDER"] = "DMY" if date_order == "day-first" else "MDY"
    languages = [language, "en"] if language in language_order and language != "en" else ["en"]
    # A leading weekday adds nothing, and some are also months: "Mar" is Tuesday in French and Spanish.
    without_weekday = re.sub(r"^[^\W\d]+\.?,? (?=.*[^\W\d]{3}.*\d{4})", "", text)
    for attempt in dict.fromkeys([without_weekday, text]):
        if moment := dateparser.parse(attempt, languages=languages, settings=settings):
            return moment
    return None
