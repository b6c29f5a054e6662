"""Writes a project and its store to one file, while runs and readers carry on."""

from __future__ import annotations

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from diffusion.analysis import Analysis
from diffusion.formatting import counted, named
from flows.project.workspace import Workspace
from storage.atomic import new_folder, replacing
from storage.errors import InputError
from storage.project import archive
from storage.project.file import HOME, PROJECT_FILE
from storage.store import runs
from storage.store.copying import copy_to_file
from storage.store.database import Database, utc_now

BACKUP_LOCK, BACKUP_WORK = "backup", f"{HOME}/backup"

_OUTSIDE = "outside"


def back_up(workspace: Workspace, target: Path) -> Analysis:
    if target.is_file() and target.stat().st_size and not archive.is_backup(target):
        raise InputError(f"{target} is there already, and is not a backup. Name another file.")
    files, outside = _project_files(workspace, target)
    work, began = workspace.folder / BACKUP_WORK, utc_now()
    with workspace.database.exclusive(BACKUP_LOCK):
        shutil.rmtree(work, ignore_errors=True)
        try:
            new_folder(work)
            store = copy_to_file(workspace.database, work)
            with closing(Database(work)) as copy:
                newest = runs.newest_run(copy, runs.PUBLISHED)
            with replacing(target, private=True) as stream, closing(archive.Writer(stream)) as writer:
                with store.open("rb") as content:
                    writer.add(archive.STORE, content)
                times, fits = dict(_add_files(writer, files)), list(_add_fits(writer, workspace))
                name = workspace.project.name
                writer.finish(
                    archive.Manifest(project=name, made_at=began, files=times, outside=outside, fits=fits)
                )
        finally:
            shutil.rmtree(work, ignore_errors=True)
    size = target.stat().st_size
    values = {"file": str(target), "bytes": size, "files": len(times), "fits": len(fits)}
    sentence = (
        f"Backed up {workspace.project.name} to {target} ({size / 1e6:,.1f} MB): "
        f"{counted(len(times), 'file')}, and the store {up_to(newest)}."
    )
    return Analysis(values | {"run": newest and newest.id}, {}, [sentence], _left_out(workspace))


def up_to(newest: runs.Run | None) -> str:
    return f"up to run {newest.id}, as of {newest.as_of}" if newest else "with no forecast yet"


def _project_files(workspace: Workspace, target: Path) -> tuple[dict[str, Path], dict[str, str]]:
    """By name in the backup: all in the folder that is not hidden, and each file that the project names."""
    folder, files = workspace.folder, {PROJECT_FILE: workspace.path(PROJECT_FILE)}
    outside: dict[str, str] = {}
    fits = workspace.path(workspace.project.store.fits or HOME)
    for parent, folders, names in os.walk(folder):
        inner = (Path(parent, name) for name in folders if not name.startswith("."))
        folders[:] = [path.name for path in inner if path != fits and not (path / "pyvenv.cfg").exists()]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if path.is_file() and path != target and not archive.is_backup(path):
                files[path.relative_to(folder).as_posix()] = path
    for name, path in _named_files(workspace).items():
        if path.is_relative_to(folder):
            files[path.relative_to(folder).as_posix()] = path
        else:
            outside[name] = f"{_OUTSIDE}/{len(outside) + 1}/{path.name}"
            while outside[name] in files:
                outside[name] = f"{_OUTSIDE}/{outside[name]}"
            files[outside[name]] = path
    return files, outside


def _named_files(workspace: Workspace) -> dict[str, Path]:
    files = {}
    for text in _texts(workspace.project.for_the_record()):
        with suppress(OSError, RuntimeError):  # most settings are no path at all
            if (path := Path(os.path.normpath(workspace.path(text)))).is_file():
                files[text] = path
    return files


def _texts(settings: object) -> Iterator[str]:
    if isinstance(settings, dict | list):
        for value in settings.values() if isinstance(settings, dict) else settings:
            yield from _texts(value)
    elif isinstance(settings, str):
        yield settings


def _add_files(writer: archive.Writer, files: dict[str, Path]) -> Iterator[tuple[str, int]]:
    for name, path in files.items():
        if content := _open(path):
            with content:
                writer.add(archive.FILES + name, content)
                yield name, os.fstat(content.fileno()).st_mtime_ns


def _open(path: Path) -> IO[bytes] | None:
    try:
        return path.open("rb")
    except FileNotFoundError:  # it was removed a moment ago
        return None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. No backup was written.") from error


def _add_fits(writer: archive.Writer, workspace: Workspace) -> Iterator[str]:
    """After the store, so that each fit which it names exists. One that was pruned since is not needed."""
    for name in sorted(workspace.fits.names()):
        if (content := workspace.fits.read(name)) is not None:
            writer.add(archive.FITS + name, io.BytesIO(content))
            yield name


def _left_out(workspace: Workspace) -> list[str]:
    names = filter(None, (getattr(entry, "folder", None) for entry in workspace.project.comments))
    away = [name for name in names if not workspace.path(name).resolve().is_relative_to(workspace.folder)]
    text = f"The files in {named(away)} are outside the project, and were left out. Their comments are kept."
    return [text] if away else []
