"""TOML as editors save it: with a byte-order mark, in UTF-16, or with any line ending."""

import codecs
import tomllib
from collections.abc import Callable
from typing import Any

from storage.errors import InputError


def toml_text(content: bytes, name: object) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: the text is not UTF-8. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(content: bytes, name: object, advice: Callable[[str], str]) -> dict[str, Any]:
    """`advice(text)` ends the message about a file that is not valid."""
    text = toml_text(content, name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}. {advice(text)}") from None
