"""`launchcast sources`."""

from typing import Annotated

import typer

import launchcast
from launchcast.cli.common import Folder, Json, show


def sources(
    folder: Folder,
    check: Annotated[
        bool, typer.Option("--check", help="Read one page from each, and print what was understood.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show each source's comments, what is not collected yet, and its last success and error."""
    show(launchcast.sources(folder, check=check), as_json)


COMMANDS = [sources]
