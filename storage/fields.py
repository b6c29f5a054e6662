"""Kinds of value that several sets of settings share."""

import unicodedata
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field


def _day(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
        raise ValueError("expected a date such as 2027-09-24")  # pydantic would read seconds since 1970
    return value.date() if isinstance(value, datetime) else value


def _known_zone(name: str) -> str:
    try:
        return name and ZoneInfo(name).key  # left blank, it is not set
    except (KeyError, ValueError, OSError):
        raise ValueError("expected a time zone such as UTC or Europe/Berlin") from None


Day = Annotated[date, BeforeValidator(_day)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def folded(name: str) -> str:
    """The form in which two spellings of a generation's name are compared."""
    return " ".join(unicodedata.normalize("NFC", name.casefold()).split())
