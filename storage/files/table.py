"""From any source to the cells of the columns that a reader wants."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

from storage.errors import InputError, NoRowsError
from storage.files import limits
from storage.files.cells import Grid, as_text, blank_rows, composed
from storage.files.delimited import HEAD_ROWS, Recognise
from storage.files.formats import open_grid
from storage.files.header import FOOTER_ROWS, find_header, footer_rows, read_headings
from storage.files.options import ReadOptions, setting
from storage.files.reading import COLUMNS_NOTE, Source, merge_rejections, quoted, rejections
from storage.files.roles import Role, chosen_columns, count_known, is_called, match_roles


@dataclass
class Table:
    """A file's cells as they were stored, a column per role, indexed by row number.

    `headings` gives the file's own name for each column of `cells`, and `rejected` the rows that could not be
    split into cells.
    """

    name: str
    cells: pd.DataFrame
    options: ReadOptions
    headings: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    rejected: pd.DataFrame = field(default_factory=rejections)
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    header_row: int | None = None
    all_headings: list[str] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return role in self.cells.columns

    def heading(self, role: str) -> str:
        return self.headings.get(role, role)


def parse_text(table: Table, role: str) -> pd.Series:
    return composed(as_text(table.cells[role]))


def read_table(
    source: Source,
    options: ReadOptions | None,
    roles: Sequence[Role],
    *,
    kind: str = "",
    others: bool = False,
) -> Table:
    """The whole table, without its rejected rows. With `others`, columns that have no role are kept too."""
    parts = list(iter_tables(source, options, roles, kind=kind, others=others, limit=limits.WHOLE_BYTES))
    rejected = merge_rejections(part.rejected for part in parts)
    cells = pd.concat([part.cells for part in parts])
    return replace(
        parts[-1],
        cells=cells.drop(index=rejected["row"], errors="ignore") if len(rejected) else cells,
        rejected=rejected,
        warnings=[warning for part in parts for warning in part.warnings],
        notes=[note for part in parts for note in part.notes],
    )


def iter_tables(
    source: Source,
    options: ReadOptions | None,
    roles: Sequence[Role],
    *,
    limit: int,
    kind: str = "",
    others: bool = False,
    spare: Sequence[Role] = (),
) -> Iterator[Table]:
    """The table in parts, each with what is new in warnings and notes. Rejected rows stay, blank.

    A `spare` role takes a column that is left over, by the first of its aliases that fits, and with no note.
    """
    options = (options or ReadOptions()).for_file(kind)
    recognise = partial(count_known, roles=roles, chosen=options.columns)
    with open_grid(source, options, recognise, limit) as grid:
        header_row, batches = (None, grid.batches) if grid.named else _body(grid, options, recognise)
        role_headings: dict[str, str] = {}
        rows = 0
        for batch, last in _marking_last(batches, merge_tail=not grid.named):
            if batch.shape == (0, 0):
                continue
            batch = batch.set_axis(_distinct(list(batch.columns)), axis=1)
            if not rows:
                role_headings = _find_columns(grid, batch, roles, options, others)
                judged = {heading for heading, cells in batch.head(HEAD_ROWS).items() if cells.notna().any()}
            elif grid.named:
                _add_late_columns(
                    role_headings, [h for h in batch.columns if h not in judged], roles, options
                )
            _add_late_columns(role_headings, list(batch.columns), spare, options)
            keeps_blanks = "text" in role_headings and (grid.named or batch.shape[1] == 1)
            if last and len(batch) > 1:
                batch = _without_footer(batch, grid, role_headings.get("text"))
            if grid.named and not keeps_blanks:
                batch = batch[~blank_rows(batch)]
            cells = pd.DataFrame(
                {role: batch.get(heading) for role, heading in role_headings.items()}, batch.index, copy=False
            )
            if not grid.named and not keeps_blanks and batch.shape[1] == 1:
                cells = cells[~blank_rows(batch)]
            if not len(cells) and not last:
                continue
            rows += len(cells)
            if not rows:
                break
            due = [item for item in grid.rejected if last or item[0] <= batch.index[-1]]
            del grid.rejected[: len(due)]
            rejected = rejections([row for row, _ in due], [reason for _, reason in due])
            warnings, notes, grid.warnings, grid.notes = grid.warnings, grid.notes, [], []
            yield Table(
                grid.name,
                cells,
                options,
                dict(role_headings),
                warnings,
                rejected,
                notes,
                grid.delimiter,
                header_row,
                list(batch.columns),
            )
        if not rows:
            raise NoRowsError(
                f"{grid.name} has no rows of data. Add them under the headings, or export it again."
            )


def read_with_others(source: Source, options: ReadOptions | None, roles: Sequence[Role]) -> Table:
    """The roles' columns, found as usual, and beside them every other column under the key `#place`."""
    table = read_table(source, options, roles, others=True)
    keys, headings = list(table.cells.columns), [table.heading(key) for key in table.cells.columns]
    chosen, _ = chosen_columns(table.name, table.all_headings, roles, table.options.columns)
    taken = {role: keys.index(role) if role in keys else None for role in chosen}
    places = match_roles(table.name, headings, table.cells.head(HEAD_ROWS), roles, taken, table.warnings)
    renamed = {keys[place]: role for role, place in places.items()}
    table.cells = table.cells.rename(columns=renamed)
    table.headings = {renamed.get(key, key): heading for key, heading in table.headings.items()}
    table.notes.append(
        columns_note({role.name: table.heading(role.name) for role in roles if role.name in table})
    )
    return table


def _body(grid: Grid, options: ReadOptions, recognise: Recognise) -> tuple[int, Iterator[pd.DataFrame]]:
    """The header's row, and the rows under it with the headings as their columns."""
    first = next((batch for batch in grid.batches if not blank_rows(batch).all()), None)
    if first is None:
        raise InputError(f"{grid.name} is empty. Export it again.")
    row = options.header_row
    if row is None:
        row = find_header(first.iloc[int(blank_rows(first).argmin()) :].head(HEAD_ROWS), recognise)
    while row > first.index[-1] and (more := next(grid.batches, None)) is not None:
        first = more
    if row and (row not in first.index or blank_rows(first.loc[[row]]).all()):
        raise InputError(
            f"{grid.name}, row {row}: there are no headings. Correct {setting('header_row', row)}."
        )
    headings = read_headings(first, row, grid.delimiter is not None)
    grid.notes.append(f"The headings are in row {row}." if row else "There are no headings.")
    batches = chain([first.loc[row + 1 :]], grid.batches)
    return row, (_fit(batch, headings, grid) for batch in batches)


def _fit(batch: pd.DataFrame, headings: list[str], grid: Grid) -> pd.DataFrame:
    """Drop empty rows and repeated headers, and blank the rows with more cells than headings."""
    width = len(headings)
    keep = ~blank_rows(batch) if width > 1 else np.ones(len(batch), bool)
    overflows = ~blank_rows(batch.iloc[:, width:])
    batch = batch.reindex(columns=range(width))
    if overflows.any():
        reason = (
            f"it has more cells than the {width} headings (a cell that holds {grid.delimiter!r} needs quotes)"
        )
        grid.rejected += [(row, reason) for row in batch.index[overflows]]
        batch.loc[overflows] = None
    if sum(map(bool, headings)) > 1:
        repeats = keep.copy()
        for place, heading in enumerate(headings):
            if repeats.any():
                column = batch[place] if repeats.all() else batch[place][repeats]
                repeats[repeats] = as_text(column).isin([heading, f"\ufeff{heading}"]).to_numpy()
        keep &= ~repeats
    return (batch if keep.all() else batch[keep]).set_axis(headings, axis=1)


def _marking_last(batches: Iterator[pd.DataFrame], merge_tail: bool) -> Iterator[tuple[pd.DataFrame, bool]]:
    """Each batch, and whether it is the last. A scrap at the end joins the one before, as may its footer."""
    held = None
    for batch in batches:
        if held is not None and merge_tail and (len(held) <= HEAD_ROWS or len(batch) <= FOOTER_ROWS):
            batch = pd.concat([held, batch])
        elif held is not None:
            yield held, False
        held = batch
    if held is not None:
        yield held, True


def _distinct(headings: list[str]) -> list[str]:
    """Unnamed columns are called by their place, and a repeated name gets it in brackets."""
    seen: set[str] = set()
    names = []
    for place, heading in enumerate(headings, 1):
        heading = unicodedata.normalize("NFC", heading)
        name = heading if heading and not heading.startswith("Unnamed: ") else f"column {place}"
        names.append(f"{name} [{place}]" if name in seen else name)
        seen.add(name)
    return names


def is_unnamed(heading: str) -> bool:
    return heading.startswith("column ") and heading[7:].isdecimal()


def _find_columns(
    grid: Grid, batch: pd.DataFrame, roles: Sequence[Role], options: ReadOptions, others: bool
) -> dict[str, str]:
    headings = list(batch.columns)
    chosen, warnings = chosen_columns(grid.name, headings, roles, options.columns)
    grid.warnings += warnings
    if others:  # the caller tells the remaining columns apart by their content
        places = {role: place for role, place in chosen.items() if place is not None}
        rest = {f"#{place + 1}": place for place in range(len(headings)) if place not in places.values()}
        return {key: headings[place] for key, place in (places | rest).items()}
    places = match_roles(grid.name, headings, batch.head(HEAD_ROWS), roles, chosen, grid.warnings)
    role_headings = {role.name: headings[places[role.name]] for role in roles if role.name in places}
    grid.notes.append(columns_note(role_headings))
    return role_headings


def columns_note(role_headings: dict[str, str]) -> str:
    return (
        COLUMNS_NOTE
        + ", ".join(f"{role} from {quoted(heading)}" for role, heading in role_headings.items())
        + "."
    )


def _add_late_columns(
    role_headings: dict[str, str], late: list[str], roles: Sequence[Role], options: ReadOptions
) -> None:
    """In JSON Lines a field may first appear anywhere."""
    for role in roles:
        if role.name not in role_headings and role.name not in options.columns:
            for name, heading in product((role.name, *role.aliases), late):
                if heading not in role_headings.values() and is_called(heading, (name,)):
                    role_headings.setdefault(role.name, heading)


def _without_footer(batch: pd.DataFrame, grid: Grid, text_heading: str | None) -> pd.DataFrame:
    if text_heading and grid.named:
        return batch
    footer = footer_rows(batch.iloc[1:], list(batch.columns).index(text_heading) if text_heading else None)
    if footer:
        grid.notes.append(f"Left out as totals or footnotes: row {', '.join(map(str, footer))}.")
    return batch.iloc[: len(batch) - len(footer)]
