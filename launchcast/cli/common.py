"""Options and output that all commands share."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.runtime.progress import progress_in_place

if TYPE_CHECKING:
    from launchcast.results.base import Result
    from launchcast.results.forecast import ForecastResult

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="Use only what was known on this day. Default: the newest.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Also print the tables, the details and each step.")]
Period = Annotated[
    str | None,
    typer.Option(metavar="LENGTH", help="day, week, month, quarter or year, if dates leave it open."),
]
Sum = Annotated[
    bool,
    typer.Option("--sum", help="Add up sales with several rows a period; with --period, to that length."),
]
Catalogue = Annotated[bool, typer.Option("--catalogue", help="Many launches, and not one product line.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Fixes all randomness.")]
Horizon = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Periods to forecast. Default: a year, at least four.")
]

_MOST_ROWS = 26
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return _CONTROL_CHARACTERS.sub("\ufffd", text)


def show_forecast(make: Callable[[], ForecastResult], as_json: bool, verbose: bool) -> None:
    """The answer alone, unless more is asked for. On a terminal each step's line gives way to the next."""
    with nullcontext() if verbose else progress_in_place():
        result = make()
    if as_json or verbose:
        show(result, as_json)
    else:
        print(printable(result.short_summary()))


def show(result: Result, as_json: bool) -> None:
    """Print a result to standard output."""
    if as_json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from launchcast.results.display import cell_text

    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200  # a narrow default would cut numbers short in a log
    for caption, table in result.headline_tables().items():
        grid = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for position, heading in enumerate(table.columns):
            grid.add_column(
                Text(printable(str(heading))), justify="right" if position else "left", overflow="fold"
            )
        shown = table if len(table) <= _MOST_ROWS else table.head(_MOST_ROWS // 2)
        for row in shown.itertuples(index=False):
            grid.add_row(*(Text(printable(cell_text(value))) for value in row))
        console.print(Text(printable(caption), style="bold"), grid)
        if len(shown) < len(table):
            print(f"These are the first {len(shown)} of {len(table):,} rows. --json has them all.\n")
    print(printable(result.summary()))
