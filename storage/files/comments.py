"""Comment files, streamed."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import DECOMPOSED, as_text, composed, holds_any_byte
from storage.files.comment_columns import AUTHOR_HEADINGS, ROLES, TITLE
from storage.files.dates import OrderEvidence, Stamps, read_stamps, with_clock
from storage.files.markup import MAY_BE_MARKED_UP, plain_text
from storage.files.options import ReadOptions, column_setting
from storage.files.reading import Reading, Source, merge_rejections, quoted, rejection_warning
from storage.files.roles import FALLBACK, Role, naming
from storage.files.table import Table, iter_tables, parse_text

_NO_DATE = pd.Timestamp(0)  # how many exports write a missing date
# In UTF-8, every match of MAY_BE_MARKED_UP or DECOMPOSED starts with one of these.
_ODD_BYTES = b"&<{\xc2\xcc\xcd\xe1\xe3"
_MOJIBAKE = "â€[™œ“”˜]|Ã[©¨¤¶¼±]"


def read_comments(source: Source, options: ReadOptions | None = None, *, authors: bool = False) -> Reading:
    """All of `iter_comments` as one table."""
    parts = list(iter_comments(source, options, authors=authors))
    return Reading(
        pd.concat([part.table for part in parts]),
        [warning for part in parts for warning in part.warnings],
        merge_rejections(part.rejected for part in parts),
        notes=[note for part in parts for note in part.notes],
    )


def iter_comments(
    source: Source, options: ReadOptions | None = None, *, authors: bool = False
) -> Iterator[Reading]:
    """The comments in parts, a row per row of the file and indexed by its number.

    `id`, `posted_at` (UTC) and `generation` are missing where the file has none. An empty comment stays, as
    does a rejected row, undated. Each warning comes once, those that count rows with the last part.
    """
    order, settled = 0, False
    tally = _Tally()
    held: Reading | None = None
    for table in _parts(source, options):
        dates = pd.Series(pd.NaT, table.cells.index, "datetime64[us]")
        rejected = table.rejected
        if "posted_at" in table:
            stamps = _stamps(table)
            if not settled:
                order, settled = _date_order(stamps, table, source)
            parsed = stamps.parsed(table, "posted_at", order)
            dates = parsed.values.mask(parsed.values == _NO_DATE)
            rejected = merge_rejections([rejected, parsed.rejected])
        columns = {
            "id": _optional(table, "id"),
            "posted_at": dates,
            "text": _text(table),
            "generation": _optional(table, "generation"),
        }
        if authors and "author" in table:
            columns["author"] = _optional(table, "author")
        if held is not None:
            yield held
        absent = tuple(role for role in ("id", "generation") if role not in table)
        held = Reading(pd.DataFrame(columns), table.warnings, rejected, notes=table.notes, absent=absent)
        tally.add(held, table.delimiter)
    if held is not None:
        tally.conclude(held, table)
        yield held


def _parts(source: Source, options: ReadOptions | None) -> Iterator[Table]:
    return iter_tables(
        source, options, ROLES, limit=limits.STREAMED_BYTES, spare=[Role("author", AUTHOR_HEADINGS)]
    )


def _stamps(table: Table) -> Stamps:
    cells = table.cells["posted_at"]
    if "time_of_day" in table:
        cells = with_clock(cells, table.cells["time_of_day"])
    return read_stamps(cells, table.options)


def _date_order(stamps: Stamps, table: Table, source: Source) -> tuple[int, bool]:
    """The order of day and month, looking ahead if need be, and whether it holds for later parts."""
    evidence = OrderEvidence()
    evidence.add(stamps)
    is_pipe = isinstance(source, str | Path) and Path(source).exists() and not Path(source).is_file()
    if len(evidence.candidates()) > 1 and not table.options.date_order and not is_pipe:
        for later in _parts(source, table.options):
            if "posted_at" in later and len(later.cells) and later.cells.index[0] > table.cells.index[-1]:
                evidence.add(_stamps(later))
                if len(evidence.candidates()) == 1:
                    break
    return evidence.settle(table), evidence.swappable or bool(evidence.only_count.any())


def _optional(table: Table, role: str) -> pd.Series:
    if role not in table:
        return pd.Series(None, table.cells.index, "str")
    text = parse_text(table, role)
    return text.where(text != "")


def _text(table: Table) -> pd.Series:
    text = _prose(table.cells["text"])
    if "title" in table:
        title = _prose(table.cells["title"])
        text = (title + "\n" + text).str.strip().where(title != text, text)
    if not table.delimiter:  # text files have had their line endings made alike already
        text = text.str.replace("\r\n", "\n").str.replace("\r", "\n").str.replace("\0", "")
    lengths = text.str.len()
    if (lengths > limits.COMMENT_CHARACTERS).any():
        raise InputError(
            f"{table.name}, row {lengths.idxmax()}: the comment has {lengths.max():,} characters; the limit "
            f"is {limits.COMMENT_CHARACTERS:,}. Look for a quotation mark that is never closed, or shorten "
            "it."
        )
    return text


def _prose(cells: pd.Series) -> pd.Series:
    text = as_text(cells)
    is_odd = holds_any_byte(text, _ODD_BYTES)
    if is_odd.any():
        is_odd[is_odd] = text[is_odd].str.contains(f"{MAY_BE_MARKED_UP}|{DECOMPOSED}").to_numpy()
    if is_odd.any():
        text[is_odd] = composed(
            as_text(pd.Series(map(plain_text, text[is_odd].tolist()), dtype=object))
        ).array
    return text


class _Tally:
    """Counts over all parts, for the warnings about the file as a whole."""

    def __init__(self) -> None:
        self.rows = self.dated = self.rejected = self.garbled = 0
        self.first_rejected = pd.DataFrame()
        self.swallowing_row: int | None = None
        self.has_text = False

    def add(self, part: Reading, delimiter: str | None) -> None:
        if delimiter and self.swallowing_row is None:
            mark = f"\\x{ord(delimiter):02x}"
            row_start = rf"\n(?:[^\n{mark}]{{1,40}}{mark})?\d{{4}}-\d\d-\d\d[ T\d:.+Z-]*{mark}\S"
            text = part.table["text"]
            swallows = text[text.str.contains(r"\n")].str.contains(row_start)
            self.swallowing_row = int(swallows.idxmax()) if swallows.any() else None
        if not self.rows:
            self.garbled = int(part.table["text"].head(2000).str.contains(_MOJIBAKE).sum())
        if not self.rejected:
            self.first_rejected = part.rejected.head(1)
        self.has_text = self.has_text or bool(part.table["text"].ne("").any())
        self.rows += len(part.table)
        self.dated += int(part.table["posted_at"].count())
        self.rejected += len(part.rejected)

    def conclude(self, last: Reading, table: Table) -> None:
        name, undated = table.name, self.rows - self.dated - self.rejected
        if self.rejected >= self.rows:
            row, reason = self.first_rejected.iloc[0]
            remedy = "Export the file again"
            if reason.endswith("date"):
                remedy = (
                    f"Write dates like 2024-03-31, or do without them: {column_setting('posted_at', 'none')}"
                )
            raise InputError(f"{name}, row {row}: {reason}, and no other row can be read either. {remedy}.")
        if self.rejected:
            last.warnings.append(rejection_warning(name, self.rejected, self.first_rejected))
        if "posted_at" not in table and "posted_at" not in table.options.columns:
            last.warnings.append(
                f"{name} has no date column (posted_at), so its comments are undated: they can show topics, "
                f"but cannot inform a forecast. If it has one, name it with {column_setting('posted_at')}."
            )
        elif "posted_at" in table and undated > 0:
            heading = quoted(table.heading("posted_at"))
            last.warnings.append(f"{name}: {undated:,} of {self.rows:,} comments have no date in {heading}.")
        titles = [heading for heading in table.all_headings if naming(TITLE, heading) >= FALLBACK / 2]
        if titles and not {*titles} & {*table.headings.values()} and "title" not in table.options.columns:
            last.notes.append(
                f"{quoted(titles[0])} was left out, as it repeats down the rows. To put it before each "
                f"comment, use {column_setting('title', titles[0])}."
            )
        if not self.has_text:
            last.warnings.append(
                f"{name}: every comment in {quoted(table.heading('text'))} is empty. If another column holds "
                f"the text, name it with {column_setting('text')}."
            )
        if self.swallowing_row is not None:
            last.warnings.append(
                f"{name}, row {self.swallowing_row}: the comment seems to hold further rows of the file. "
                "Look for a quotation mark that opens there and is not closed."
            )
        if self.garbled > 2:
            last.warnings.append(
                f'{name} has garbled characters, such as "â€™" for an apostrophe: it was opened in the wrong '
                "encoding and saved. The text is kept as it is; export it again if you can."
            )
