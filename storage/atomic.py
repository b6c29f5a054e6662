"""Writes that a reader never sees half done."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from storage.errors import InputError


@contextmanager
def replacing(target: str | os.PathLike[str], *, private: bool = False) -> Iterator[IO[bytes]]:
    """A stream that replaces the file whole or not at all. A pipe is written to as it is.

    Only its owner can read a `private` file.
    """
    path = Path(target)
    partial = path.resolve().with_name(f".{uuid.uuid4().hex}.partial")
    try:
        is_pipe = path.exists() and not path.is_file() and not path.is_dir()
        if private and not is_pipe:
            partial.touch(0o600)
        with (path if is_pipe else partial).open("wb") as stream:
            yield stream
        if not is_pipe:
            partial.replace(path.resolve())
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Name a writable file.") from error
    finally:
        if partial.exists():
            partial.unlink()


def write_atomically(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def new_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {path}: {error.strerror}. Name another.") from error
