"""The settings that say how to read a file. Each is a flag, a project-file key and a Python keyword."""

from __future__ import annotations

import codecs
import shlex
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from storage.errors import InputError, plain_cause
from storage.fields import TimeZone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_MARKS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "point": ".", "dot": "."}

SUM_SETTING = "--sum (in the project file: sum = true)"


class ReadOptions(BaseModel):
    """What a file leaves open. Each is worked out from the file unless it is given.

    Attributes:
        encoding: The text's code page, such as `"cp1251"`, if it cannot be told or was guessed wrongly.
        delimiter: The character between fields, if it is an unusual one.
        decimal: The decimal mark, if the marked numbers are all like `1.234` or `1,234`.
        date_order: The order of a date's parts, if no date shows it, as with `03/04/2024` throughout.
        timezone: The zone of times that name none, such as `"Asia/Tokyo"`. By default UTC.
        dates_mark: Whether a date is its period's first or last day, if it could be either.
        fiscal_year_start: The fiscal year's first month, if periods are fiscal.
        fiscal_year_named_by: Whether fiscal 2018 starts or ends in 2018. By default it ends.
        sheet: A workbook's sheet, by name or number, if several could hold the table.
        header_row: The row of the headings, if they were not found; 0 if there are none.
        columns: Which column holds what, such as `{ units = "iPhone" }`. Give a heading, a column's number,
            or `none` for an optional role.
        survey_options: Any of these, for the entry's survey alone.
        plan_options: Any of these, for the entry's plan alone.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    timezone: TimeZone | None = None
    dates_mark: Literal["start", "end"] | None = None
    fiscal_year_start: int | None = Field(default=None, ge=1, le=12)
    fiscal_year_named_by: Literal["start", "end"] | None = None
    sheet: str | int | None = None
    header_row: int | None = Field(default=None, ge=0)
    columns: dict[str, str] = Field(default_factory=dict)
    survey_options: ReadOptions | None = None
    plan_options: ReadOptions | None = None

    def for_file(self, kind: str) -> ReadOptions:
        """These settings, overridden by the ones given for a command's second file ("survey" or "plan")."""
        own = {"survey": self.survey_options, "plan": self.plan_options}.get(kind)
        if own is None:
            return self
        changes = own.model_dump(exclude_none=True, exclude={"survey_options", "plan_options"})
        return self.model_copy(update={**changes, "columns": {**self.columns, **own.columns}})

    def fiscal_shift(self) -> int:
        """The months from the start of calendar 2017 to the start of fiscal 2017."""
        months = (self.fiscal_year_start or 1) - 1
        return months if self.fiscal_year_named_by == "start" or not months else months - 12

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError("expected an encoding such as utf-8, cp1252 or cp932") from None
        return codecs.lookup(name).name

    @field_validator("delimiter", "decimal", mode="before")
    @classmethod
    def _one_character(cls, mark: Any) -> Any:
        if not isinstance(mark, str):
            return mark
        mark = _MARKS.get(mark.lower(), mark)
        if len(mark) != 1 or mark in '"\r\n\0' or not mark.isascii():
            raise ValueError("expected one ASCII character, or the word tab")
        return mark

    @field_validator("date_order", mode="before")
    @classmethod
    def _date_order_in_words(cls, order: Any) -> Any:
        if not isinstance(order, str):
            return order
        return _DATE_ORDERS.get(order.lower(), order.lower().replace("_", "-"))

    @field_validator("fiscal_year_start", mode="before")
    @classmethod
    def _month_by_name(cls, month: Any) -> Any:
        if isinstance(month, str) and month[:3].lower() in _MONTHS:
            return _MONTHS.index(month[:3].lower()) + 1
        return month


class FileSource(ReadOptions):
    """A section of the project file that names a file.

    Attributes:
        file: Its path, relative to the project's folder.
    """

    file: str


def read_options(**keywords: Any) -> ReadOptions:
    """Validate the reading keywords of a public function."""
    try:
        return ReadOptions(**keywords)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            known = ", ".join(ReadOptions.model_fields)
            raise InputError(
                f"There is no option {key}. The options for reading files are {known}."
            ) from None
        cause = plain_cause(problem["msg"])
        flag = "--" + str(problem["loc"][0]).replace("_", "-").removesuffix("s")
        raise InputError(f"{flag} ({key}) cannot be {problem['input']!r}: {cause}.") from None


def setting(key: str, *values: str | int) -> str:
    """How a message names an option: as a flag, and as a key of the project file."""
    flag = "--" + key.replace("_", "-")
    flags = " or ".join(f"{flag} {shlex.quote(str(value))}" for value in values)
    shown = values[0] if isinstance(values[0], int) else f'"{values[0]}"'
    return f"{flags} (in the project file: {key} = {shown})"


def column_setting(role: str, heading: str = "NAME") -> str:
    """How a message names the option that chooses a column."""
    key = role if role.isascii() and role.isidentifier() else f'"{role}"'
    flag = f"--column {shlex.quote(f'{role}={heading}')}"
    return f'{flag} (in the project file: columns = {{ {key} = "{heading}" }})'
