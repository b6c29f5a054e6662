"""The data page's fields as `Answers`. None of them names a path or a URL."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import FormData

from flows.setup.answers import Answers
from launchcast.service.uploads import Upload
from storage.errors import InputError, plain_cause
from storage.fields import Day, Positive
from storage.forums.settings import ForumSource
from storage.project.settings import Project

COLUMNS = {"period": "Column of dates", "generation": "Column of products", "units": "Column of figures"}
# Each option's label, and its choices if it has any.
OPTIONS: dict[str, tuple[str, list[str]]] = {
    "period": ("Length of a period", ["day", "week", "month", "quarter", "year"]),
    "sum": ("Add up rows of one period", ["yes", "no"]),
    "date_order": ("Order of dates", ["day-first", "month-first", "year-first"]),
    "dates_mark": ("A date is its period's", ["start", "end"]),
    "decimal": ("Decimal mark", [".", ","]),
    "fiscal_year_start": ("First month of the fiscal year", [str(month) for month in range(1, 13)]),
    "fiscal_year_named_by": ("A fiscal year is named by its", ["start", "end"]),
    "sheet": ("Sheet", []),
    "header_row": ("Row of headings", []),
    "delimiter": ("Delimiter", []),
    "encoding": ("Encoding", []),
    "timezone": ("Time zone", []),
}
READING_FIELDS = [*OPTIONS, *(f"column_{role}" for role in COLUMNS)]

_SETTING = re.compile(
    r"--(?P<flag>[a-z-]+) '?(?P<role>\w*)(?:(?!\(in the project).)*\(in the project file: "
    r"(?:[^()]|\([^()]*\))*\)"
)


def standing_fields(project: Project | None) -> dict[str, str]:
    """The form as the project has it now."""
    if project is None:
        return {}
    sales = project.sales
    keys = sales.model_dump(include={*OPTIONS, "measure", "unit"}, exclude_none=True)
    keys = {key: "yes" if value is True else value for key, value in keys.items() if value is not False}
    keys |= {f"column_{role}": heading for role, heading in sales.columns.items()}
    keys |= project.forecast.model_dump(include={"cost_over", "cost_under"}, exclude_none=True)
    shown = {
        name: f"{value:.15g}" if isinstance(value, float) else str(value) for name, value in keys.items()
    }
    return {name: {"\t": "tab", " ": "space"}.get(text, text) for name, text in shown.items()}


def text_fields(form: FormData) -> dict[str, str]:
    return {name: value.strip() for name, value in form.items() if isinstance(value, str) and value.strip()}


def launch_rows(form: FormData) -> list[tuple[str, str]]:
    """Each row's name and date, as typed."""
    rows = zip(form.getlist("name"), form.getlist("launch"), strict=False)
    return [(" ".join(str(name).split()), str(day).strip()) for name, day in rows if name or day]


def sales_settings(given: Mapping[str, str]) -> dict[str, Any]:
    settings: dict[str, Any] = {key: given[key] for key in (*OPTIONS, "measure", "unit") if key in given}
    return settings | {
        "columns": {role: given[f"column_{role}"] for role in COLUMNS if f"column_{role}" in given}
    }


def reading_answers(given: Mapping[str, str], upload: Upload) -> Answers:
    """Enough to show how the files were read."""
    return Answers(
        sales=upload.paths.get("sales"),
        sales_settings=sales_settings(given),
        replace_sales="replace" in given,
        launch_list=upload.paths.get("launches"),
        catalogue={"catalogue": True, "line": False}.get(given.get("kind", "")),
    )


def other_answers(given: Mapping[str, str], rows: list[tuple[str, str]], upload: Upload) -> dict[str, Any]:
    """The rest of the keywords of `Answers`."""
    if not all(name for name, _ in rows):
        raise InputError("A launch date has no name beside it. Give one, or clear the date.")
    if len({name.casefold() for name, _ in rows}) < len(rows):
        raise InputError("Two launches have the same name. Give each its own.")
    if ("next_name" in given) != ("next_date" in given):
        raise InputError("The next launch needs both a name and a date.")
    costs = {
        name: _checked(Positive, "A cost", given[name]) if name in given else None
        for name in ("cost_over", "cost_under")
    }
    if len({cost is None for cost in costs.values()}) > 1:
        raise InputError("Give both costs, or neither.")
    upcoming = " ".join(given.get("next_name", "").split())
    return {
        "launches": {name: _day(name, day) if day else None for name, day in rows},
        "next_launch": (upcoming, _day(upcoming, given["next_date"])) if upcoming else None,
        "comments": [upload.paths["comments"]] if "comments" in upload.paths else [],
        "forum": _forum(given),
        "forecast": {name: int(cost) if cost and cost.is_integer() else cost for name, cost in costs.items()},
    }


def in_the_forms_words(message: str) -> str:
    """A reader's message names flags and keys. Here those are fields."""

    def field(match: re.Match[str]) -> str:
        key = match["flag"].replace("-", "_")
        label = COLUMNS.get(match["role"]) if key == "column" else OPTIONS.get(key, [None])[0]
        return f"“{label}” below" if label else match[0]

    message = message.replace('set measure = "cumulative" under [sales] in the project file', "say so below")
    return _SETTING.sub(field, message)


def without_settings(message: str) -> str:
    """For a file whose options have no fields."""
    return _SETTING.sub("a setting in launchcast.toml", message)


def _day(name: str, text: str) -> date:
    day: date = _checked(Day, f"The launch date of {name}", text)
    if not 1700 <= day.year < 2200:
        raise InputError(f"The launch date of {name} is in the year {day.year}. Correct it.")
    return day


def _checked(kind: Any, subject: str, text: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        cause = plain_cause(error.errors()[0]["msg"])
        raise InputError(f"{subject} cannot be {text[:40]!r}: {cause}.") from None


def _forum(given: Mapping[str, str]) -> dict[str, str] | None:
    """Only forums at a known address, so that no caller can point the service at another."""
    forum = given.get("forum")
    keys = {key: given[key] for key in ("subreddit", "query") if key in given}
    if forum is None and not keys:
        return None
    if forum not in ("hackernews", "reddit"):
        raise InputError("Choose Hacker News or Reddit as the forum. Others are added in launchcast.toml.")
    try:
        return ForumSource.model_validate({"forum": forum, **keys}).model_dump(include={"forum", *keys})
    except ValidationError as error:
        raise InputError(f"{plain_cause(error.errors()[0]['msg'])}.") from None
