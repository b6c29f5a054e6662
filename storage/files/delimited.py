"""CSV and its kin. Regular stretches go through pyarrow; the rest through a splitter that forgives."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import Grid
from storage.files.options import setting

BLOCK_CHARACTERS = 8_000_000
HEAD_ROWS = 200
_SPLIT_ROWS = 50_000
_ONE_COLUMN = "\x1f"
_DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_OPEN_QUOTE = re.compile(r' *"(?:[^"]++|"")*+\Z')

Recognise = Callable[[Sequence[str]], int]


def read_delimited(stream: IO[str], name: str, delimiter: str | None, recognise: Recognise) -> Grid:
    """`recognise` counts the known headings in a row, which is the best sign of the right delimiter."""
    text = _read(stream).lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _find_delimiter(text[:100_000], recognise)
    grid = Grid(name, iter(()), delimiter=delimiter)
    if delimiter != _ONE_COLUMN:
        grid.notes.append(f"Fields are separated by {_DELIMITER_NAMES.get(delimiter, delimiter)}.")
    grid.batches = _batches(stream, text, delimiter, grid)
    return grid


def _read(stream: IO[str]) -> str:
    while block := stream.read(BLOCK_CHARACTERS):
        if "\0" in block or "\x1a" in block:  # looking is far quicker than replacing nothing
            block = block.replace("\0", "").replace("\x1a", "")
        if block:
            return block
    return ""


def _find_delimiter(sample: str, recognise: Recognise) -> str:
    scores = {}
    for delimiter in _DELIMITER_NAMES:
        rows = [row for row, _, _ in islice(_split(sample, delimiter), 60) if any(row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        known = max(recognise(row) for row in rows if len(row) > 1)
        if delimiter != " " or (known > 1 and count == len(rows) and width == len(rows[0])):
            scores[delimiter] = (known, count / len(rows))
    if not scores:
        return _ONE_COLUMN
    best = max(scores, key=lambda delimiter: scores[delimiter])
    known, regularity = scores[best]
    first, second, *_ = [*sample.lstrip("\n").split("\n", 2), ""]
    lone_heading = best not in first and second and recognise([first.strip('"')])
    return _ONE_COLUMN if not known and (lone_heading or regularity < 0.5) else best


def _split(text: str, delimiter: str) -> Iterator[tuple[list[str], int, int | None]]:
    """Each row, where it ends, and where it has a quote that never closes.

    A quote that does not close at the end of a field is taken as text, so it cannot swallow later rows.
    """
    mark = re.escape(delimiter)
    pad = "" if delimiter == " " else " *"
    field = re.compile(
        rf'(?:{pad}"((?:[^"]++|"")*+)"{pad}|"((?:[^"\\\n]++|\\.)*+)"|([^{mark}\n]*+))({mark}|\n|\Z)'
    )
    position = 0
    while position < len(text):
        end = text.find("\n", position)
        end = len(text) if end < 0 else end
        line = text[position:end]
        if '"' not in line:
            position = end + 1
            yield line.split(delimiter), position, None
            continue
        row, stray = [], None
        while match := field.match(text, position):
            doubled, escaped, bare, ending = match.groups()
            if doubled is not None:
                row.append(doubled.replace('""', '"'))
            elif escaped is not None:
                row.append(re.sub(r'\\(["\\])', r"\1", escaped))
            else:
                row.append(bare)
                if stray is None and bare.startswith('"') and bare.count('"') % 2:
                    stray = position
            position = match.end()
            if ending != delimiter:
                break
        yield row, position, stray


def _batches(stream: IO[str], text: str, delimiter: str, grid: Grid) -> Iterator[pd.DataFrame]:
    next_row, width, ended, warned = 1, 0, False, False
    while True:
        while not ended and len(text) < 2 * limits.ROW_CHARACTERS:
            more = _read(stream)
            text, ended = text + more, not more
        if ended and text.endswith("\n\n"):  # in a file of one column they would be empty comments
            text = text.rstrip("\n") + "\n"
        if text in ("", "\n"):
            return
        frame, used = _regular_rows(text, delimiter, ended) if width else (None, 0)
        if frame is None:
            rows: list[list[str]] = []
            for row, end, stray in islice(_split(text, delimiter), _SPLIT_ROWS if width else HEAD_ROWS):
                runs_on = not ended and stray is not None and _OPEN_QUOTE.match(text, stray)
                if end - used > limits.ROW_CHARACTERS or runs_on:
                    raise _too_long(grid.name, next_row + len(rows))
                if stray is not None and not warned and delimiter not in ("\t", _ONE_COLUMN):
                    warned = True
                    grid.warnings.append(
                        f"{grid.name}, row {next_row + len(rows)}: a quotation mark opens and never closes, "
                        "so it was read as text. Check that the file is whole."
                    )
                rows.append(row)
                used = end
                if not ended and len(text) - used <= limits.ROW_CHARACTERS:
                    break
            width = width or _head_width(rows, grid.name)
            frame = _padded(rows, width, delimiter)
        frame.index = pd.RangeIndex(next_row, next_row + len(frame))
        next_row += len(frame)
        text = text[used:]
        yield frame


def _too_long(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: the row is longer than {limits.ROW_CHARACTERS:,} characters (the limit for a "
        f"comment is {limits.COMMENT_CHARACTERS:,}). Look for a quotation mark that is never closed, or "
        "shorten the row."
    )


def _head_width(rows: list[list[str]], name: str) -> int:
    """The width of the table: that of the widest early row, unless it is a freak."""
    widths = sorted(map(len, rows))
    usual = widths[len(widths) * 9 // 10]
    if usual > limits.COLUMNS:
        raise InputError(
            f"{name} has {usual:,} columns; the limit is {limits.COLUMNS:,}. Put the periods in rows, or "
            f"name the right delimiter with {setting('delimiter', ';')}."
        )
    return min(widths[-1], 2 * usual + 200)


def _padded(rows: list[list[str]], width: int, delimiter: str) -> pd.DataFrame:
    """Short rows end in missing cells, and what a long row has to spare shares one last cell."""
    cells = [
        [*row, *[None] * (width + 1 - len(row))]
        if len(row) <= width
        else [*row[:width], delimiter.join(row[width:]).strip(delimiter)]
        for row in rows
    ]
    columns = zip(*cells, strict=True)
    return pd.DataFrame({position: pd.array(column, dtype="str") for position, column in enumerate(columns)})


def _regular_rows(text: str, delimiter: str, ended: bool) -> tuple[pd.DataFrame | None, int]:
    """The whole rows of `text` and their length, if they are of one width and quoted by the book."""
    end = len(text) if ended else text.rfind("\n") + 1
    data = text[:end].encode()
    quotes = np.flatnonzero(np.frombuffer(data, np.uint8) == ord('"'))
    count = len(quotes)
    while count % 2 and end:
        earlier = text.rfind("\n", 0, text.rfind('"', 0, end)) + 1
        count -= text.count('"', earlier, end)
        data, end = data[: len(data) - len(text[earlier:end].encode())], earlier
    if not _is_quoted_by_the_book(data, quotes[:count], delimiter):
        return None, 0
    first = next((row for row, _, _ in _split(text, delimiter) if row != [""]), [""])
    if not data or len(first) > limits.COLUMNS:
        return None, 0
    names = [str(position) for position in range(len(first))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None, 0
    return table.to_pandas().set_axis(range(len(names)), axis=1), end


def _is_quoted_by_the_book(data: bytes, quotes: np.ndarray, delimiter: str) -> bool:
    """Quotes open and close by turns, each at a field's edge or doubled. Far quicker than a pattern."""
    outside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    beside = np.frombuffer(data, np.uint8)[outside[(outside >= 0) & (outside < len(data))]]
    return bool(((beside == ord(delimiter)) | (beside == ord("\n")) | (beside == ord('"'))).all())
