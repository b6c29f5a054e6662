"""Opens a source of any format as a `Grid`."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import Grid
from storage.files.delimited import Recognise, read_delimited
from storage.files.encoding import STRAY_BYTES, find_encoding
from storage.files.options import ReadOptions
from storage.files.reading import Source
from storage.files.records import PREAMBLE, SCRIPT, read_frame, read_json, read_parquet
from storage.files.unpack import stored, too_large, unpacked
from storage.files.workbook import read_workbook

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|-?[\d.]+\s*,))')
_MARKUP_START = re.compile(r"\s*<(?:!doctype|html|\?xml|table|rss|feed)", re.IGNORECASE)
_LFS_POINTER = "version https://git-lfs"


@contextmanager
def open_grid(source: Source, options: ReadOptions, recognise: Recognise, limit: int) -> Iterator[Grid]:
    if isinstance(source, pd.DataFrame | pd.Series):
        yield read_frame(pd.DataFrame(source))
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, but got {type(source).__name__}.")
    name = os.fspath(source)
    with stored(Path(os.path.expanduser(name)), limit) as path:  # noqa: PTH111 (Path's own can raise)
        with unpacked(path, name, limit) as stream:
            start = stream.peek(4)[:4]
            if start == b"PAR1":
                with path.open("rb") as plain:
                    content = plain if plain.peek(4)[:4] == start else io.BytesIO(_whole(stream, name))
                    yield read_parquet(content, name, path.stat().st_size, limit)
                return
            if start in _WORKBOOK_STARTS:
                yield read_workbook(_whole(stream, name), name, options.sheet, recognise)
                return
            encoding, warnings = find_encoding(stream, name, options.encoding)
        with unpacked(path, name, limit) as stream:
            opening = stream.peek(4096)[:4096].decode(encoding, "ignore").lstrip("\ufeff")
            if _MARKUP_START.match(opening) or opening.startswith(_LFS_POINTER):
                what = "a Git LFS pointer" if opening.startswith(_LFS_POINTER) else "a web page or XML"
                raise InputError(f"{name} is {what}, not a table. Fetch the data itself, as CSV or Excel.")
            text = io.TextIOWrapper(stream, encoding, STRAY_BYTES)
            data = SCRIPT.sub("", PREAMBLE.sub("", opening.replace("\r", "\n")))
            if _JSON_START.match(data) and options.delimiter is None:
                grid = read_json(text, name)
            else:
                grid = read_delimited(text, name, options.delimiter, recognise)
            grid.warnings += warnings
            grid.notes.insert(0, f"The text is {encoding}.")
            yield grid


def _whole(stream: io.BufferedReader, name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(limits.MEGABYTE):
        if content.write(block) and content.tell() > limits.WHOLE_BYTES:
            raise too_large(name, "cannot be streamed and is too large", limits.WHOLE_BYTES)
    return content.getvalue()
