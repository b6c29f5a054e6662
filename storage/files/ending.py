"""How a text table ends, which shows whether it was cut off."""

import re
from pathlib import Path
from typing import Literal

# The last line has its newline, lacks it, or also stops at an earlier column than the line before.
Ending = Literal["ended", "unended", "short"]


def file_ending(path: Path) -> Ending | None:
    """None for a workbook or the like, which cannot be read at all once it is cut off."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return None
    content = path.read_bytes().replace(b"\0", b"")  # of UTF-16
    if content.endswith((b"\n", b"\r")):
        return "ended"
    lines = [re.sub(rb'"[^"]+"?', b"x", line.replace(b'""', b"")) for line in content.splitlines()[-2:]]
    if len(lines) < 2:
        return "unended"
    delimiter = next((mark for mark in (b"\t", b";", b"|") if mark in lines[0]), b",")
    before, last = (line.rstrip(delimiter + b" ").count(delimiter) for line in lines)
    return "short" if last < before else "unended"
