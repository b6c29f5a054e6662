"""Content hashes, by which a step knows that its inputs have not changed."""

import hashlib
import json
from pathlib import Path

from storage.errors import InputError


def fingerprint(*parts: object) -> str:
    """A hash of JSON-like parts; dates and other values count as their text."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Put the file there, or correct or remove its entry in "
            "launchcast.toml."
        ) from error
