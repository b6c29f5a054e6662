"""A file's bytes, unpacked and within the limits. Content decides the format, not the file's name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import zstandard

from storage.errors import InputError
from storage.files import limits

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, zstandard.ZstdError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ZSTD_WINDOW = 1 << 31  # Reddit's dumps are packed with the largest window there is


@contextmanager
def stored(path: Path, limit: int) -> Iterator[Path]:
    """A path that can be read more than once: `path` itself, or a copy of what a pipe delivers."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(path.open("rb"))
        except FileNotFoundError:
            raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
        except IsADirectoryError:
            raise InputError(f"{path} is a folder. Name one of the files in it.") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"{path} cannot be opened: {cause}. Check its name and permissions.") from None
        if not path.is_file():
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "piped"
            with copy.open("wb") as target:
                shutil.copyfileobj(_Metered(stream, str(path), limit, limit), target)
            yield copy
            return
        size = os.fstat(stream.fileno()).st_size
        if size > limit:
            raise too_large(str(path), f"is {limits.size_text(size)}", limit)
        yield path


def too_large(name: str, fact: str, limit: int) -> InputError:
    return InputError(
        f"{name} {fact}; the limit for such a file is {limits.size_text(limit)}. "
        "Split it, or leave out the columns that are not needed."
    )


def check_unpacked(name: str, packed: int, unpacked: int, limit: int) -> None:
    if unpacked > limit:
        raise too_large(name, "is too large once decompressed", limit)
    if unpacked > limits.PACKING_RATIO_FROM and unpacked > limits.PACKING_RATIO * packed:
        raise InputError(
            f"{name} decompresses to more than {limits.PACKING_RATIO} times its size, which is the limit. "
            "If it is what you meant to read, decompress it first."
        )


@contextmanager
def unpacked(path: Path, name: str, limit: int) -> Iterator[io.BufferedReader]:
    """The file's content, out of its gzip, zstd, bzip2, xz or zip wrapping."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        start = stream.peek(10)[:10]
        if start.startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=stream)
        elif start.startswith(b"\x28\xb5\x2f\xfd") or start[1:4] == b"\x2a\x4d\x18":
            stream = _Zstd(stream)
        elif start.startswith(b"BZh") and start[4:] == b"1AY&SY":
            stream = bz2.BZ2File(stream)
        elif start.startswith(b"\xfd7zXZ"):
            stream = lzma.LZMAFile(stream)  # noqa: SIM115
        elif start.startswith(b"PK\x03\x04"):
            stream = _only_member(stream, name)
        stack.callback(stream.close)
        yield io.BufferedReader(_Metered(stream, name, path.stat().st_size, limit), limits.MEGABYTE)


def _only_member(stream: IO[bytes], name: str) -> IO[bytes]:
    try:
        archive = zipfile.ZipFile(stream)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            stream.seek(0)
            return stream
        files = [
            member
            for member in archive.namelist()
            if not member.endswith(("/", ".DS_Store")) and not member.startswith("__MACOSX")
        ]
        if len(files) == 1:
            return archive.open(files[0])
    except (*_DAMAGE, RuntimeError, ValueError) as error:
        raise damaged(name, error) from None
    raise InputError(f"{name} is an archive of {len(files)} files. Unpack it, and name the one to read.")


def damaged(name: str, cause: object) -> InputError:
    detail = " ".join(str(cause).split())[:160].rstrip(".")
    return InputError(f"{name} is damaged, locked or cut short ({detail}). Save or download it again.")


class _Metered(io.RawIOBase):
    def __init__(self, stream: Any, name: str, packed: int, limit: int) -> None:
        self._stream, self._name, self._packed, self._limit = stream, name, packed, limit
        self._count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self._stream.readinto(buffer)
        except _DAMAGE as error:
            raise damaged(self._name, error) from None
        self._count += count
        check_unpacked(self._name, self._packed, self._count, self._limit)
        return count


class _Zstd(io.RawIOBase):
    """Reads frame after frame. The library's own reader takes a file that is cut short for a whole one."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._pieces = self._unpack(stream)
        self._rest = memoryview(b"")

    @staticmethod
    def _unpack(stream: IO[bytes]) -> Iterator[bytes]:
        decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW)
        frame = decompressor.decompressobj()
        # Small steps, since each byte can unpack to 32 kB.
        while packed := (frame.unused_data if frame.eof else b"") or stream.read(2048):
            if frame.eof:
                frame = decompressor.decompressobj()
            if piece := frame.decompress(packed):
                yield piece
        if not frame.eof:
            raise EOFError("it ends in the middle of a zstd frame")

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count
