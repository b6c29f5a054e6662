"""New comments for a project, without those that its files already hold."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from storage import files
from storage.errors import InputError
from storage.files.reading import Reading, Source
from storage.project.settings import CommentFile, Project


def new_comments(folder: Path, project: Project | None, source: Source) -> tuple[Reading, bool]:
    """And whether the file can be taken as it is. Of a project's first file, only the start is read.

    An export often repeats the last one, and comments in two files would count twice.
    """
    known = list(_digests_of_files(folder, project))
    if not known and not isinstance(source, pd.DataFrame):
        return next(iter(files.iter_comments(source))), True
    reading = files.read_comments(source, authors=True)  # so that `forget` can find them in the copy
    table = reading.table.drop(index=reading.rejected["row"], errors="ignore")
    is_new = ~np.isin(_digests(table), np.concatenate([np.zeros(0, np.uint64), *known]))
    return replace(reading, table=table[is_new]), bool(is_new.all()) and not isinstance(source, pd.DataFrame)


def _digests_of_files(folder: Path, project: Project | None) -> Iterator[np.ndarray]:
    for entry in project.comments if project else ():
        if isinstance(entry, CommentFile):
            with suppress(InputError):  # the next run says so
                for part in files.iter_comments(folder / Path(entry.file).expanduser(), entry):
                    yield _digests(part.table)


def _digests(comments: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(comments[["posted_at", "text"]], index=False).to_numpy()
