"""Edge lists: a tie per row, with or without headings, as CSV or in SNAP's and networkx's plain forms."""

from __future__ import annotations

from decimal import Decimal
from functools import partial

import pandas as pd

from storage.errors import InputError
from storage.files import limits
from storage.files.cells import Grid, as_text, is_missing
from storage.files.formats import open_grid
from storage.files.options import ReadOptions
from storage.files.reading import Reading, Source, merge_rejections, rejections
from storage.files.roles import Role, count_known, is_called

_ENDS = (
    Role("source", ("from", "src", "u", "node1", "id1", "user1", "person1", "from node id", "sender", "ego")),
    Role(
        "target", ("to", "dst", "v", "node2", "id2", "user2", "person2", "to node id", "recipient", "alter")
    ),
)


def read_edges(source: Source) -> Reading:
    """`source` and `target`, with people numbered from 0. Without such headings, the first two columns."""
    recognise = partial(count_known, roles=_ENDS, chosen={})
    with open_grid(source, ReadOptions(), recognise, limits.WHOLE_BYTES) as grid:
        cells = _text(grid)
    if cells.shape[1] < 2 or cells.empty:
        raise _no_ties(grid.name)
    ends = _chosen_columns(cells, list(map(str, cells.columns))) if grid.named else _below_headings(cells)
    ends = ends.set_axis(["source", "target"], axis=1).apply(_names)
    whole = (ends != "").all(axis=1)
    halves = rejections(ends.index[~whole], "it does not name two people")
    rejected = merge_rejections([halves, rejections(*zip(*grid.rejected, strict=True))])
    numbers = pd.factorize(pd.concat([ends["source"][whole], ends["target"][whole]]))[0]
    table = pd.DataFrame(numbers.reshape(2, -1).T, columns=["source", "target"])
    if (table["source"] == table["target"]).all():
        raise _no_ties(grid.name)
    if len(rejected):
        row, reason = rejected.iloc[0]
        grid.warnings.append(
            f"{grid.name}, row {row}: {reason}, so it was left out. Rows left out in all: {len(rejected):,}."
        )
    return Reading(table, grid.warnings, rejected)


def _names(cells: pd.Series) -> pd.Series:
    """One spelling for each person. "N/A" and its like are blanked, or they would become the largest hub."""
    names = cells.str.normalize("NFKC")
    written_as_float = names.str.fullmatch(r"\d+\.0+|\d\.\d{1,14}[eE]\+?[01]?\d")
    names[written_as_float] = [str(int(Decimal(name))) for name in names[written_as_float]]
    return names.mask(is_missing(names) | names.str.fullmatch(r"#[A-Z/0]+[!?]"), "")


def _no_ties(name: str) -> InputError:
    return InputError(
        f"{name} has no ties. Give a row for each, with two people, under the headings source,target."
    )


def _text(grid: Grid) -> pd.DataFrame:
    """The filled rows and columns as text, without comment lines."""
    whole = pd.concat([pd.DataFrame(), *grid.batches])
    if whole.empty:
        return whole
    cells = pd.concat([as_text(column) for _, column in whole.items()], axis=1, keys=whole.columns)
    if not grid.named:
        cells = cells[~(cells.iloc[:, 0].str.match(r"[#%](?:[\s#%]|$)") | _is_lone_remark(cells))]
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0).to_numpy()]
    if cells.shape[1] == 1 and not grid.named:
        return cells.iloc[:, 0].str.split(expand=True).fillna("")
    return cells


def _is_lone_remark(cells: pd.DataFrame) -> pd.Series:
    """A tie can begin with a hashtag, but then it has a second cell."""
    return cells.iloc[:, 0].str.startswith(("#", "%")) & (cells.iloc[:, 1:] == "").all(axis=1)


def _named_places(headings: list[str]) -> list[int] | None:
    places = [
        [place for place, heading in enumerate(headings) if is_called(heading, (role.name, *role.aliases))]
        for role in _ENDS
    ]
    return [matches[0] for matches in places] if all(places) else None


def _chosen_columns(cells: pd.DataFrame, headings: list[str]) -> pd.DataFrame:
    # A row counter saved with the table has no heading.
    first = int(len(headings) > 2 and headings[0] in ("", "Unnamed: 0"))
    return cells.iloc[:, _named_places(headings) or [first, first + 1]]


def _below_headings(cells: pd.DataFrame) -> pd.DataFrame:
    for place in range(min(len(cells), 20)):
        if _named_places(headings := cells.iloc[place].tolist()):
            return _chosen_columns(cells.iloc[place + 1 :], headings)
    headings = cells.iloc[0].tolist()
    ends = _chosen_columns(cells, headings)
    # Unknown headings are words that name no one in the rows below.
    words = [word for word in ends.iloc[0] if not word.isdecimal()]
    return ends.iloc[1:] if len(words) == 2 and not ends.iloc[1:].isin(words).any(axis=None) else ends
