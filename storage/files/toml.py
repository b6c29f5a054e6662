"""TOML as editors save it: with a byte-order mark, in UTF-16, or with any line ending."""

import codecs
import re
import tomllib
from collections.abc import Callable
from typing import Any

from storage.errors import InputError
from storage.files import limits

_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{limits.TOML_DEPTH}}}""",
    re.MULTILINE,
)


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
    too_deep = InputError(
        f"{name} nests lists or tables too deeply; the limit is {limits.TOML_DEPTH} levels. Look for "
        "brackets that open and never close."
    )
    if _LONG_KEY.search(text):  # the parser would take time by the square of its length
        raise too_deep
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}. {advice(text)}") from None
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [document]
    for _ in range(limits.TOML_DEPTH + 1):
        parts = (part.values() if isinstance(part, dict) else part for part in level)
        level = [item for items in parts for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document
