"""Loads a project's sales and prices into the store, unless their files are as they were."""

from typing import Literal

import pandas as pd

from flows.project.cache import code_digest
from flows.project.workspace import Workspace
from storage import files
from storage.errors import InputError
from storage.files.options import FileSource
from storage.fingerprints import fingerprint
from storage.store.series import StoredSeries, sync_series


def load_sales(workspace: Workspace) -> StoredSeries:
    """period, generation, units; the details hold the `period` and the reader's `warnings`."""
    settings = workspace.project.sales

    def read() -> StoredSeries:
        reading = files.read_sales(workspace.path(settings.file), settings, generations=_spellings(workspace))
        table = _with_proper_names(workspace, settings.file, reading.table)
        return StoredSeries(table, {"period": reading.period, "warnings": reading.warnings})

    return sync_series(workspace.database, "sales", _recipe(workspace, "sales"), read)


def load_prices(workspace: Workspace) -> StoredSeries:
    """period, generation, price; empty if the project has none."""
    settings = workspace.project.prices

    def read() -> StoredSeries:
        if settings is None:
            return StoredSeries(pd.DataFrame(), {"warnings": []})
        reading = files.read_prices(
            workspace.path(settings.file), settings, generations=_spellings(workspace)
        )
        table = _with_proper_names(workspace, settings.file, reading.table)
        # A price without a generation is the whole line's.
        names = pd.DataFrame({"generation": [item.name for item in workspace.project.generations]})
        common = table[table["generation"].isna()].drop(columns="generation").merge(names, how="cross")
        table = pd.concat([table.dropna(subset="generation"), common])
        return StoredSeries(table.drop_duplicates(["period", "generation"]), {"warnings": reading.warnings})

    return sync_series(workspace.database, "prices", _recipe(workspace, "prices"), read)


def _spellings(workspace: Workspace) -> list[str]:
    return [name for item in workspace.project.generations for name in (item.name, *item.aliases)]


def _recipe(workspace: Workspace, name: Literal["sales", "prices"]) -> str:
    settings: FileSource | None = getattr(workspace.project, name)
    if settings is None:
        return "none"
    names = [(item.name, item.aliases) for item in workspace.project.generations]
    content = workspace.hash_input(settings.file)
    return fingerprint(content, settings.model_dump(), names, code_digest("storage/files", "flows"))


def _with_proper_names(workspace: Workspace, file: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table with each generation under its name in the project file."""
    path, project = workspace.path(file), workspace.project
    names = {}
    for given in table["generation"].dropna().unique():
        found = project.generation_named(given)
        if found is None:
            raise InputError(f"{path}: {project.unknown_generation(given)} in launchcast.toml.")
        names[given] = found.name
    return table.assign(generation=table["generation"].map(names).astype("str"))
