"""`launchcast.backup`, `restore` and `forget`."""

from __future__ import annotations

import os
from contextlib import closing
from pathlib import Path

from flows.project.workspace import Workspace, locked_workspace
from launchcast.api.arguments import refuse_tables
from launchcast.results.base import Result
from storage.errors import InputError


def backup(folder: str | os.PathLike[str], file: str | os.PathLike[str]) -> Result:
    """Write the project and its store to one file. It is safe while runs and readers are at work.

    Args:
        folder: The project's folder.
        file: The zip file to write. An earlier backup of that name is replaced, but no other file.

    Returns:
        A `Result` with no chart. Its values are the `file`, its `bytes`, the number of `files` and `fits`,
        and the newest published `run`.

    Raises:
        InputError: The project cannot be read, or the file cannot be written.
    """
    from flows.steps.backup import back_up

    refuse_tables(folder, "backup")
    with closing(Workspace(folder)) as workspace:
        return Result(back_up(workspace, _path(file)))


def restore(file: str | os.PathLike[str], folder: str | os.PathLike[str], *, local: bool = False) -> Result:
    """Make a project from a backup. It never overwrites one.

    Args:
        file: What `backup` wrote.
        folder: A new or empty folder. A PostgreSQL store that the project names must be empty too.
        local: Keep the store and the fits in the folder, wherever the project kept them before.

    Returns:
        A `Result` with no chart. Its values are the `folder`, when the backup was `made_at`, and the newest
        published `run`.

    Raises:
        InputError: The file is no backup or is damaged, or the folder or the store is not empty.
    """
    from flows.steps import restore as step

    return Result(step.restore(_path(file), _path(folder), local=local))


def forget(
    folder: str | os.PathLike[str],
    *,
    source: str | None = None,
    author: str | None = None,
    id: str | int | None = None,
    dry_run: bool = False,
) -> Result:
    """Erase comments from the store, its index, the caches and stored results, and keep them from returning.

    Give one of `source`, `author` and `id`. It cannot be undone, and it never edits your own files.

    Args:
        folder: The project's folder.
        source: A source's name, as `sources` shows it.
        author: Someone's name on a forum, or in a file's author column. Case does not count.
        id: A comment's id in its forum or file, or its number on the Comments page, such as `#12`.
        dry_run: Only count them, and show the one that an id finds.

    Returns:
        A `Result` with no chart. Its values are the number of `comments`, and that of each of its `sources`.

    Raises:
        InputError: Nothing matches, or an id matches different comments.
    """
    from flows.steps import forget as step
    from launchcast.pages.report import render_report

    asked = {"source": source, "author": author, "id": id}
    given = [(kind, str(name).strip()) for kind, name in asked.items() if name is not None]
    if len(given) != 1 or not given[0][1]:
        raise InputError("Name what to forget with one of --source, --author and --id.")
    with locked_workspace(folder) as workspace:
        return Result(step.forget(workspace, *given[0], dry_run=dry_run, render=render_report))


def _path(given: str | os.PathLike[str]) -> Path:
    return Path(given).expanduser().resolve()
