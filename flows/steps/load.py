"""Brings the store up to date with the project's sales, prices and signals, and opens what was loaded.

A file is read again only when its `recipe` changes: a hash of its content, its settings and its reader.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from flows.project.code import code_digest
from flows.project.entries import forgotten_entries
from flows.project.inputs import Loaded
from flows.project.workspace import Workspace
from flows.steps.attachments import as_signal, newest_campaign_days
from flows.steps.comments import load_source, source_queues
from flows.steps.tokens import tokenise_new_comments
from nlp.mentions import assign_generations
from storage import files
from storage.errors import InputError
from storage.files.ending import file_ending
from storage.files.options import FileSource, column_setting
from storage.files.overview import announce
from storage.files.reading import Reading, listed
from storage.fingerprints import fingerprint
from storage.project.settings import SignalFile
from storage.project.template import refuse_examples
from storage.store.series import SeriesName, StoredSeries, read_series, sync_series

if TYPE_CHECKING:
    from flows.project.line import Line


def load_line(workspace: Workspace, as_of: date | None = None) -> Line:
    from flows.project.line import Line

    if workspace.project.is_catalogue:
        raise InputError(
            "This works on one product line, and the project is a catalogue. Use `backtest` to compare a "
            "catalogue's models, and `explain` to look inside a forecast."
        )
    return Line(workspace, load_everything(workspace, as_of))


def load_everything(workspace: Workspace, as_of: date | None = None) -> Loaded:
    """The pipeline's first steps, without Prefect and without fetching."""
    recipes = load_sales(workspace), load_prices(workspace), load_signals(workspace)
    warnings = [load_source(workspace, identity, fetch=False) for identity in source_queues(workspace)]
    tokenise_new_comments(workspace)
    return assemble(workspace, *recipes, warnings, as_of)


def assemble(
    workspace: Workspace, sales: str, prices: str, signals: str, warnings: list[list[str]], as_of: date | None
) -> Loaded:
    """From what `load_sales`, `load_prices`, `load_signals` and each `load_source` returned."""
    return Loaded(
        read_series(workspace.database, "sales", sales),
        read_series(workspace.database, "prices", prices),
        read_series(workspace.database, "signal_values", signals),
        [warning for of_source in (*warnings, forgotten_entries(workspace)) for warning in of_source],
        as_of,
        [] if as_of else newest_campaign_days(workspace),
    )


def load_sales(workspace: Workspace) -> str:
    """Stores period, generation and units, with the reader's `period` and `warnings`. Returns the recipe."""
    settings = workspace.project.sales
    refuse_examples(workspace.folder, workspace.project)

    def read() -> StoredSeries:
        reading = files.read_sales(workspace.path(settings.file), settings, generations=_spellings(workspace))
        announce("sales", settings.file, reading)
        table = _with_proper_names(workspace, settings.file, reading.table)
        ending = file_ending(workspace.path(settings.file))
        details = {"period": reading.period, "warnings": reading.warnings, "ending": ending}
        return StoredSeries(table, details)

    return _sync(workspace, "sales", [settings], read, code_digest(load_sales))


def load_prices(workspace: Workspace) -> str:
    """Stores period, generation and price, or nothing if the project has none. Returns the recipe."""
    settings = workspace.project.prices

    def read() -> StoredSeries:
        if settings is None:
            return StoredSeries(pd.DataFrame(), {"warnings": []})
        reading = files.read_prices(
            workspace.path(settings.file), settings, generations=_spellings(workspace)
        )
        announce("prices", settings.file, reading)
        table = _with_proper_names(workspace, settings.file, reading.table)
        # A price without a generation is the whole line's.
        names = pd.DataFrame({"generation": [item.name for item in workspace.project.generations]})
        common = table[table["generation"].isna()].drop(columns="generation").merge(names, how="cross")
        table = pd.concat([table.dropna(subset="generation"), common])
        return StoredSeries(table.drop_duplicates(["period", "generation"]), {"warnings": reading.warnings})

    return _sync(workspace, "prices", [settings] if settings else [], read, code_digest(load_prices))


def load_signals(workspace: Workspace) -> str:
    """Stores date, generation, signal and value from every `[[signals]]` entry. Returns the recipe."""
    project = workspace.project
    plain = [entry for entry in project.signals if not project.entries_behind(entry)]
    attached = [
        (behind, entry.signal) for entry in project.signals for behind in project.entries_behind(entry)
    ]

    def read() -> StoredSeries:
        parts = [_read_signals(workspace, entry) for entry in plain]
        parts += [as_signal(workspace, settings, name) for settings, name in attached]
        table = pd.DataFrame()
        if tables := [part.table for part in parts if "date" in part.table]:
            rows = pd.concat(tables)
            table = rows.groupby(["date", "generation", "signal"], as_index=False)["value"].sum()
        return StoredSeries(table, {"warnings": [text for part in parts for text in part.warnings]})

    entries = [*plain, *(settings for settings, _ in attached)]
    days, names = [item.launch for item in project.generations], [name for _, name in attached]
    return _sync(workspace, "signal_values", entries, read, code_digest(load_signals), days, names)


def _read_signals(workspace: Workspace, entry: SignalFile) -> Reading:
    """A line's row without a generation goes where a comment of that day would."""
    project, reading = workspace.project, files.read_signals(workspace.path(entry.file), entry)
    announce("signals", entry.file, reading)
    rows = reading.table
    given = rows["generation"].fillna(entry.generation) if entry.generation else rows["generation"]
    if given.isna().any():
        if project.is_catalogue:
            raise InputError(
                f"{entry.file} has no generation column to say which launch each row is about. Add one, name "
                f"it with {column_setting('generation')}, or set generation in its [[signals]] entry."
            )
        names = assign_generations(rows["date"], None, None, workspace.launches())["generation"]
    else:
        known = {name: project.generation_named(name) for name in given.unique()}
        names = given.map({name: item.name for name, item in known.items() if item})
        if unknown := [name for name, item in known.items() if item is None]:
            reading.warnings.append(
                f"{entry.file}: left out the rows of {listed(unknown, 3)}, which the project does not list."
            )
    return replace(reading, table=rows.assign(generation=names.astype("str")).dropna(subset="generation"))


def _spellings(workspace: Workspace) -> list[str]:
    return [name for item in workspace.project.generations for name in (item.name, *item.aliases)]


def _sync(
    workspace: Workspace,
    name: SeriesName,
    entries: Sequence[FileSource],
    read: Callable[[], StoredSeries],
    *made_from: object,
) -> str:
    recipe = "none"
    if entries:
        names = [(item.name, item.aliases) for item in workspace.project.generations]
        sources = [(workspace.hash_input(entry.file), entry.model_dump()) for entry in entries]
        recipe = fingerprint(sources, names, made_from)
    sync_series(workspace.database, name, recipe, read)
    return recipe


def _with_proper_names(workspace: Workspace, file: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table with each generation under its name in the project file."""
    path, project = workspace.path(file), workspace.project
    names = {}
    for given in table["generation"].dropna().unique():
        generation = project.generation_named(given)
        if generation is None:
            where = "" if project.is_catalogue else " in launchcast.toml"
            raise InputError(f"{path}: {project.unknown_generation(given)}{where}.")
        names[given] = generation.name
    return table.assign(generation=table["generation"].map(names).astype("str"))
