"""`launchcast.read`."""

from __future__ import annotations

from typing import Any

from flows.steps.read import read_file
from launchcast.results.read import ReadResult
from storage.files.options import read_options
from storage.files.reading import Source


def read(
    file: Source, kind: str, *, period: str | None = None, sum: bool = False, **reading: Any
) -> ReadResult:
    """Read a file as every other function would, and show what was understood.

    Args:
        file: A path or DataFrame.
        kind: What it holds: "comments", "sales", "prices", "launches", "signals", "curve", "campaign" or
            "survey".
        period: The length of a period of sales or a curve, where the dates leave it open.
        sum: Add up the sales of each period and generation, such as order lines or regions. With `period`, to
            that length.
        **reading: How to read it, such as `date_order="day-first"` or `columns={"units": "iPhone"}`.

    Returns:
        A `Result` with the table as the models would get it, and sentences on how it was read.

    Raises:
        InputError: The file cannot be used, or is ambiguous. The message names the option that settles it.
    """
    return ReadResult(read_file(file, kind, read_options(**reading), period, sum))
