"""Fits as versioned npz files, named after what they were made from, in any fsspec location."""

import io
import json
import logging
import uuid
import zipfile
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import fsspec
import numpy as np

from storage.errors import InputError

FORMAT_VERSION = 1
_VERSION_KEY = "__format__"

Arrays = dict[str, np.ndarray]

log = logging.getLogger("launchcast")


class FitFiles:
    """A file is named `<kind>/<fingerprint>`. It appears whole or not at all, and never holds a pickle."""

    def __init__(self, location: str) -> None:
        try:
            if "://" in location:
                self._files, self._root = fsspec.core.url_to_fs(location)
            else:  # fsspec would read `::` in a folder's name as a chain of URLs
                self._files, self._root = fsspec.filesystem("file"), location
        except (ImportError, ValueError) as error:
            protocol = location.partition("://")[0]
            raise InputError(f"Fits cannot be kept at a {protocol}:// location: {error}.") from error

    def _path(self, name: str) -> str:
        return f"{self._root.rstrip('/')}/{name}.npz"

    def has(self, name: str) -> bool:
        return bool(self._files.exists(self._path(name)))

    def save(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        content = io.BytesIO()
        members: dict[str, Any] = {**arrays, _VERSION_KEY: np.array(FORMAT_VERSION)}
        np.savez(content, allow_pickle=False, **members)
        self.write(name, content.getvalue())

    def write(self, name: str, content: bytes) -> None:
        path = self._path(name)
        self._files.makedirs(path.rpartition("/")[0], exist_ok=True)
        partial = f"{path}.{uuid.uuid4().hex}.partial"
        self._files.pipe_file(partial, content)
        self._files.mv(partial, path)

    def read(self, name: str) -> bytes | None:
        try:
            return self._files.cat_file(self._path(name))
        except FileNotFoundError:
            return None

    def load(self, name: str) -> Arrays | None:
        """None if the file is absent or damaged: either way the step that made it can run again."""
        if (content := self.read(name)) is None:
            return None
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as stored:
                arrays = dict(stored)
            version = int(arrays.pop(_VERSION_KEY))
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, KeyError):
            log.warning("The stored fit %s is damaged and will be made again", name)
            return None
        if version > FORMAT_VERSION:
            raise InputError(
                f"The fit {name} was written by a newer Launchcast. Upgrade Launchcast to open it."
            )
        return arrays

    def names(self) -> set[str]:
        return {name.removesuffix(".npz") for name in self._listing() if name.endswith(".npz")}

    def remove_unfinished(self) -> None:
        """What a writer left when it was killed. No other may be at work."""
        for name in self._listing():
            if name.endswith(".partial"):
                self._files.rm_file(f"{self._root.rstrip('/')}/{name}")

    def _listing(self) -> list[str]:
        paths = self._files.find(self._root, maxdepth=2)
        return ["/".join(path.split("/")[-2:]) for path in paths]

    def remove(self, names: Collection[str]) -> None:
        for path in map(self._path, names):
            if self._files.exists(path):
                self._files.rm_file(path)


def pack_json(document: object) -> np.ndarray:
    """A JSON document as an array, to sit in a fit's file."""
    return np.frombuffer(json.dumps(document, allow_nan=False).encode(), np.uint8)


def unpack_json(array: np.ndarray) -> Any:
    return json.loads(array.tobytes())
