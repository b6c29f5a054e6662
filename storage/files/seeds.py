"""A seeds file: TOML with a list of words for each topic."""

from __future__ import annotations

import os
from pathlib import Path

from storage.errors import InputError
from storage.files.toml import parse_toml

_EXAMPLE = 'Write a line per topic, such as price = ["cheap", "too expensive"].'
_MOST_BYTES = 1_000_000


def read_seeds(path: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Each topic's words. They may stand under [seeds] or [topics.seeds], so a project file serves too."""
    document = parse_toml(_read_bytes(Path(path)), path, _advice)
    for section in ("topics", "seeds"):
        if isinstance(document.get(section), dict):
            document = document[section]
    if isinstance(document.get("sales"), dict):
        raise InputError(f"{path} is a project file without [topics.seeds]. Add them, or leave --seeds out.")
    if not document:
        raise InputError(f"{path} names no topics. {_EXAMPLE}")
    for topic, words in document.items():
        if not isinstance(words, list) or not all(isinstance(word, str) and word.strip() for word in words):
            raise InputError(f"{path}: the topic {topic!r} is not a list of words in quotes. {_EXAMPLE}")
    return document


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the seeds in {path}: {error.strerror}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is too large to be a seeds file. {_EXAMPLE}")
    return content


def _advice(text: str) -> str:
    hint = 'Use straight quotes (").' if set(text) & set("“”„‘’") else "Quote a name that has a space."
    return f"{_EXAMPLE} {hint}"
