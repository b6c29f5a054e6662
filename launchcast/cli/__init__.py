"""The command line. Its modules import nothing heavy until a command runs."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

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
app.callback()(lambda: None)
for _name in _COMMAND_MODULES:
    if find_spec(f"launchcast.cli.{_name}"):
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
