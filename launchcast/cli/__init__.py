"""The command line. Its modules import nothing heavy until a command runs."""

import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

import launchcast
from launchcast.cli.common import printable
from storage.errors import InputError

_COMMAND_MODULES = ("project", "evaluation", "topics", "viral", "social", "network", "read", "service")

app = typer.Typer(
    help="Forecast a product's next launch from forum comments and earlier generations' sales.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(launchcast.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None: ...


for _name in _COMMAND_MODULES:
    for _command in import_module(f"launchcast.cli.{_name}").COMMANDS:
        app.command()(_command)


def main() -> None:
    progress = logging.getLogger("launchcast")
    progress.addHandler(logging.StreamHandler(sys.stderr))
    progress.setLevel(logging.INFO)
    progress.propagate = False
    try:
        app(prog_name="launchcast")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
