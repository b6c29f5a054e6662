"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re
from typing import IO

from storage.errors import InputError
from storage.files.limits import MEGABYTE
from storage.files.options import setting

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "euc_jp", "gb18030", "cp949", "cp950", "mac_roman", "cp850",
]  # fmt: skip
_EVIDENCE_BYTES = 100_000
_NOT_ASCII_LINE = re.compile(rb"^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", re.MULTILINE)
# What Western text does not hold: runs of accented letters, and symbols or capitals inside words.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\x00-\x7f\xa0]{5}|[^\W\d][¹³¿¥£¯±¶ƒ‡ˆ‰¤¦¨¬¸¼¾][^\W\d]|[a-z][ŽŠŸŒÀ-Þ][a-z]|[ƒðþýÐÞÝ]"
)
_COMMON_KANJI = re.compile("[年月日期売上販台数価格世代本文件名投稿週円計]")
STRAY_BYTES = "launchcast-stray-bytes"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows)


def find_encoding(stream: IO[bytes], name: str, given: str | None) -> tuple[str, list[str]]:
    """The encoding, and a warning if it is a guess. Reads to the end, so that damage shows before any row."""
    block = stream.read(MEGABYTE)
    marked = next((encoding for mark, encoding in _MARKS if block.startswith(mark)), None)
    certain = marked or given or _wide_encoding(block)
    if not (certain or "").startswith(("utf-16", "utf-32")) and _is_binary(block[:4096]):
        raise InputError(
            f"{name} is not a table in a known format. Save it as CSV, Excel, JSON, JSON Lines or Parquet."
        )
    decoder = codecs.getincrementaldecoder(certain or "utf-8")()
    evidence, line, bad_line = b"", 1, None
    while True:
        if bad_line is None:
            try:
                line += decoder.decode(block, final=not block).count("\n")
            except UnicodeError as error:
                bad_line = line + block[: getattr(error, "start", 0)].count(b"\n")
        if len(evidence) < _EVIDENCE_BYTES and not block.isascii():
            evidence += b"\n".join(_NOT_ASCII_LINE.findall(block.replace(b"\r", b"\n"))) + b"\n"
        if not block:
            break
        block = stream.read(MEGABYTE)
    if bad_line is None:
        return certain or "utf-8", []
    remedy = f"name its encoding with {setting('encoding', 'cp1252', 'cp932')}"
    if marked == "utf-8" or (not certain and _mostly_utf8(evidence)):
        return "utf-8", [
            f"{name} is UTF-8 but for some bytes, first in line {bad_line}, which were read as Windows-1252. "
            "Check that line."
        ]
    guess = None if certain else _code_page(evidence[: evidence.rfind(b"\n", 0, _EVIDENCE_BYTES) + 1 or None])
    if guess is None:
        raise InputError(
            f"{name}, line {bad_line}: this is not {certain or 'UTF-8'} text. Save it as UTF-8, or {remedy}."
        )
    return guess, [f"{name} is not UTF-8 and was read as {guess}. If letters look wrong, {remedy}."]


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark show in where the zero bytes fall."""
    start = start[:4096]
    zeros = [start[offset::4].count(0) / max(1, len(start) // 4) for offset in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.1:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.2 and min(even, odd) < 0.2 * max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_binary(start: bytes) -> bool:
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0") or start))
    return start.startswith((b"%PDF", b"\x89PNG")) or controls > max(4, len(start) // 20)


def _mostly_utf8(evidence: bytes) -> bool:
    text = evidence.decode("utf-8", "replace")
    lines = text.strip("\n").split("\n")
    whole_lines = sum("\ufffd" not in line for line in lines)
    whole_letters = len(re.findall("[^\x00-\x7f\ufffd]", text))
    return whole_lines >= len(lines) / 2 or whole_letters > 2 * text.count("\ufffd")


def _decoded(evidence: bytes, encoding: str) -> str:
    text = evidence.decode(encoding, "replace")
    return text if text.count("\ufffd") <= len(text) // 20_000 else ""  # a block can end inside a character


def _code_page(evidence: bytes) -> str | None:
    for encoding in ("cp932", "euc_jp"):
        foreign = re.sub(r"[\x00-\x7f]", "", _decoded(evidence, encoding))
        telling = len(re.findall("[ぁ-ヿ]", foreign)) + len(_COMMON_KANJI.findall(foreign)) * (
            encoding == "cp932"
        )
        if telling > max(1, 0.2 * len(foreign)):
            return encoding
    western = _decoded(evidence, "cp1252")
    if western and len(_NOT_WESTERN.findall(western)) <= len(re.findall(r"[^\x00-\x7f]", western)) // 30:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=_CODE_PAGES).best()
    # A few foreign words fit several code pages equally well.
    enough = len(re.findall(rb"[\x80-\xff]", evidence)) >= 200
    return best.encoding if best and enough and best.coherence > 0.1 else None
