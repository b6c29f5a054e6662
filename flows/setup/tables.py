"""A table as a file for the project, in a form that is known to read back the same."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from storage.errors import InputError
from storage.files.export import to_csv, to_excel
from storage.files.options import ReadOptions
from storage.files.reading import Reading

Options = TypeVar("Options", bound=ReadOptions)

_OF_ONE_FILE = {"sheet": None, "header_row": None}
_NONE: dict[str, object] = dict.fromkeys(ReadOptions.model_fields) | {"columns": {}}


class TableFile(NamedTuple):
    content: bytes
    suffix: str
    options: ReadOptions


def table_file(
    table: pd.DataFrame, shown: pd.DataFrame, options: Options, read: Callable[[Path, Options], Reading]
) -> TableFile:
    """`shown` is `table` with the columns that a file has.

    The user's `options` are kept if they can be, since the next export will need them. It is CSV unless that
    would change a name that looks like a formula, or a number under those options.
    """
    named = {role: heading for role, heading in options.columns.items() if not heading.isdecimal()}
    attempts = [
        (shown.rename(columns=named), options.model_copy(update=_OF_ONE_FILE)),
        (shown, options.model_copy(update=_NONE)),
    ]
    with tempfile.TemporaryDirectory() as temporary:
        for frame, kept in attempts:
            for suffix in (".csv", ".xlsx"):
                path = Path(temporary) / f"table{suffix}"
                content = to_csv(frame, bom=True) if suffix == ".csv" else to_excel({"Data": frame})
                path.write_bytes(content)
                with suppress(InputError, AssertionError):
                    pd.testing.assert_frame_equal(
                        read(path, kept).table, table, check_dtype=False, rtol=1e-12, atol=0
                    )
                    return TableFile(content, suffix, kept)
    raise InputError(
        "The table would not read back the same once saved. Put it in the project as a file of your own."
    )
