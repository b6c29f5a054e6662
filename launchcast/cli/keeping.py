"""The commands that keep and erase."""

from pathlib import Path
from typing import Annotated

import typer

import launchcast
from launchcast.cli.common import Folder, Json, show


def backup(
    folder: Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
    as_json: Json = False,
) -> None:
    """Write the project and its store to one file, even while it runs."""
    show(launchcast.backup(folder, file), as_json)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What backup wrote.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    local: Annotated[
        bool, typer.Option("--local", help="Keep the store in the folder, even if it was in PostgreSQL.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a project from a backup. It never overwrites one."""
    show(launchcast.restore(file, folder, local=local), as_json)


def forget(
    folder: Folder,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="All of a source, named as `sources` shows it.")
    ] = None,
    author: Annotated[str | None, typer.Option(metavar="NAME", help="All that this person wrote.")] = None,
    comment: Annotated[
        str | None,
        typer.Option(
            "--id", metavar="ID", help="One comment: its own id, or its number here, such as '#12'."
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count them, and show the one that an id finds.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Erase comments for good, and keep them from being loaded again."""
    show(launchcast.forget(folder, source=source, author=author, id=comment, dry_run=dry_run), as_json)


COMMANDS = [backup, restore, forget]
