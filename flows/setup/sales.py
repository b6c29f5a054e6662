"""A new sales file as the project would read it, merged with the figures that the project has."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from diffusion.calendar import Calendar
from diffusion.formatting import counted, period_name
from flows.setup.answers import Answers
from storage import files
from storage.errors import InputError, plain_cause
from storage.fields import folded
from storage.files.columns import PERIOD
from storage.files.options import ReadOptions, read_options
from storage.files.reading import Reading, Source, file_name
from storage.files.roles import heading_key
from storage.files.sales_columns import GENERATION, UNITS
from storage.project.settings import Project, SalesSettings

_KEYS = ["period", "generation"]


@dataclass(frozen=True)
class Sales:
    reading: Reading
    settings: SalesSettings
    is_merged: bool = False  # so no one file holds it yet
    changes: str | None = None  # against the project's figures, in words

    @property
    def table(self) -> pd.DataFrame:
        return self.reading.table

    @property
    def calendar(self) -> Calendar:
        assert self.reading.period is not None
        return Calendar(self.table["period"].min(), self.reading.period)

    @property
    def is_total(self) -> bool:
        return bool(self.table["generation"].isna().all())

    @property
    def overview(self) -> str:
        period, count = self.calendar.period, self.table["generation"].nunique()
        first, last = (period_name(day, period) for day in self.table["period"].agg(["min", "max"]))
        subject = "a total" if self.is_total else counted(count, "product")
        return f"The sales are {subject}, by {period}, from {first} to {last}."


def sales_settings(keys: Mapping[str, Any]) -> SalesSettings:
    read_options(
        **{
            key: value
            for key, value in keys.items()
            if key in ReadOptions.model_fields or key not in SalesSettings.model_fields
        }
    )
    try:
        return SalesSettings(**{**keys, "file": ""})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = plain_cause(problem["msg"])
        raise InputError(f"{problem['loc'][0]} cannot be {problem['input']!r}: {cause}.") from None


def gather_sales(folder: Path, project: Project | None, answers: Answers, names: Mapping[str, str]) -> Sales:
    """`names` has each known generation's proper name by all of its spellings."""
    settings = sales_settings(answers.sales_settings)
    if project is None or (answers.sales is not None and answers.replace_sales):
        assert answers.sales is not None
        return Sales(_read(answers.sales, settings, names), settings)
    path = folder / Path(project.sales.file).expanduser()
    if answers.sales is None:
        return Sales(_read(path, settings, names, discover=False), settings)
    if not path.exists():
        return Sales(_read(answers.sales, settings, names), settings)
    old = _read(path, project.sales, names, discover=False)
    settings = settings.model_copy(update={"period": settings.period or old.period})
    return _merged(old, _read(answers.sales, settings, names), settings, file_name(answers.sales))


def headings_of(answers: Answers) -> list[str]:
    """Those of the sales file, to choose its columns from. Empty if it is not a table."""
    with suppress(InputError):
        assert answers.sales is not None
        options = sales_settings({**answers.sales_settings, "columns": {}})
        return files.read_table(answers.sales, options, [PERIOD, GENERATION, UNITS], others=True).all_headings
    return []


def _read(
    source: Source, settings: SalesSettings, names: Mapping[str, str], discover: bool = True
) -> Reading:
    """With its new products among the generations, since a column each is read only for those."""
    new, remarks, known = [], [], set(map(heading_key, names))
    if discover:
        with suppress(InputError):  # the names may settle it
            alone = files.read_sales(source, settings)
            new = [
                name for name in alone.table["generation"].dropna().unique() if heading_key(name) not in known
            ]
            remarks = alone.warnings if new else []
    reading = files.read_sales(source, settings, generations=[*names, *new])
    if not reading.table["units"].gt(0).any():
        raise InputError(
            f"{file_name(source)} has no sales above zero. Add them, or choose the column that has them."
        )
    proper = {folded(spelling): name for spelling, name in names.items()}
    given = reading.table["generation"]
    table = reading.table.assign(
        generation=given.map(lambda name: proper.get(folded(name), name), "ignore").astype("str")
    )
    return replace(reading, table=table, warnings=list(dict.fromkeys([*remarks, *reading.warnings])))


def _merged(old: Reading, new: Reading, settings: SalesSettings, name: str) -> Sales:
    before, after = Sales(old, settings), Sales(new, settings)
    remedy = "Export it in the same way as before, or have it replace the project's figures."
    if before.is_total != after.is_total or old.period != new.period:
        raise InputError(
            f"{name} does not match the project. {after.overview} In the project: {before.overview} {remedy}"
        )
    calendar, first = before.calendar, new.table["period"].min()
    if calendar.start(calendar.index(first)) != first:
        raise InputError(
            f"{name}: its {old.period}s begin on other days than the project's, such as {first.date()}. "
            f"{remedy}"
        )
    both = old.table.merge(new.table, how="outer", on=_KEYS, suffixes=("_before", ""))
    added, kept = both["units_before"].isna(), both["units"].isna()
    changed = int((both["units"] != both["units_before"])[~added & ~kept].sum())
    changes = (
        f"The file adds {counted(int(added.sum()), 'figure')} and changes {changed:,}. "
        f"The other {len(old.table) - changed:,} stay as they were."
    )
    if settings.sum and both[both["period"] == first].eval("units < units_before").any():
        warning = (
            f"{name} has less for {period_name(first, calendar.period)} than the project had, and replaces "
            f"it. If its rows begin within that {calendar.period}, export them again from its first day."
        )
        new = replace(new, warnings=[*new.warnings, warning])
    if not kept.any():
        return Sales(new, settings, changes=changes)
    table = both.assign(units=both["units"].fillna(both["units_before"]))[[*_KEYS, "units"]]
    return Sales(replace(new, table=table.sort_values(_KEYS, ignore_index=True)), settings, True, changes)
