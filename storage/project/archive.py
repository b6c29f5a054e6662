"""A backup's file: a zip with a manifest, the project's files, its store as SQLite, and its fits."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import IO

from pydantic import BaseModel, ValidationError

from storage.errors import InputError

FORMAT = 1
MANIFEST, STORE, FILES, FITS = "launchcast-backup.json", "store.db", "project/", "fits/"


class Manifest(BaseModel):
    format: int = FORMAT
    project: str
    made_at: datetime
    files: dict[str, int]  # each one's time of change in nanoseconds, which dates a saved page's "yesterday"
    outside: dict[str, str]  # the path that the project file gives, and where among `files` its copy is
    fits: list[str]


class Writer:
    def __init__(self, stream: IO[bytes]) -> None:
        self._zip = zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1)

    def add(self, name: str, content: IO[bytes]) -> None:
        with self._zip.open(name, "w", force_zip64=True) as member:
            shutil.copyfileobj(content, member)

    def finish(self, manifest: Manifest) -> None:
        self._zip.writestr(MANIFEST, manifest.model_dump_json(indent=1))

    def close(self) -> None:
        self._zip.close()


def is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Damage that shows only as a member is read, in the block, is reported in the same way."""
    try:
        archive = zipfile.ZipFile(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a backup's file.") from error
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise _not_a_backup(path) from error
    with archive:
        try:
            yield archive, _manifest(archive, path)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore another backup.") from error


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    try:
        manifest = Manifest.model_validate_json(archive.read(MANIFEST))
    except (KeyError, ValidationError, RuntimeError) as error:
        raise _not_a_backup(path) from error
    if manifest.format > FORMAT:
        raise InputError(f"{path} was written by a newer Launchcast. Upgrade Launchcast to restore it.")
    for name in (*manifest.files, *manifest.fits):
        parts = PureWindowsPath(name)  # which splits at either slash
        if parts.anchor or ".." in parts.parts or not parts.parts or "\0" in name:
            raise InputError(
                f"{path} holds {name!r}, which would land outside the folder. It was not restored."
            )
    wanted = {STORE, *(FILES + name for name in manifest.files), *(FITS + name for name in manifest.fits)}
    if missing := wanted - set(archive.namelist()):
        raise zipfile.BadZipFile(f"it lacks {min(missing)}")
    return manifest


def _not_a_backup(path: Path) -> InputError:
    return InputError(f"{path} is not a backup, or is cut short. Name a file that `launchcast backup` wrote.")
