"""The flags that say how to read a file, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from storage.errors import InputError


def _flag(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


_FLAGS = {
    "column": _flag(list[str], "ROLE=NAME", "Which column holds what, such as units=iPhone. Repeatable."),
    "sheet": _flag(str, "NAME", "The workbook's sheet, by name or number."),
    "header_row": _flag(int, "N", "The row that holds the column names; 0 if there is none."),
    "encoding": _flag(str, "NAME", "The text's encoding, such as cp1252 or cp932."),
    "delimiter": _flag(str, "CHAR", "The character between fields, or the word tab."),
    "decimal": _flag(str, "MARK", "The decimal mark: point or comma."),
    "date_order": _flag(str, "ORDER", "How to read 03/04/24: day-first, month-first or year-first."),
    "timezone": _flag(str, "ZONE", "The zone of times that name none, such as Asia/Tokyo. Default: UTC."),
    "dates_mark": _flag(str, "start|end", "Whether a date is its period's first or last day."),
    "fiscal_year_start": _flag(str, "MONTH", "The month in which fiscal quarter 1 begins."),
    "fiscal_year_named_by": _flag(str, "start|end", "Whether fiscal 2017 starts or ends in 2017."),
}
_SECOND_FILES = ("survey", "plan")


def with_read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading flags to `command`, and pass those that were given as its `read_options` dict.

    The flags hold for every file that the command reads. One with a `survey` or `plan` parameter also gets
    `--survey-option KEY=VALUE` or `--plan-option KEY=VALUE`, which holds for that file alone.
    """
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "read_options"]
    flags = dict(_FLAGS)
    for kind in _SECOND_FILES:
        if kind in signature.parameters:
            text = f"A reading option for the {kind} alone, such as sheet=2. Repeatable."
            flags[f"{kind}_option"] = _flag(list[str], "KEY=VALUE", text)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in flags.items()
    ]

    @functools.wraps(command)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        given = {name: keywords.pop(name, None) for name in flags}
        return command(*arguments, **keywords, read_options=_as_keywords(given))

    wrapper.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return wrapper


def _as_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    keywords = {name: value for name, value in flags.items() if value not in (None, [])}
    if "column" in keywords:
        keywords["columns"] = dict(_pair("--column", text, "units=Sales") for text in keywords.pop("column"))
    for kind in _SECOND_FILES:
        if f"{kind}_option" in keywords:
            pairs = [_pair(f"--{kind}-option", text, "sheet=2") for text in keywords.pop(f"{kind}_option")]
            own: dict[str, Any] = {key.replace("-", "_"): value for key, value in pairs}
            own["column"] = [value for key, value in pairs if key == "column"]
            keywords[f"{kind}_options"] = _as_keywords(own)
    return keywords


def _pair(flag: str, text: str, example: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not key.strip() or not value:
        raise InputError(f"{flag} takes two parts joined by =, such as {flag} {example}, but got {text!r}.")
    return key.strip(), value
