"""A seeds file: TOML with a list of words for each topic."""

from __future__ import annotations

import codecs
import os
import tomllib
from pathlib import Path

from storage.errors import InputError

_EXAMPLE = 'Write a line per topic, such as price = ["cheap", "too expensive"].'
_MOST_BYTES = 1_000_000


def read_seeds(path: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Each topic's words. They may stand under [seeds] or [topics.seeds], so a project file serves too."""
    text = _read_text(Path(path))
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = 'Use straight quotes (").' if set(text) & set("“”„‘’") else "Quote a name that has a space."
        raise InputError(f"{path} is not valid TOML: {error}. {_EXAMPLE} {hint}") from None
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


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the seeds in {path}: {error.strerror}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is too large to be a seeds file. {_EXAMPLE}")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
