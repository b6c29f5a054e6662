"""`launchcast read`."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from launchcast.cli.common import Json, Period, Sum, printable, show
from launchcast.cli.reading import with_read_options

if TYPE_CHECKING:
    import pandas as pd


@with_read_options
def read(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV, TSV, Excel, JSON, JSON Lines or Parquet.")
    ],
    kind: Annotated[
        str,
        typer.Option(
            "--as",
            metavar="KIND",
            help="comments, sales, prices, launches, signals, curve, campaign or survey.",
        ),
    ],
    rejected: Annotated[
        bool, typer.Option("--rejected", help="Print the rejected rows' numbers and reasons instead.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a .csv or .xlsx file for a spreadsheet instead."),
    ] = None,
    period: Period = None,
    sum: Sum = False,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Print a file as it was understood, as CSV. How it was read goes to standard error."""
    import pandas as pd

    from flows.steps.read import Description, read_file, read_parts, save_table
    from launchcast.results.read import ReadResult
    from storage.files import options

    settings = options.read_options(**read_options)
    if as_json or out:
        result = ReadResult(read_file(file, kind, settings, period, sum))
        if out:
            save_table(result.rejected if rejected else result.table, out, file)
        if as_json:
            show(result, as_json)
            return
    else:
        description = Description(kind)
        tables = map(description.add, read_parts(file, kind, settings, period, sum))
        formulas = _print_csv(table for table in tables if not rejected)
        result = ReadResult(description.analysis(pd.DataFrame()))
        if rejected:
            _print_csv([result.rejected])
        if formulas:
            result.warnings.append(
                "Some text begins with =, +, - or @, and a spreadsheet would run it as a formula. It is "
                "printed unchanged; for a file that is safe to open, use --out."
            )
    print(printable(result.summary()), file=sys.stderr)


def _print_csv(tables: Iterable[pd.DataFrame]) -> bool:
    """Prints text unchanged, and returns whether any of it looks like a formula."""
    from storage.files.export import formula_like, write_csv

    formulas = False
    for number, table in enumerate(tables):
        text = io.BytesIO()
        write_csv(table, text, header=number == 0, guard=False)
        content = text.getvalue()
        sys.stdout.buffer.write(printable(content.decode()).encode() if sys.stdout.isatty() else content)
        formulas = formulas or any(
            formula_like(cells).any() for _, cells in table.select_dtypes("str").items()
        )
    sys.stdout.buffer.flush()
    return formulas


COMMANDS = [read]
