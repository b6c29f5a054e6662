"""A file as the models would get it, with a description of how it was read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from diffusion.analysis import Analysis
from storage import files
from storage.atomic import replacing
from storage.errors import InputError
from storage.files.export import to_csv, to_excel
from storage.files.options import ReadOptions
from storage.files.overview import Overview
from storage.files.reading import COLUMNS_NOTE, Reading, Source, merge_rejections, quoted

KINDS = ("comments", "sales", "prices", "launches", "signals", "curve", "campaign", "survey")


def read_parts(
    source: Source, kind: str, options: ReadOptions, period: str | None = None, sum: bool = False
) -> Iterator[Reading]:
    """The rows that were accepted. Comments come in several parts, and anything else in one."""
    if kind not in KINDS:
        raise InputError(f"--as cannot be {quoted(kind)}: expected one of {', '.join(KINDS)}.")
    if period not in (None, "day", "week", "month", "quarter", "year"):
        raise InputError(f"--period cannot be {quoted(period)}: expected day, week, month, quarter or year.")
    if sum and kind != "sales":
        raise InputError(f"--sum adds up sales, and not {kind}. Leave it out.")
    if kind == "comments":
        for part in files.iter_comments(source, options):
            yield replace(part, table=part.table.drop(index=part.rejected["row"], errors="ignore"))
    elif kind == "campaign":
        from storage.files.campaign import read_campaign

        yield read_campaign(source, options)
    elif kind == "launches":
        reading = files.read_launches(source, options)
        yield replace(reading, table=reading.table.assign(aliases=reading.table["aliases"].map("; ".join)))
    elif kind == "signals":
        yield files.read_signals(source, options)
    elif kind == "survey":
        yield files.read_survey(source, options)
    elif kind == "curve":
        yield files.read_curve(source, options, period=period)
    else:
        sales = kind == "sales"
        reading = (
            files.read_sales(source, options, period=period, sum=sum)
            if sales
            else files.read_prices(source, options)
        )
        total = reading.table["generation"].isna().all()
        yield replace(reading, absent=("generation",)) if total else reading


class Description:
    """Gathers what there is to say of a file while its parts go by."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._overview = Overview(kind)
        self._columns: list[str] = []
        self._parts: list[Reading] = []

    def add(self, part: Reading) -> pd.DataFrame:
        """Take note of `part`, and return the columns of it that the file has."""
        table = part.table.drop(columns=list(part.absent))
        if self._parts:  # in JSON Lines a field can turn up late, but CSV has one header
            table = part.table[self._columns]
        self._columns = list(table.columns)
        self._overview.add(part)
        self._parts.append(replace(part, table=pd.DataFrame()))
        return table

    def analysis(self, table: pd.DataFrame) -> Analysis:
        last, rejected = self._parts[-1], merge_rejections(part.rejected for part in self._parts)
        notes = [note for part in self._parts for note in part.notes]
        return Analysis(
            {"kind": self._kind, "period": last.period, "is_index": last.is_index, "notes": notes},
            {"rows": table.reset_index(drop=True), "rejected": rejected},
            [str(self._overview), *(note for note in notes if not note.startswith(COLUMNS_NOTE))],
            [warning for part in self._parts for warning in part.warnings],
        )


def read_file(
    source: Source, kind: str, options: ReadOptions, period: str | None = None, sum: bool = False
) -> Analysis:
    description = Description(kind)
    parts = list(read_parts(source, kind, options, period, sum))
    tables = [description.add(replace(part, absent=parts[-1].absent)) for part in parts]
    return description.analysis(pd.concat(tables))


def save_table(table: pd.DataFrame, path: Path, source: Path) -> None:
    """Write `table` for a spreadsheet: Excel if the name ends in .xlsx, and otherwise CSV."""
    if path.exists() and path.samefile(source):
        raise InputError(f"--out {path} is the file being read. Choose another name.")
    with replacing(path) as stream:
        stream.write(to_excel({"Data": table}) if path.suffix.lower() == ".xlsx" else to_csv(table, bom=True))
