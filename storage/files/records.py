"""JSON, JSON Lines, Parquet and DataFrames: the formats whose columns come with names."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import Grid, cell_text
from storage.files.reading import listed, quoted
from storage.files.unpack import check_unpacked, damaged, too_large

BATCH_ROWS = 50_000
PREAMBLE = re.compile(r"\A(?:\s*(?://|#|```).*\n)*")  # comment lines, or the fence of a code block
_BATCH_CHARACTERS = 4_000_000
# A script that only names its data, as in an X archive, or hands it to a function.
SCRIPT = re.compile(r"\A\s*(?:(?:var|let|const|export default) +)?(?:[\w$.]+ *[=(] *)?(?=[\[{])")
_WRAPPERS = (
    "data", "rows", "records", "items", "results", "hits", "children", "comments", "posts", "values", "entry",
    "messages", "reviews", "list",
)  # fmt: skip
_PAGE_KEYS = {"kind", "nextPageToken", "pageInfo", "cursor", "messages", "reviews"}
_REPLIES = ("replies", "replies.comments", "replies.data.children", "children", "comments", "comments.data")


def read_frame(frame: pd.DataFrame) -> Grid:
    frame = _with_index(frame)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).set_axis(_headings(frame), axis=1)
    starts = range(0, max(1, len(frame)), 4 * BATCH_ROWS)
    return Grid("The DataFrame", (frame.iloc[start : start + 4 * BATCH_ROWS] for start in starts), named=True)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that says something, such as the dates, becomes a column."""
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if numbered and (frame.empty or not 1800 <= frame.index.min() <= frame.index.max() <= 2200):
        return frame
    names = [name if name is not None else "" for name in frame.index.names]
    if all(name in frame.columns for name in names):
        return frame
    return frame.reset_index(names=names, allow_duplicates=True)


def _headings(frame: pd.DataFrame) -> list[str]:
    levels = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    return [next(filter(None, map(cell_text, reversed(name))), "") for name in levels]


def read_parquet(source: Any, name: str, size: int, limit: int) -> Grid:
    import pyarrow.parquet

    def batches() -> Iterator[pd.DataFrame]:
        try:
            with pyarrow.parquet.ParquetFile(source, buffer_size=limits.MEGABYTE, pre_buffer=False) as file:
                groups = map(file.metadata.row_group, range(file.num_row_groups))
                check_unpacked(name, size, sum(group.total_byte_size for group in groups), limit)
                row, unpacked = 1, 0
                for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                    batch.validate(full=True)
                    unpacked += batch.nbytes
                    check_unpacked(name, unpacked, unpacked, limit)
                    frame = _with_index(batch.to_pandas(integer_object_nulls=True))
                    frame.index = pd.RangeIndex(row, row + len(frame))
                    row += len(frame)
                    yield frame.set_axis(_headings(frame), axis=1)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise damaged(name, error) from None

    return Grid(name, batches(), named=True, notes=["The file is Parquet."])


def read_json(stream: IO[str], name: str) -> Grid:
    start = stream.read(limits.ROW_CHARACTERS).lstrip("\ufeff")
    start += stream.readline(limits.ROW_CHARACTERS)
    for opening in (PREAMBLE, SCRIPT):  # their lines stay, so that line numbers hold
        start = opening.sub(lambda skipped: "\n" * skipped[0].count("\n"), start, count=1)
    lines = start.removesuffix("\n").split("\n")
    filled = [line.strip() for line in lines[:1000] if line.strip("` \t\r")]
    if (
        len(filled) > 1
        and filled[0].startswith("{")
        and filled[0] != "{"
        and any(map(_is_record, filled[:2]))
    ):
        rest = iter(lambda: stream.readline(limits.ROW_CHARACTERS + 1), "")
        grid = Grid(name, iter(()), named=True, notes=["The file is JSON Lines."])
        grid.batches = _warning_of_nested(_line_batches(chain(lines, rest), grid), grid)
        return grid
    pieces = [start]
    while piece := stream.read(limits.MEGABYTE):
        pieces.append(piece)
        if len(pieces) * limits.MEGABYTE > limits.WHOLE_BYTES:
            raise too_large(name, "is one JSON document, which cannot be streamed", limits.WHOLE_BYTES)
    try:
        return _document_grid(json.loads("".join(pieces).rstrip("`\n ;)"), strict=False), name)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, character {error.colno}: this is not valid JSON ({error.msg}). "
            "Correct it, or export the file again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise _no_table(name) from None


def _is_record(line: str) -> bool:
    try:
        return isinstance(json.loads(line, strict=False), dict)
    except (ValueError, RecursionError):
        return False


def _line_batches(lines: Iterator[str], grid: Grid) -> Iterator[pd.DataFrame]:
    decode = json.JSONDecoder(strict=False).decode
    records: dict[int, dict[str, Any]] = {}
    size = 0
    for row, line in enumerate(lines, 1):
        if len(line) > limits.ROW_CHARACTERS:
            raise InputError(
                f"{grid.name}, row {row}: the line is longer than {limits.ROW_CHARACTERS:,} characters (the "
                f"limit for a comment is {limits.COMMENT_CHARACTERS:,}). Shorten it, or delete it."
            )
        if not line.strip("` \t\n"):
            continue
        try:
            records[row] = _flat(decode(line.strip("\ufeff,\n")))
        except (ValueError, AttributeError, RecursionError):
            records[row] = {}
            grid.rejected.append((row, "the line is not a JSON object"))
        size += len(line)
        if size > _BATCH_CHARACTERS:
            yield _record_frame(records, grid.name)
            records, size = {}, 0
    if records:
        yield _record_frame(records, grid.name)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Nested fields are named as author.name. Reddit's wrapping of each record is dropped."""
    if record.keys() == {"kind", "data"}:
        record = record["data"]
    if dict not in map(type, record.values()) and "comments" not in record:
        return record
    flat = {}
    for key, value in record.items():
        if key == "comments" and isinstance(value, list) and _are_fields(value):
            value = {name: field for part in value for name, field in part.items()}
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": item for inner, item in _flat(value).items()})
        else:
            flat[key] = value
    return flat


def _are_fields(parts: list[Any]) -> bool:
    """Google Play lists a review's parts as [{"userComment": ...}, {"developerComment": ...}]."""
    names = [next(iter(part)) for part in parts if isinstance(part, dict) and len(part) == 1]
    return len(set(names)) == len(parts) and all(
        isinstance(part[name], dict) for part, name in zip(parts, names, strict=True)
    )


def _record_frame(records: dict[int, dict[str, Any]], name: str) -> pd.DataFrame:
    keys = dict.fromkeys(chain.from_iterable(records.values()))
    if len(keys) > limits.COLUMNS or len(keys) * len(records) > limits.SHEET_CELLS:
        raise _no_table(name)
    index = pd.Index(list(records), dtype="int64")
    columns = {key: pd.Series([row.get(key) for row in records.values()], index, object) for key in keys}
    return pd.DataFrame(columns, index)


def _no_table(name: str) -> InputError:
    return InputError(f"{name} holds no table. Write it as a list of objects, one for each row.")


def _document_grid(document: Any, name: str) -> Grid:
    rows = _rows(document, name)
    notes = ["The file is JSON."]
    if rows and all(isinstance(row, list) for row in rows):
        return Grid(name, iter([pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)]), notes=notes)
    if not any(isinstance(row, dict) for row in rows):
        rows = [{"text" if isinstance(rows[0], str) else "value": row} for row in rows]
    records = {number: _flat(row) if isinstance(row, dict) else {} for number, row in enumerate(rows, 1)}
    strays = [
        (number, "it is not a JSON object") for number, row in enumerate(rows, 1) if type(row) is not dict
    ]
    grid = Grid(name, iter(()), named=True, notes=notes, rejected=strays)
    grid.batches = iter(list(_warning_of_nested([_record_frame(records, name)], grid)))
    return grid


def _warning_of_nested(frames: Iterable[pd.DataFrame], grid: Grid) -> Iterator[pd.DataFrame]:
    """The same frames. After the last, the replies that lie within their records are warned of."""
    counts = dict.fromkeys(_REPLIES, 0)
    for frame in frames:
        for key in frame.columns.intersection(_REPLIES):
            lists = [cell for cell in frame[key] if isinstance(cell, list)]
            counts[key] += sum(isinstance(reply, dict) for replies in lists for reply in replies)
        yield frame
    grid.warnings.extend(
        f"{grid.name}: the {count:,} records nested in {quoted(key)} were not read. To count them, export "
        "them as rows of their own."
        for key, count in counts.items()
        if count
    )


def _rows(document: Any, name: str) -> list[Any]:
    """The rows of any layout that pandas writes, or of an API's reply that wraps them."""
    if isinstance(document, list):
        return [row for page in document for row in _rows(page, name)] if _are_pages(document) else document
    if not isinstance(document, dict) or not document:
        raise _no_table(name)
    columns, data = document.get("columns"), document.get("data")
    if isinstance(columns, list) and isinstance(data, list) and all(isinstance(row, list) for row in data):
        return [dict(zip(map(str, columns), row, strict=True)) for row in data]
    tables = [key for key, part in document.items() if _is_table(part)]
    tables = tables or [key for key, part in document.items() if isinstance(part, dict) and _wraps(part)]
    wrappers = [key for key in _WRAPPERS if key in tables or (key == "data" and _nests(document.get(key)))]
    if len(tables) == 1 or len(wrappers) == 1:
        return _rows(document[(tables if len(tables) == 1 else wrappers)[0]], name)
    if tables:
        raise InputError(f"{name} holds several tables: {listed(tables)}. Save the one you want on its own.")
    parts = list(document.values())
    if all(isinstance(part, list) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) for part in parts):
        if not _are_labels(document):
            labels = dict.fromkeys(chain.from_iterable(parts))
            document = {label: {key: part.get(label) for key, part in document.items()} for label in labels}
        counted = all(label.isdigit() and len(label) < 10 for label in document) and "0" in document
        return [row if counted else {"": label, **row} for label, row in document.items()]
    if _are_labels(document):
        return [{"period": label, "value": value} for label, value in document.items()]
    return [document]


def _is_table(part: Any) -> bool:
    return isinstance(part, list) and bool(part) and _nests(part[0])


def _wraps(part: dict[str, Any]) -> bool:
    return any(
        _is_table(part.get(key)) or (isinstance(part.get(key), dict) and _wraps(part[key]))
        for key in _WRAPPERS
    )


def _are_pages(parts: list[Any]) -> bool:
    """Whether these are an API's replies, or several chats, each with rows of its own."""
    return bool(parts) and all(
        isinstance(part, dict) and _PAGE_KEYS & part.keys() and _wraps(part) for part in parts
    )


def _nests(value: Any) -> bool:
    return isinstance(value, dict | list)


def _are_labels(keys: dict[str, Any]) -> bool:
    """Whether the keys name rows (numbers or dates) rather than columns."""
    return all(key.lstrip("Q")[:1].isdigit() for key in keys)
