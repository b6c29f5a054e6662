"""Checks that a draft would run, and writes it as the ordinary project files."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from diffusion.catalogue.refits import FEWEST_LAUNCHES
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from flows.runtime.errors import input_errors
from flows.setup.comments import new_comments
from flows.setup.draft import Draft
from flows.setup.tables import table_file
from storage import files
from storage.errors import InputError, MissingDatesError
from storage.files.markup import as_written
from storage.files.options import ReadOptions
from storage.files.reading import Reading, Source
from storage.files.toml import toml_text
from storage.project.editing import Edit, table_suffix
from storage.project.file import PROJECT_FILE, checked_project
from storage.project.template import template


def save_draft(draft: Draft) -> list[str]:
    """Returns the warnings from reading the other files. After an `InputError` the folder is as it was."""
    _check_runs(draft)
    folder, path = draft.folder, draft.folder / PROJECT_FILE
    if path.exists():
        edit = Edit(folder, toml_text(path.read_bytes(), path))
    else:
        edit = Edit(folder, template(folder.name, catalogue=draft.is_catalogue))
    _put_sales(edit, draft)
    (_put_launch_list if draft.is_catalogue else _put_generations)(edit, draft)
    warnings = _put_comments(edit, draft) + _put_signals_and_prices(edit, draft)
    edit.set("forecast", draft.forecast)
    checked_project(edit.settings, folder, lambda _: Reading(draft.launches))
    edit.commit()
    return warnings


def _check_runs(draft: Draft) -> None:
    sales = draft.sales
    if draft.needs_dates:
        raise MissingDatesError(
            f"{MissingDatesError.cause} Give the name and launch date of each, as in "
            "--launch 'Model 2=2025-09-19'."
        )
    if draft.is_catalogue:
        count = sales.table["generation"][sales.table["units"] > 0].nunique()
        if count < FEWEST_LAUNCHES or len(draft.launches) == FEWEST_LAUNCHES:
            raise InputError(
                f"A catalogue needs the sales of {FEWEST_LAUNCHES} earlier launches to forecast another, and "
                f"these are of {count} in all. Add more, or make it one product line."
            )
        return
    with input_errors():
        last_day = sales.calendar.start(draft.periods_sold) - pd.Timedelta(days=1)
        Timeline.of(
            History(
                as_of=last_day,
                period=sales.calendar.period,
                measure=sales.settings.measure,
                launches=draft.launches,
                sales=sales.table,
            )
        )


def _put_sales(edit: Edit, draft: Draft) -> None:
    sales, source, settings = draft.sales, draft.answers.sales, draft.sales.settings
    file, options = draft.project.sales.file if draft.project else None, _reading_keys(settings)
    period: str | None = settings.period
    if sales.is_merged or isinstance(source, pd.DataFrame):
        period = sales.reading.period
        read = partial(files.read_sales, period=period, generations=draft.launches["generation"].tolist())
        written = table_file(
            sales.table, sales.table.drop(columns=["generation"] * sales.is_total), settings, read
        )
        file = edit.add_file("sales", written.content, written.suffix, file)
        options = _reading_keys(written.options)
    elif source is not None:
        file = _copy(edit, "sales", source, file)
    labels = settings.model_dump(include={"measure", "unit", "limited"}, exclude_unset=True)
    if labels.get("measure") == "sales" and "measure" not in edit.settings["sales"]:
        del labels["measure"]
    edit.set("sales", {"file": file, "period": period, "sum": settings.sum or None, **options, **labels})


def _put_generations(edit: Edit, draft: Draft) -> None:
    entries = [
        {"name": row.generation, "launch": row.launch.date(), "aliases": row.aliases or None}
        for row in draft.launches.itertuples()
    ]
    edit.set_generations(entries, reuse=draft.project is None)


def _put_launch_list(edit: Edit, draft: Draft) -> None:
    """The user's own file stays as it is, unless a launch was added or dated."""
    source, entry = draft.answers.launch_list, draft.project and draft.project.launches
    table = draft.launches.sort_values(["launch", "generation"], ignore_index=True)
    keys = ["generation", "launch"]
    is_as_listed = table[keys].to_numpy().tolist() == draft.listed[keys].to_numpy().tolist()
    if is_as_listed and source is None:
        return
    replacing, options = entry.file if entry else None, ReadOptions()
    if is_as_listed and source is not None and not isinstance(source, pd.DataFrame):
        file = _copy(edit, "launches", source, replacing)
    else:
        # A semicolon at the end keeps an alias with a comma whole.
        aliases = table["aliases"].map(lambda names: "".join(f"{name}; " for name in names).strip() or None)
        shown = table.assign(aliases=aliases).rename(columns={"generation": "name"})
        written = table_file(table, shown, options, files.read_launches)
        file = edit.add_file("launches", written.content, written.suffix, replacing)
    edit.set("launches", {"file": file, **_reading_keys(options)})
    edit.set_generations([], reuse=False)


def _put_comments(edit: Edit, draft: Draft) -> list[str]:
    warnings = []
    for source in draft.answers.comments:
        reading, is_whole = new_comments(draft.folder, draft.project, source)
        warnings += reading.warnings
        if is_whole or len(reading.table):
            kept = source if is_whole else reading.table.assign(text=reading.table["text"].map(as_written))
            _add_once(edit, "comments", {"file": _put(edit, "comments", kept)})
    if draft.answers.forum:
        _add_once(edit, "comments", dict(draft.answers.forum))
    return warnings


def _put_signals_and_prices(edit: Edit, draft: Draft) -> list[str]:
    signals, prices, warnings = draft.answers.signals, draft.answers.prices, []
    if signals is not None:
        reading = files.read_signals(signals)
        _add_once(edit, "signals", {"file": _put(edit, "signals", reading.table)})
        warnings += reading.warnings
    if prices is not None:
        reading = files.read_prices(prices, generations=draft.launches["generation"].tolist())
        edit.set("prices", {"file": _put(edit, "prices", reading.table)})
        warnings += reading.warnings
    return warnings


def _put(edit: Edit, stem: str, source: Source) -> str:
    """A table goes in as Parquet, which holds any text and any number of rows."""
    if isinstance(source, pd.DataFrame):
        return edit.add_file(stem, source.dropna(axis=1, how="all").to_parquet(index=False), ".parquet")
    return _copy(edit, stem, source)


def _copy(edit: Edit, stem: str, source: Source, replacing: str | None = None) -> str:
    path = Path(source).expanduser()
    return edit.add_file(stem, path, table_suffix(path.name), replacing)


def _add_once(edit: Edit, section: str, keys: dict[str, Any]) -> None:
    if not any(keys.items() <= entry.items() for entry in edit.settings.get(section, ())):
        edit.add_entry(section, keys)


def _reading_keys(options: ReadOptions) -> dict[str, Any]:
    """Those that are not set are None, which removes them."""
    keys = options.model_dump(include=set(ReadOptions.model_fields))
    return keys | {"columns": keys["columns"] or None}
