"""One line on what a read took from a file, so that a user can see at a glance if it was the wrong thing."""

from __future__ import annotations

import logging

import pandas as pd

from storage.files.periods import period_text
from storage.files.reading import COLUMNS_NOTE, Reading, Source, file_name

_TIME_COLUMNS = ("period", "posted_at", "joined_at", "launch", "date")
_AMOUNTS = ("units", "adopters", "value")

log = logging.getLogger("launchcast")


class Overview:
    """Gathered while a file's parts go by."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._rows = self._rejected = 0
        self._extremes: list[object] = []
        self._period = self._contents = self._columns = ""

    def add(self, part: Reading) -> None:
        table = part.table
        # A rejected comment may have kept its place.
        kept = table.index.isin(part.rejected["row"]).sum() if self._kind == "comments" else 0
        self._rows += len(table) - int(kept)
        self._rejected += len(part.rejected)
        self._period = f" by {part.period}" if part.period else ""
        for name in _TIME_COLUMNS:
            if name in table and table[name].dtype.kind in "Mif" and table[name].notna().any():
                self._extremes += [table[name].min(), table[name].max()]
        for name in _AMOUNTS if self._kind != "launches" else ():
            if name in table:
                products = table["generation"].nunique() if "generation" in table else 0
                total = f"{table[name].sum():,.2f}".rstrip("0").rstrip(".")
                self._contents = f", totalling {total}" + f" over {products:,} products" * (products > 1)
        self._columns = next((note for note in part.notes if note.startswith(COLUMNS_NOTE)), self._columns)

    def __str__(self) -> str:
        times = pd.Series(self._extremes)
        span = f", from {period_text(times.min())} to {period_text(times.max())}" if len(times) else ""
        rows = f"{self._rows:,} row{'s' * (self._rows != 1)}"
        return (
            f"Read {rows} as {self._kind}{self._period}{span}{self._contents}; {self._rejected:,} rejected. "
            f"{self._columns}"
        ).strip()

    def announce(self, source: Source) -> None:
        """On a terminal it stays, where other progress gives way to the next step's."""
        log.info("%s: %s", file_name(source), self, extra={"stays": True})


def overview(kind: str, reading: Reading) -> Overview:
    whole = Overview(kind)
    whole.add(reading)
    return whole


def announce(kind: str, source: Source, reading: Reading) -> None:
    overview(kind, reading).announce(source)
