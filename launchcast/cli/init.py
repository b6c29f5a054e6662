"""`launchcast init`."""

import sys
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import launchcast
from launchcast.api.arguments import named_day
from launchcast.cli.common import Catalogue, Folder, Json, Period, Sum, printable, show
from launchcast.cli.reading import with_read_options
from storage.errors import InputError, MissingDatesError


@with_read_options
def init(
    folder: Folder,
    sales: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your sales, in any form that `read` takes.")
    ] = None,
    comments: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="What people wrote. Repeatable.")
    ] = None,
    next_launch: Annotated[
        str | None,
        typer.Option("--next", metavar="NAME=DATE", help="The launch to forecast. Default: the latest."),
    ] = None,
    launch: Annotated[
        list[str] | None, typer.Option(metavar="NAME=DATE", help="A launch date that you know. Repeatable.")
    ] = None,
    launches: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or a list of them: name, launch and any attributes.")
    ] = None,
    catalogue: Catalogue = False,
    line: Annotated[
        bool, typer.Option("--line", help="One product line. Default: the sales decide.")
    ] = False,
    period: Period = None,
    sum: Sum = False,
    measure: Annotated[
        str | None, typer.Option(metavar="KIND", help="sales, cumulative or in_use. Default: sales.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="WORD", help="What the figures count, such as phones.")
    ] = None,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Write a project that runs from your sales file, or without one a project file to fill in."""
    if launch and launches:
        raise InputError("Give launch dates with --launch or with --launches, not both.")
    dates = dict(named_day("--launch", text) for text in launch or ())
    start = partial(
        launchcast.init, folder, catalogue=catalogue, sales=sales, comments=comments, next_launch=next_launch,
        line=line, period=period, sum=sum, measure=measure, unit=unit, **read_options,
    )  # fmt: skip
    try:
        result = start(launches=dates or launches)
    except MissingDatesError as error:
        if as_json or launches or not sys.stdin.isatty():
            raise
        result = start(launches=dates | _ask_for_dates(error.cause))
    show(result, as_json)


def _ask_for_dates(cause: str) -> dict[str, date]:
    print(f"{cause} Give each one, past or planned. Leave the name blank when you are done.")
    dates = {}
    while name := typer.prompt("Name", default="", show_default=False).strip():
        while name not in dates:
            try:
                dates[name] = named_day("A launch", (name, typer.prompt("Its launch date, as 2025-09-19")))[1]
            except InputError as error:
                print(printable(str(error)))
    return dates


COMMANDS = [init]
