"""Makes a project from a backup. It overwrites nothing, and leaves nothing behind if it fails."""

from __future__ import annotations

import os
import shutil
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import tomlkit

from diffusion.analysis import Analysis
from flows.project.workspace import Workspace
from flows.steps.backup import up_to
from storage.errors import InputError
from storage.project import archive
from storage.project.file import HOME, PROJECT_FILE
from storage.store import runs
from storage.store.copying import copy_store, is_empty
from storage.store.database import STORE_FILE, Database

_ELSEWHERE = ("LAUNCHCAST_DATABASE_URL", "LAUNCHCAST_FITS_URL")


def restore(file: Path, folder: Path, *, local: bool) -> Analysis:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        held = "holds a project" if (folder / PROJECT_FILE).exists() else "is not an empty folder"
        raise InputError(f"{folder} {held}, and restore overwrites nothing. Name a new folder.")
    if local and (variable := next(filter(os.environ.get, _ELSEWHERE), None)):
        raise InputError(f"{variable} names a store elsewhere. Unset it to restore with --local.")
    was_there = folder.exists()
    with archive.opened(file) as (members, manifest):
        _claim(folder)
        try:
            warnings = _unpack(members, manifest, folder, local)
            with closing(Workspace(folder)) as workspace:
                _fill_store(members, manifest, workspace)
                newest = runs.newest_run(workspace.database, runs.PUBLISHED)
        except BaseException as error:
            for path in list(folder.iterdir()) if was_there else [folder]:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            if isinstance(error, OSError):
                raise InputError(f"Cannot restore to {folder}: {error.strerror or error}.") from error
            raise
    values = {"folder": str(folder), "made_at": manifest.made_at, "run": newest and newest.id}
    sentence = (
        f"Restored {manifest.project} to {folder}, as it was on {manifest.made_at:%Y-%m-%d at %H:%M} UTC, "
        f"{up_to(newest)}."
    )
    return Analysis(values, {}, [sentence], warnings)


def _claim(folder: Path) -> None:
    """Of two restores to one folder, the second stops here, and so clears nothing away."""
    try:
        (folder / HOME).mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot restore to {folder}: {error.strerror}. Name another folder.") from error


def _unpack(members: zipfile.ZipFile, manifest: archive.Manifest, folder: Path, local: bool) -> list[str]:
    """The project file comes last, so that a folder which has one is whole."""
    _extract(members, archive.STORE, folder / HOME / STORE_FILE)
    for name, changed in manifest.files.items():
        if name != PROJECT_FILE:
            _extract(members, archive.FILES + name, folder / name)
            os.utime(folder / name, ns=(changed, changed))
    if PROJECT_FILE not in manifest.files:
        raise zipfile.BadZipFile(f"it lacks {PROJECT_FILE}")
    settings = members.read(archive.FILES + PROJECT_FILE)
    gone = {
        old: new for old, new in manifest.outside.items() if not (folder / Path(old).expanduser()).is_file()
    }
    if gone or local:
        document = tomlkit.parse(settings.decode("utf-8-sig"))
        _rename(document, gone)
        if local:
            document.pop("store", None)
        settings = document.as_string().encode()
    (folder / PROJECT_FILE).write_bytes(settings)
    return [f"{old} is not there, so the project now reads its copy, {new}." for old, new in gone.items()]


def _extract(members: zipfile.ZipFile, name: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with members.open(name) as content, path.open("xb") as target:
        shutil.copyfileobj(content, target)


def _rename(table: Any, names: dict[str, str]) -> None:
    for key, value in list(table.items() if isinstance(table, dict) else enumerate(table)):
        if isinstance(value, dict | list):
            _rename(value, names)
        elif isinstance(value, str) and value in names:
            table[key] = names[value]


def _fill_store(members: zipfile.ZipFile, manifest: archive.Manifest, workspace: Workspace) -> None:
    database, home = workspace.database, workspace.folder / HOME
    with database.exclusive():
        if not database.is_sqlite and not is_empty(database):
            raise InputError(
                f"The schema {workspace.project.database_schema()} at {database.address} holds a project, "
                "and restore overwrites nothing. Point LAUNCHCAST_DATABASE_URL at an empty database, or use "
                "--local to keep the store in the folder."
            )
        for name in manifest.fits:
            if not workspace.fits.has(name):
                workspace.fits.write(name, members.read(archive.FITS + name))
        if not database.is_sqlite:
            with closing(Database(home)) as unpacked:
                copy_store(unpacked, database)
            (home / STORE_FILE).unlink()
