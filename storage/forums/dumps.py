"""Streams Reddit dump files, plain or compressed."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any

import zstandard

from storage.errors import InputError
from storage.forums.notices import unknown_layout
from storage.forums.posts import Post, Step
from storage.forums.reddit import post_of
from storage.forums.settings import ForumSource

POSTS_PER_STEP = 20_000
LINES_PER_STEP = 2_000_000
MAX_LINE = 32 * 2**20
_EXPECTED = "a Reddit dump, with one JSON comment a line that has id, created_utc and body"
_DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zstandard.ZstdError)


@dataclass
class _Findings:
    """What one file's lines have shown, besides their posts."""

    is_dump: bool = False
    unreadable: int = 0
    first_unreadable: int = 0
    is_cut: bool = False


def walk(source: ForumSource, base_dir: Path) -> Iterator[Step]:
    for path in source.local_files(base_dir):
        found = _Findings()
        try:
            with ExitStack() as stack:
                lines = _lines(path, _open(path, stack))
                posts = yield from _read(lines, [name.lower() for name in source.subreddits], found)
        except _DAMAGE as error:
            raise InputError(f"{path}: the file cannot be read ({error}). Download it again.") from error
        if not found.is_dump:
            raise unknown_layout(str(path), _EXPECTED)
        yield Step(posts, _warnings(path, found))


def _read(lines: Iterator[str], subreddits: list[str], found: _Findings) -> Generator[Step, None, list[Post]]:
    """Yield full steps, and return the posts that are left over."""
    posts: list[Post] = []
    line, is_named = "", re.compile("|".join(map(re.escape, subreddits))).search
    for number, line in enumerate(lines, 1):
        # Most of a monthly dump is other subreddits. A sample of those lines tells whether it is a dump.
        if line.strip() and (is_named(line.lower()) or number % 1000 == 1):
            record = _record(line)
            post = post_of(record)
            found.is_dump |= post is not None
            if post is None:
                found.unreadable += 1
                found.first_unreadable = found.first_unreadable or number
            elif not subreddits or str(record.get("subreddit", subreddits[0])).lower() in subreddits:
                posts.append(post)
        if len(posts) == POSTS_PER_STEP or number % LINES_PER_STEP == 0:
            yield Step(posts)
            posts = []
    last = post_of(_record(line))
    found.is_dump |= last is not None
    found.is_cut = last is None and bool(line.strip()) and line[-1] != "\n"
    return posts


def _record(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return None


def _warnings(path: Path, found: _Findings) -> list[str]:
    warnings = []
    if found.unreadable:
        warnings.append(
            f"{path}: lines that are not Reddit comments were skipped: {found.unreadable:,}, "
            f"the first at line {found.first_unreadable:,}."
        )
    if found.is_cut:
        warnings.append(f"{path}: the file ends in the middle of a comment. Its download may be incomplete.")
    return warnings


def _open(path: Path, stack: ExitStack) -> IO[str]:
    stream: Any = stack.enter_context(path.open("rb"))
    magic = stream.peek(6)
    if magic.startswith(b"\x28\xb5\x2f\xfd") or magic[1:4] == b"\x2a\x4d\x18":
        # Even tiny dumps declare a 2 GiB window.
        decompressor = zstandard.ZstdDecompressor(max_window_size=2**31)
        stream = decompressor.stream_reader(stream, read_across_frames=True)
    elif magic.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=stream)
    elif magic.startswith(b"BZh"):
        stream = bz2.BZ2File(stream)
    elif magic.startswith(b"\xfd7zXZ"):
        stream = lzma.LZMAFile(stream)  # noqa: SIM115
    buffered = io.BufferedReader(stream, 2**20)
    is_utf16 = buffered.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return stack.enter_context(io.TextIOWrapper(buffered, "utf-16" if is_utf16 else "utf-8-sig", "replace"))


def _lines(path: Path, stream: IO[str]) -> Iterator[str]:
    """One record a line, also from a saved reply of the archive or a JSON list."""
    lines = _bounded_lines(path, stream)
    first = next(lines, "")
    if not re.match(r'\s*(\[|\{\s*$|\{\s*"data"\s*:)', first):
        yield from chain([first], lines)
        return
    text = first + stream.read(MAX_LINE)
    if len(text) > MAX_LINE:
        raise InputError(f"{path}: one JSON value of over {MAX_LINE // 2**20} MB. Save one comment a line.")
    whole = _record(text)
    for value in map(_record, text.split("\n")) if whole is None else [whole]:
        records = value.get("data", [value]) if isinstance(value, dict) else value
        yield from (json.dumps(record) + "\n" for record in (records if isinstance(records, list) else []))


def _bounded_lines(path: Path, stream: IO[str]) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE), ""), 1):
        if len(line) == MAX_LINE:
            raise InputError(f"{path}, line {number}: over {MAX_LINE // 2**20} MB. Save one comment a line.")
        yield line
